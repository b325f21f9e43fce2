#include <cmath>

#include "sweeps/benchmark/accuracy.hpp"
#include "sweeps/benchmark/trial.hpp"
#include "tests/support/catch.hpp"
#include "tests/support/program.hpp"

namespace regimap::test {
namespace {

Verdicts at_rest(std::size_t count, double where) {
  Verdicts verdicts;
  verdicts.reset(count, 1);
  for (std::size_t orbit = 0; orbit < count; ++orbit) {
    verdicts[orbit].outcome = Outcome::preserved;
    verdicts[orbit].attractor = Attractor::equilibrium;
    verdicts.states(orbit)[0].mean = where;
  }
  return verdicts;
}

TEST_CASE("The error is a percentile, and other outcomes are counted apart") {
  Verdicts found = at_rest(302, 10.001);
  found.states(0)[0].mean = 20;
  found[1].outcome = Outcome::cycle;
  found[2] = Verdict();
  found[2].outcome = Outcome::undecided;
  const Accuracy accuracy = measure_accuracy(found, at_rest(300, 10));
  CHECK(accuracy.compared == 300);
  CHECK(accuracy.other_outcome == 1);
  CHECK(accuracy.error == Approx(1e-4));
  CHECK(count_open(found) == 1);
  CHECK(std::isnan(measure_accuracy(found, {}).error));
}

TEST_CASE("The sample keeps to `where` and covers a threshold's range") {
  const Scratch scratch;
  scratch.write("m.toml", "[parameters]\na = 1\n[states]\nx = 1\n[equations]\nx = '-a*x'");
  const Sweep sweep = load_sweep(scratch.write("s.toml", R"(model = "m.toml"
axis = [{name = "a", values = [1, 2]}]
run = {where = "a > 1.5"}
threshold = {name = "x", from = 3, to = 5, outcome = "preserved"})"));
  const std::vector<double> orbits = sample_orbits(sweep, 2000);
  CHECK(static_cast<double>(orbits.size()) / 2 == Approx(1000).margin(100));
  double sum_a = 0, sum_x = 0;
  for (std::size_t at = 0; at < orbits.size(); at += 2) {
    sum_a += orbits[at];
    sum_x += orbits[at + 1];
  }
  CHECK(sum_a == static_cast<double>(orbits.size()));
  CHECK(2 * sum_x / static_cast<double>(orbits.size()) == Approx(4).margin(0.1));
}

TEST_CASE("regimap bench tries each setting, and the error follows the tolerance") {
  const Scratch scratch;
  scratch.write("s.toml", R"(model = "refuge"
axis = [{name = "lambda", from = 0.5, to = 2, count = 50}]
run = {t_max = 10, stop_early = false}
output = {fields = ["final_x"]})");
  scratch.write("check.py", R"(import json, sys
rows = json.load(sys.stdin)
assert [(r["integrator"], r["tolerance"], r["threads"]) for r in rows] == [
    ("taylor", 1e-9, 1), ("taylor", 1e-9, 2), ("taylor", 1e-4, 1), ("odeint", 1e-4, 1), ("odeint", 1e-9, 1)], rows
for r in rows:
    assert r["steps_per_second"] > r["orbits_per_second"] > 0, r
    assert r["tolerance"] / 1e4 < r["error"] < r["tolerance"] * 1e3, r
)");
  const Finished finished =
      scratch.shell("regimap bench s.toml --tolerances 1e-4,1e-9 --threads 2 --seconds 0.01 --json | python3 check.py");
  CAPTURE(finished.err);
  CHECK(finished.status == 0);
}

TEST_CASE("regimap bench refuses a bad option by its name") {
  const std::string option = GENERATE("--threads 0", "--threads 1,x", "--tolerances 2", "--tolerances 1e-6,,1e-7",
                                      "--integrators euler", "--seconds 0");
  const Finished finished = Scratch().shell("regimap bench refuge " + option);
  CAPTURE(option, finished.err);
  CHECK(finished.status == 2);
  CHECK(finished.err.find(option.substr(0, option.find(' '))) != std::string::npos);
}

}  // namespace
}  // namespace regimap::test
