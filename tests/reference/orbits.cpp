#include "tests/reference/orbits.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace regimap::test {

RunOptions each_integrator() {
  RunOptions options;
  const std::string integrator = GENERATE("taylor", "odeint");
  UNSCOPED_INFO("integrator: " << integrator);
  options.integrator = integrator == "taylor" ? Integrator::taylor : Integrator::odeint;
  // Cells beside a border may stay undecided to the horizon, and Odeint takes twenty steps for each Taylor step.
  if (options.integrator == Integrator::odeint) options.max_steps /= 8;
  return options;
}

Classified classify(const Model& model, const RunOptions& options, const Settings& settings) {
  Verdicts verdicts;
  REQUIRE(Solver(model, options).solve(default_cell(model, settings), verdicts));
  Classified result{verdicts[0], {}};
  for (std::size_t i = 0; i < model.states.size(); ++i) result.states[model.states[i].name] = verdicts.states(0)[i];
  return result;
}

Simulation run_to(double t_end, const Model& model, const RunOptions& options, const Settings& settings) {
  return Solver(model, options).simulate(default_cell(model, settings), t_end);
}

void Cells::add(std::initializer_list<std::pair<std::string_view, double>> values) {
  std::vector<double> cell = defaults_;
  for (const auto& [name, number] : values) {
    cell.at(std::find(names_.begin(), names_.end(), name) - names_.begin()) = number;
  }
  cells_.insert(cells_.end(), cell.begin(), cell.end());
}

Verdicts Cells::solve(const RunOptions& options) const {
  Verdicts verdicts;
  REQUIRE(Solver(model_, options).solve(cells_, verdicts));
  REQUIRE(verdicts.size() * defaults_.size() == cells_.size());
  return verdicts;
}

void Faults::add(const std::string& cell, const Verdict& got, const std::string& wanted) {
  if (++count_ > 4) return;
  report_ += fmt::format("{}\n  got {}, {}, reason {}, t_end {}, t_lost {}\n  wanted {}\n", cell, name(got.outcome),
                         name(got.attractor), name(got.reason), got.t_end, got.t_lost, wanted);
}

void Faults::check() const {
  INFO(report_);
  CHECK(count_ == 0);
}

bool within(double tolerance, double got, double wanted) {
  return std::abs(got - wanted) <= tolerance * std::max(1.0, std::abs(wanted));
}

void check_labels(const Verdict& verdict, Outcome outcome, Attractor attractor) {
  INFO("reason: " << name(verdict.reason));
  CHECK(name(verdict.outcome) == name(outcome));
  CHECK(name(verdict.attractor) == name(attractor));
}

void check_range(const StateSummary& state, double min, double max) {
  CHECK(state.min == extreme(min));
  CHECK(state.max == extreme(max));
}

void check_rest(const StateSummary& state, double at) {
  CHECK(state.min == value(at));
  CHECK(state.mean == value(at));
  CHECK(state.max == value(at));
}

}  // namespace regimap::test
