// two_patch, trap and trap_switching against SciPy (DOP853 on the logarithms, tolerance 1e-11) and closed forms.
#include <fmt/core.h>

#include <cmath>
#include <numbers>

#include "tests/reference/orbits.hpp"

namespace regimap::test {
namespace {

constexpr std::uint64_t kX = 0b001, kY = 0b010;

void check_cycle_without_y(const Classified& orbit) {
  CHECK(orbit.period == value(12.723510935));
  check_range(orbit["x"], 0.025452499, 1.092262548);
  check_range(orbit["z"], 0.374770897, 2.453350717);
}

TEST_CASE("two_patch crosses its surfaces without sliding, on its way to the reference limit") {
  const RunOptions options = each_integrator();
  const Model model = load_model("two_patch");
  const auto run = run_to(20, model, options);
  const std::array at_20{0.893592641, 0.848810725, 1.224921161, 0.690346121};
  for (std::size_t i = 0; i < at_20.size(); ++i) CHECK(run.states[i].final == value(at_20[i]));
  CHECK_FALSE(run.trajectory.events.empty());
  for (const Event& event : run.trajectory.events) CHECK(name(event.kind) == "cross");

  for (const Settings& start : {Settings{}, Settings{"x1=0", "x2=3"}, Settings{"y1=1.3", "y2=13/6"}}) {
    CAPTURE(start);
    const auto orbit = classify(model, options, start);
    check_labels(orbit, Outcome::preserved, Attractor::equilibrium);
    check_rest(orbit["x1"], 0.8);
    check_rest(orbit["y1"], 0.84);
    check_rest(orbit["x2"], 1.25);
    check_rest(orbit["y2"], 0.708333333);
  }
  // With less prey in the second patch none ever leaves it, so the first stays empty and its predator starves.
  const auto empty = classify(model, options, {"x1=0"});
  check_labels(empty, Outcome::extinction, Attractor::equilibrium);
  CHECK(empty.extinct == 2);
}

TEST_CASE("In the trap the badly defended prey dies out while the others go on cycling") {
  const auto orbit = classify(load_model("trap"), each_integrator());
  check_labels(orbit, Outcome::extinction, Attractor::limit_cycle);
  CHECK(orbit.extinct == kY);
  check_cycle_without_y(orbit);
  const double mean_growth_of_y = 1.8 - orbit["x"].mean - orbit["z"].mean / 0.2;
  CHECK(mean_growth_of_y == value(-4.357630683));
}

TEST_CASE("The trap's coordinate planes hold the paper's subsystems") {
  const RunOptions options = each_integrator();
  const Model model = load_model("trap");
  const auto without_y = classify(model, options, {"y=0"});
  check_labels(without_y, Outcome::cycle, Attractor::limit_cycle);
  check_cycle_without_y(without_y);

  const auto balanced = run_to(20, model, options, {"x=0.3", "y=0", "z=1.42"});
  CHECK(balanced.states[0].final == value(0.3));
  CHECK(balanced.states[2].final == value(1.42));
  check_cycle_without_y(classify(model, options, {"x=0.300001", "y=0", "z=1.42"}));

  const auto without_x = classify(model, options, {"x=0"});
  check_labels(without_x, Outcome::cycle, Attractor::limit_cycle);
  CHECK(without_x.period == value(9.671291016));
  check_range(without_x["y"], 0.031503947, 1.096853000);

  const auto without_z = classify(model, options, {"z=0"});
  check_labels(without_z, Outcome::preserved, Attractor::equilibrium);
  check_rest(without_z["x"], 1.184104236);
  check_rest(without_z["y"], 2.820013944);
}

TEST_CASE("The trap's Hopf point at k3 = 0.5 is supercritical") {
  const RunOptions options = each_integrator();
  const Model model = load_model("trap");
  const auto damped = classify(model, options, {"y=0", "k3=0.502"});
  check_labels(damped, Outcome::preserved, Attractor::equilibrium);
  check_rest(damped["x"], 0.502);
  const auto small = classify(model, options, {"y=0", "k3=0.498"});
  check_labels(small, Outcome::cycle, Attractor::limit_cycle);
  CHECK(small.period == Approx(2 * std::numbers::pi / std::sqrt(0.75)).epsilon(0.01));
  CHECK(small["x"].max - small["x"].min < 0.2);
}

TEST_CASE("The trap is classified from epsilon = 1 down to 0.001 at no more than ten times the cost") {
  const RunOptions options = each_integrator();
  const Model model = load_model("trap");
  const auto at = [&](double epsilon) { return classify(model, options, {fmt::format("epsilon={}", epsilon)}); };
  // Where y is not much easier to catch, it is x that the predator removes.
  for (const double epsilon : {1.0, 0.9, 0.8}) {
    CAPTURE(epsilon);
    const auto orbit = at(epsilon);
    check_labels(orbit, Outcome::extinction, Attractor::equilibrium);
    CHECK(orbit.extinct == kX);
    check_rest(orbit["y"], 0.3);
    check_rest(orbit["z"], epsilon * (1.8 - 0.9 * epsilon * (0.3 * epsilon - 0.2)));
  }
  const std::int64_t mild_steps = at(1).steps;
  for (const double epsilon : {0.7, 0.5, 0.05, 0.01, 0.003, 0.001}) {
    CAPTURE(epsilon);
    const auto orbit = at(epsilon);
    check_labels(orbit, Outcome::extinction, Attractor::limit_cycle);
    CHECK(orbit.extinct == kY);
    check_cycle_without_y(orbit);
    if (options.integrator == Integrator::taylor) CHECK(orbit.steps <= 10 * mild_steps);
  }
}

TEST_CASE("A switching predator holds the badly defended prey at y_star") {
  const RunOptions options = each_integrator();
  const Model model = load_model("trap_switching");
  const auto trapped = classify(model, options);
  check_labels(trapped, Outcome::cycle, Attractor::limit_cycle);
  CHECK(trapped.period == value(13.716591655));
  CHECK(trapped.sliding_fraction == value(1));
  check_range(trapped["x"], 0.019541650, 1.036887446);
  check_range(trapped["y"], 0.1, 0.1);
  check_range(trapped["z"], 0.408094355, 2.448024406);

  const auto sheltered = classify(model, options, {"y_star=1"});
  check_labels(sheltered, Outcome::extinction, Attractor::pseudo_equilibrium);
  CHECK(sheltered.extinct == kX);
  check_rest(sheltered["x"], 0);
  check_rest(sheltered["y"], 1);
  check_rest(sheltered["z"], 1.2);
}

}  // namespace
}  // namespace regimap::test
