// Small systems of the kinds that mislead event location or early stopping. The answers are closed forms or SciPy's.
#include <cmath>
#include <numbers>

#include "tests/reference/orbits.hpp"

namespace regimap::test {
namespace {

Model model(std::string_view text) { return parse_model(text, "case.toml"); }

std::vector<double> times_of(EventKind kind, const Simulation& run) {
  std::vector<double> times;
  for (const Event& event : run.trajectory.events) {
    if (event.kind == kind) times.push_back(event.after.t);
  }
  return times;
}

TEST_CASE("A cycle that creeps past two saddles through a trough of 1e-16 is no extinction") {
  const Model enriched = model(R"toml(
    species = ["prey", "predator"]
    parameters = { capacity = 15 }
    states = { prey = 5, predator = 1 }
    definitions = { catch = "2.5*prey*predator/(1 + prey)" }
    equations = { prey = "0.8*prey*(1 - prey/capacity) - catch", predator = "catch/2 - 0.4*predator" }
  )toml");
  RunOptions options = each_integrator();
  const auto orbit = classify(enriched, options);
  check_labels(orbit, Outcome::cycle, Attractor::limit_cycle);
  CHECK(orbit.period == Approx(83.58265995).epsilon(1e-6));
  CHECK(orbit["prey"].min / 2.88646e-16 == extreme(1));

  // The Hopf point is at 33/17.
  check_labels(classify(enriched, options, {"capacity=33/17 - 0.02"}), Outcome::preserved, Attractor::equilibrium);
  check_labels(classify(enriched, options, {"capacity=33/17 + 0.02"}), Outcome::cycle, Attractor::limit_cycle);

  options.extinction_threshold = 1e-9;
  CHECK(name(classify(enriched, options).outcome) == "extinction");
}

TEST_CASE("A guard that is zero at the start and true just after fires at once") {
  const auto run = run_to(1, model(R"toml(
    states = { charge = 0 }
    modes.idle = { charge = "0" }
    modes.driven = { charge = "sin(10*t)" }
    transitions = [{ from = "idle", to = "driven", when = "t > 0" }]
  )toml"),
                          each_integrator());
  CHECK(run.states[0].final == value(0.1839071529));
}

TEST_CASE("A level that is exceeded for a moment inside one step is seen") {
  const Model cubic = model(R"toml(
    parameters = { bar = 24.6336 }
    states = { height = -120, passes = 0 }
    equations = { height = "3*t^2 - 36*t + 92", passes = "0" }
    transitions = [{ when = "height > bar", reset = { passes = "passes + 1" } }]
  )toml");
  const RunOptions options = each_integrator();
  const auto cleared = run_to(12, cubic, options);
  const auto times = times_of(EventKind::transition, cleared);
  REQUIRE(times.size() == 2);
  CHECK(times[0] == value(3.6893114955));
  CHECK(times[1] == value(10.6188019142));
  CHECK(cleared.states[1].final == value(2));
  CHECK(run_to(12, cubic, options, {"bar=24.6337"}).states[1].final == value(1));
}

TEST_CASE("Two conditions that describe one surface slide together") {
  const auto run = run_to(1, model(R"toml(
    states = { p = 1.5, q = 1 }
    equations = { p = "if(p > q, -2, 2)", q = "if(q > p, -3, 1.5)" }
  )toml"),
                          each_integrator());
  const auto starts = times_of(EventKind::slide_start, run);
  REQUIRE(starts.size() == 1);
  CHECK(starts[0] == value(1.0 / 7));
  CHECK(run.states[0].final == value(31.0 / 34));
  CHECK(run.states[1].final == value(31.0 / 34));
}

TEST_CASE("A cycle of period one is not taken for rest") {
  const auto orbit = classify(model(R"toml(
    states = { re = 0.1, im = 0 }
    equations = { re = "re - re*(re^2 + im^2) - 2*pi*im", im = "im - im*(re^2 + im^2) + 2*pi*re" }
  )toml"),
                              each_integrator());
  check_labels(orbit, Outcome::cycle, Attractor::limit_cycle);
  CHECK(orbit.period == value(1));
  check_range(orbit["re"], -1, 1);
}

TEST_CASE("Two transitions at one instant fire once each") {
  const auto run = run_to(5, model(R"toml(
    states = { blood = 1, tissue = 1 }
    equations = { blood = "-blood", tissue = "-tissue" }
    transitions = [
      { when = "t > 1", reset = { blood = "blood + 1" } },
      { when = "t > 1", reset = { tissue = "tissue + 1" } },
    ]
  )toml"),
                          each_integrator());
  CHECK(times_of(EventKind::transition, run).size() == 2);
  CHECK(run.states[0].final == value(0.0250535859));
  CHECK(run.states[1].final == value(0.0250535859));
}

TEST_CASE("A competitor that declines very slowly dies out, and one that is absent stays so") {
  const Model grazers = model(R"toml(
    species = ["grass", "loser", "winner"]
    states = { grass = 0.5, loser = 0.5, winner = 0.5 }
    definitions = { bite = "0.314*grass^2/(grass^2 + 1/4)" }
    [equations]
    grass = "grass - grass^2 - 7.992*bite*loser - 8*bite*winner"
    loser = "loser*(7.992*bite - 0.314)"
    winner = "winner*(8*bite - 0.314)"
  )toml");
  const RunOptions options = each_integrator();
  const auto contested = classify(grazers, options), alone = classify(grazers, options, {"loser=0"});
  check_labels(contested, Outcome::extinction, Attractor::equilibrium);
  CHECK(contested.extinct == 0b010);
  check_labels(alone, Outcome::preserved, Attractor::equilibrium);
  CHECK(alone["loser"].final == 0);
  for (const Classified& orbit : {contested, alone}) {
    check_rest(orbit["grass"], 0.1889822365);
    check_rest(orbit["loser"], 0);
    check_rest(orbit["winner"], 0.4881144930);
  }
}

TEST_CASE("A bouncing ball comes to rest where its impacts accumulate, and never falls through the floor") {
  const Model ball = model(R"toml(
    states = { height = 50, speed = 0 }
    equations = { height = "speed", speed = "-9.8" }
    transitions = [{ when = "height < 0", reset = { speed = "-speed/10" } }]
  )toml");
  const auto run = Solver(ball, each_integrator()).simulate(default_cell(ball), {}, true);
  check_labels(run.verdict, Outcome::pseudo_equilibrium, Attractor::zeno);
  CHECK(times_of(EventKind::transition, run).at(0) == value(3.1943828250));
  CHECK(run.verdict.t_end == value(3.9042456750));
  double lowest = run.states[0].final;
  for (const Sample& sample : run.trajectory.samples) lowest = std::min(lowest, sample.state[0]);
  CHECK(lowest > -1e-9);
}

TEST_CASE("The Lorenz system is aperiodic, but not after a long chaotic transient") {
  const Model lorenz = model(R"toml(
    parameters = { sigma = 10, rho = 28, beta = "8/3" }
    states = { x = 1, y = 1, z = 1 }
    equations = { x = "sigma*(y - x)", y = "x*(rho - z) - y", z = "x*y - beta*z" }
  )toml");
  const RunOptions options = each_integrator();
  const auto chaos = classify(lorenz, options);
  check_labels(chaos, Outcome::aperiodic, Attractor::aperiodic);
  CHECK(chaos.lyapunov == Approx(0.906).margin(0.05));

  // Below rho = 24.06 there is no strange attractor, though orbits wander for a long time first.
  const auto transient = classify(lorenz, options, {"rho=22", "x=0.1", "y=0", "z=0"});
  check_labels(transient, Outcome::preserved, Attractor::equilibrium);
  check_rest(transient["z"], 21);
}

TEST_CASE("A forced linear system has the period of its forcing and the amplitude of the closed form") {
  const auto orbit = classify(model(R"toml(
    forcing_period = "2*pi/w"
    parameters = { w = 3 }
    states = { x = 2 }
    equations = { x = "cos(w*t) - x" }
  )toml"),
                              each_integrator());
  check_labels(orbit, Outcome::cycle, Attractor::limit_cycle);
  CHECK(orbit.period == value(2 * std::numbers::pi / 3));
  check_range(orbit["x"], -1 / std::sqrt(10), 1 / std::sqrt(10));
}

}  // namespace
}  // namespace regimap::test
