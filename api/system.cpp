#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "api/translate.hpp"
#include "engine/model/reader.hpp"
#include "engine/text/spelling.hpp"
#include "sweeps/grid.hpp"
#include "sweeps/sweep_options.hpp"

namespace regimap {
namespace {

/// Checked by the code that checks a sweep file's [run].
RunOptions run_options_of(const Settings& settings) {
  RunOptions options;
  const auto set = [&](const char* key, const std::string& text) {
    set_run_option(formula_entry(key, text, "regimap::Settings"), options);
  };
  if (settings.t_max) set("t_max", fmt::format("{}", *settings.t_max));
  if (settings.tolerance) set("tolerance", fmt::format("{}", *settings.tolerance));
  if (settings.extinction_threshold) set("extinction_threshold", fmt::format("{}", *settings.extinction_threshold));
  set("integrator", settings.integrator);
  options.stop_early = settings.stop_early;
  return options;
}

Fate fate_of(const Verdict& verdict, std::span<const StateSummary> states) {
  Fate fate{.outcome = std::string(name(verdict.outcome)),
            .attractor = std::string(name(verdict.attractor)),
            .reason = std::string(name(verdict.reason)),
            .t_end = verdict.t_end,
            .period = verdict.period,
            .sliding_fraction = verdict.sliding_fraction,
            .t_lost = verdict.t_lost,
            .lyapunov = verdict.lyapunov,
            .switches = verdict.switches,
            .steps = verdict.steps,
            .states = {}};
  for (const StateSummary& state : states)
    fate.states.push_back({state.final, state.min, state.max, state.mean, has(verdict.extinct, fate.states.size())});
  return fate;
}

Assessment assessment_of(const Model& model, const Verdicts& verdicts, std::size_t cell) {
  const Verdict& verdict = verdicts[cell];
  Assessment assessment{fate_of(verdict, verdicts.states(cell)), verdict.stability, verdict.survivors, {}, {}, {}};
  for (const StateSummary& state : verdicts.states(cell)) {
    assessment.growth.push_back(state.growth);
    assessment.rate.push_back(state.rate);
  }
  for (std::size_t at = 0; at < model.observables.size(); ++at) {
    const StateSummary& observed = verdicts.observations[cell].observables[at];
    assessment.observables[model.observables[at].name] = {observed.min, observed.max, observed.mean};
  }
  return assessment;
}

bool same_names(const Values& a, const Values& b) {
  return std::equal(a.begin(), a.end(), b.begin(), b.end(), [](auto& x, auto& y) { return x.first == y.first; });
}

template <class Named>
std::vector<std::string> names_of(const std::vector<Named>& items) {
  std::vector<std::string> names(items.size());
  std::transform(items.begin(), items.end(), names.begin(), [](const Named& item) { return item.name; });
  return names;
}

}  // namespace

struct System::Parts {
  Parts(Sweep one_cell, const Settings& settings)
      : sweep(std::move(one_cell)), solver(sweep.model, run_options_of(settings)) {}

  /// Evaluates the defaults with the names in `values` free.
  Grid grid_for(const Values& values) const {
    std::vector<std::string> known = input_names(sweep.model), free;
    known.resize(sweep.model.cell_size());
    for (const auto& [given, value] : values) {
      const std::string plain = plain_spelling(given);
      if (std::find(known.begin(), known.end(), plain) == known.end())
        throw BadInput("the model has no parameter or state " + in_quotes(given) + suggestion(plain, known));
      if (std::find(free.begin(), free.end(), plain) != free.end())
        throw BadInput(in_quotes(plain) + " is given twice, in two spellings");
      free.push_back(plain);
    }
    return Grid(sweep, free);
  }

  std::vector<double> cells(std::span<const Values> orbits) const {
    std::vector<double> rows, points;
    CellBatch batch;
    for (auto first = orbits.begin(), last = first; first != orbits.end(); first = last) {
      points.clear();
      for (; last != orbits.end() && same_names(*first, *last); ++last) {
        for (const auto& [given, value] : *last) {
          if (!std::isfinite(value))
            throw BadInput(fmt::format("{} is {}, but must be finite", in_quotes(given), value));
          points.push_back(value);
        }
      }
      grid_for(*first).fill_at(points.data(), last - first, batch);
      rows.insert(rows.end(), batch.cells.begin(), batch.cells.end());
    }
    return rows;
  }

  Sweep sweep;
  Solver solver;
};

System::System(std::shared_ptr<const Parts> parts) : parts_(std::move(parts)) {}

System System::load(const std::string& name_or_path, const Settings& settings) {
  return with_public_errors([&] {
    const NamedText model = find_model(name_or_path);
    return System(std::make_shared<Parts>(sweep_of_model(model.file, model.text), settings));
  });
}

System System::parse(const std::string& text, const Settings& settings) {
  return with_public_errors(
      [&] { return System(std::make_shared<Parts>(sweep_of_model("model text", text), settings)); });
}

std::vector<std::string> System::parameters() const { return names_of(parts_->sweep.model.parameters); }
std::vector<std::string> System::states() const { return names_of(parts_->sweep.model.states); }

std::vector<Fate> System::classify(const std::vector<Values>& orbits) const {
  Verdicts verdicts;
  parts_->solver.solve(with_public_errors([&] { return parts_->cells(orbits); }), verdicts);
  std::vector<Fate> fates(orbits.size());
  for (std::size_t at = 0; at < fates.size(); ++at) fates[at] = fate_of(verdicts[at], verdicts.states(at));
  return fates;
}

std::vector<Assessment> System::assess(const std::vector<Values>& orbits) const {
  Verdicts verdicts;
  parts_->solver.solve(with_public_errors([&] { return parts_->cells(orbits); }), verdicts);
  std::vector<Assessment> assessments(orbits.size());
  for (std::size_t at = 0; at < orbits.size(); ++at) assessments[at] = assessment_of(parts_->sweep.model, verdicts, at);
  return assessments;
}

std::vector<std::complex<double>> System::spectrum(const Values& values) const {
  return with_public_errors([&] { return parts_->solver.simulate(parts_->cells({&values, 1})).spectrum; });
}

Path System::simulate(const Values& values, std::optional<double> t_end) const {
  if (t_end && !(std::isfinite(*t_end) && *t_end >= 0))
    throw BadInput(fmt::format("t_end is {}, but must be finite and not negative", *t_end));
  const Simulation simulation = with_public_errors([&] {
    return parts_->solver.simulate(parts_->cells({&values, 1}), t_end, true);
  });
  Path path{fate_of(simulation.verdict, simulation.states), {}, {}};
  for (const Sample& sample : simulation.trajectory.samples) path.samples.push_back({sample.t, sample.state});
  for (const Event& event : simulation.trajectory.events)
    path.switches.push_back({std::string(name(event.kind)), event.name, {event.after.t, event.after.state}});
  return path;
}

}  // namespace regimap
