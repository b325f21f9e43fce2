// Orbits whose starts and events are worked out in vectors, against Odeint with the full rules for events.
#include <cmath>
#include <random>

#include "analysis/solver.hpp"
#include "engine/integrators/driver.hpp"
#include "engine/model/reader.hpp"
#include "tests/support/catch.hpp"

namespace regimap::test {
namespace {

/// Slides on a moving line and leaves it at either end, while it crosses a kink and an instant of time.
constexpr std::string_view kDrivenRelay = R"toml(
  preserve = "y < 0.9"
  parameters = { a = 1.3, w = 1, c = 0.2 }
  states = { x = 1, y = -0.5 }
  equations = { x = "a*sin(w*t) - sign(x - c*y)", y = "abs(x - 0.3) + if(t > 7, cos(t), 0) - y" }
)toml";

RunOptions fixed_time(Integrator integrator) {
  return {.t_max = 20, .tolerance = 1e-11, .stop_early = false, .integrator = integrator, .classify = false};
}

std::vector<double> scattered_cells(const Model& model, std::size_t count) {
  std::mt19937 random(4);
  std::vector<double> cells;
  for (std::size_t k = 0; k < count; ++k)
    for (const double number : default_cell(model))
      cells.push_back(number * std::exp(std::uniform_real_distribution(-0.7, 0.7)(random)));
  return cells;
}

std::size_t count_ordinary(const Model& model, std::span<const double> cells) {
  const RunOptions options = fixed_time(Integrator::taylor);
  System system(model, 0);
  Leg leg;
  leg.until = options.duration();
  leg.last_step = options.max_steps;
  leg.tolerance = options.tolerance;
  std::size_t count = 0;
  make_taylor_driver(system, leg.tolerance, true)
      ->run_ordinary(
          cells, leg, [&](std::size_t, const Ending&) { ++count; }, nullptr);
  return count;
}

/// Returns the number of switches.
std::int64_t check_against_odeint(const Model& model, std::span<const double> cells) {
  Verdicts ours, theirs;
  Solver(model, fixed_time(Integrator::taylor)).solve(cells, ours);
  Solver(model, fixed_time(Integrator::odeint)).solve(cells, theirs);
  std::int64_t switches = 0;
  for (std::size_t k = 0; k < ours.size(); ++k) {
    CAPTURE(k);
    REQUIRE(ours[k].outcome == theirs[k].outcome);
    REQUIRE(ours[k].reason == theirs[k].reason);
    if (ours[k].outcome == Outcome::skipped) continue;
    REQUIRE(ours[k].switches == theirs[k].switches);
    REQUIRE(ours[k].t_end == Approx(theirs[k].t_end).margin(1e-7));
    REQUIRE(std::isnan(ours[k].t_lost) == std::isnan(theirs[k].t_lost));
    if (!std::isnan(ours[k].t_lost)) REQUIRE(ours[k].t_lost == Approx(theirs[k].t_lost).margin(1e-7).epsilon(0));
    for (std::size_t i = 0; i < model.states.size(); ++i)
      REQUIRE(ours.states(k)[i].final == Approx(theirs.states(k)[i].final).margin(1e-7).epsilon(1e-7));
    switches += ours[k].switches;
  }
  return switches;
}

TEST_CASE("Most orbits are ordinary, and end as the full rules have it") {
  const std::string name = GENERATE("refuge", "trap_switching", "two_patch", "relay");
  CAPTURE(name);
  const Model model = name == "relay" ? parse_model(kDrivenRelay, "relay.toml") : load_model(name);
  const std::vector<double> cells = scattered_cells(model, 150);
  CHECK(count_ordinary(model, cells) > 135);
  CHECK(check_against_odeint(model, cells) > 100);
}

TEST_CASE("Starts on a surface, absent species and refused cells are left to the full rules") {
  const Model model = load_model("refuge");
  std::vector<double> cells;
  for (const char* setting : {"lambda=3", "y=0", "x=0", "m=-1", "x=-1"})
    std::ranges::copy(default_cell(model, {setting}), std::back_inserter(cells));
  CHECK(count_ordinary(model, cells) == 0);
  CHECK(check_against_odeint(model, cells) > 0);
}

TEST_CASE("A surface that jumps away from a sliding orbit is left to the full rules") {
  const Model model = parse_model(R"toml(
    states = { x = 0.5 }
    equations = { x = "sign(if(t > 1, 1000, 1) - x)" }
  )toml",
                                  "step.toml");
  const RunOptions options = fixed_time(Integrator::taylor);
  Verdicts verdicts;
  Solver(model, options).solve(default_cell(model), verdicts);
  CHECK(verdicts.states(0)[0].final == Approx(options.duration()));
}

TEST_CASE("Switches that accumulate are left to the full rules") {
  const Model model = parse_model(R"toml(
    states = { x = 1, v = 0.3 }
    equations = { x = "v", v = "-2*sign(x) - sign(v)" }
  )toml",
                                  "twisting.toml");
  const std::vector<double> cells = scattered_cells(model, 5);
  CHECK(count_ordinary(model, cells) == 0);
  CHECK(check_against_odeint(model, cells) > 50);
}

TEST_CASE("An ordinary orbit does not depend on its neighbours, and keeps to its budget of steps") {
  const Model model = load_model("refuge");
  RunOptions options = fixed_time(Integrator::taylor);
  options.max_steps = GENERATE(10, 1000);
  const Solver solver(model, options);
  const std::vector<double> cells = scattered_cells(model, 101);
  Verdicts together, alone;
  solver.solve(cells, together);
  for (std::size_t k = 0; k < together.size(); ++k) {
    solver.solve(std::span(cells).subspan(k * model.cell_size(), model.cell_size()), alone);
    REQUIRE(alone.states(0)[1].final == together.states(k)[1].final);
    REQUIRE(together[k].steps <= options.max_steps);
    REQUIRE((together[k].reason == Reason::step_budget) == (together[k].t_end < options.duration()));
  }
}

}  // namespace
}  // namespace regimap::test
