// The checks for orbits that neither rest nor close.
#include "analysis/attractors/aperiodic.hpp"
#include "analysis/attractors/escape.hpp"
#include "analysis/attractors/heteroclinic.hpp"
#include "analysis/attractors/narrowing.hpp"
#include "analysis/attractors/torus.hpp"
#include "analysis/attractors/twins.hpp"
#include "tests/attractors/trial.hpp"

namespace regimap::test {
namespace {

/// The logistic map, whose exponent at r = 4 is log 2, beside a state that may drift.
const char* const kMap = R"toml(
  parameters = { r = 3.9999999, drift = 0 }
  states = { x = 0.3, clock = 0, m = 1 }
  equations = { x = "0", clock = "1", m = "-drift*m" }
  transitions = [{ when = "clock >= 1", reset = { x = "r*x*(1 - x)", clock = 0 } }]
)toml";

/// A rotation that drives a lag with a second period; the amplitude decays at the rate k.
const char* const kTorus = R"toml(
  parameters = { k = 0 }
  states = { x = 1, y = 0, u = 1, v = 0 }
  equations = { x = "-k*x - y", y = "x - k*y", u = "u*(1 - u^2 - v^2) - sqrt(2)*v", v = "v*(1 - u^2 - v^2) + sqrt(2)*u" }
)toml";

const char* const kCyclicCompetition = R"toml(
  species = ["x", "y", "z"]
  parameters = { a = 0.8, b = 1.4 }
  states = { x = 0.9, y = 1e-3, z = 1e-6 }
  equations = { x = "x*(1 - x - a*y - b*z)", y = "y*(1 - y - a*z - b*x)", z = "z*(1 - z - a*x - b*y)" }
)toml";

Finding as_chaos(Trial& trial) { return check_aperiodic(trial.inquiry, trial.record(8192), trial.orbit, {}, {}); }

TorusReport as_torus(Trial& trial) {
  const std::vector<RunBlock> blocks = trial.record(4096);
  return trial.run([&] { return check_torus(trial.inquiry, blocks, trial.orbit, kNaN); });
}

TEST_CASE("Chaos has its exponent within its error, and is no torus") {
  Trial trial(kMap);
  const Finding finding = as_chaos(trial);
  REQUIRE(finding.attractor == Attractor::aperiodic);
  CHECK(finding.stability_error < 0.01);
  CHECK(std::abs(finding.lyapunov - std::log(2)) < 4 * finding.stability_error + 1e-3);
  CHECK_FALSE(as_torus(trial).finding);
}

TEST_CASE("Chaos beside a state that is still drifting is a transient") {
  Trial trial(kMap, {"drift=1e-7"});
  CHECK(as_chaos(trial).reason == Reason::transient);
}

TEST_CASE("Chaos that has ended on smaller chaos, or on a cycle, counts only from there") {
  const std::vector<RunBlock> wide = Trial(kMap).record(32768);
  CHECK(since_narrowing(wide, {}).size() == wide.size());
  const std::vector<RunBlock> narrow = Trial(kMap, {GENERATE("r=3.7", "r=3.5")}).record(32768);
  const std::size_t last = GENERATE(3, 10);
  std::vector<RunBlock> run = wide;
  run.insert(run.end(), narrow.begin(), narrow.begin() + static_cast<std::ptrdiff_t>(last));
  CHECK(since_narrowing(run, {}).size() == last);
  // An orbit that has come back from such a stay before is intermittent.
  const std::vector<RunBlock> once = run;
  run.insert(run.end(), once.begin(), once.end());
  CHECK(since_narrowing(run, {}).size() == run.size());
}

TEST_CASE("A torus is no chaos, and has the means of its closed form") {
  Trial trial(kTorus);
  CHECK_FALSE(as_chaos(trial));
  const Finding finding = as_torus(trial).finding;
  REQUIRE(finding.attractor == Attractor::quasiperiodic);
  CHECK(finding.mean[0] == Approx(0).margin(1e-9));
  CHECK(finding.max[2] == Approx(1));
}

TEST_CASE("Neither a torus that shrinks very slowly nor a stable cycle is quasiperiodic") {
  Trial shrinking(kTorus, {"k=1e-9"}), periodic(kMap, {"r=3.5"});
  CHECK_FALSE(as_torus(shrinking).finding);
  CHECK_FALSE(as_torus(periodic).finding);
}

TEST_CASE("A cycle of a family is no torus, although its averages converge") {
  Trial trial("states = { x = 1, y = 0 }\nequations = { x = 'y', y = '-x' }");
  const TorusReport report = as_torus(trial);
  CHECK(report.disagreement < threshold::kSmoothAgreement);
  CHECK_FALSE(report.finding);
}

TEST_CASE("Twins stay together in chaos, but not where errors make the orbit irregular") {
  const auto stay_together = [](const char* text) {
    Trial trial(text);
    const std::vector<RunBlock> blocks = trial.record(65536);
    REQUIRE(stretching_rate(blocks).positive());
    return trial.run([&] { return twins_stay_together(trial.inquiry, blocks, trial.orbit, {}); });
  };
  CHECK(stay_together(R"toml(
    states = { x = 1, y = 1, z = 1 }
    equations = { x = "10*(y - x)", y = "x*(28 - z) - y", z = "x*y - 8/3*z" }
  )toml"));
  // Koper's model, whose true orbit is a cycle.
  CHECK_FALSE(stay_together(R"toml(
    states = { x = 0.1, y = 0.2, z = 0.3 }
    equations = { x = "100*(3*x - x^3 - 5.6*y - 3.5)", y = "x - 2*y + z", z = "y - z" }
  )toml"));
}

TEST_CASE("A ring of saddles attracts only if it contracts more than it expands") {
  const double b = GENERATE(1.4, 1.22, 1.18);
  Trial trial(kCyclicCompetition, {fmt::format("b={}", b)});
  const Finding finding =
      trial.run([&] { return check_heteroclinic(trial.inquiry, trial.orbit, without({2}), 100000); });
  CAPTURE(b, name(finding.reason));
  CHECK((finding.attractor == Attractor::heteroclinic) == (b - 1 > 1 - 0.8));
  CHECK(finding.vanishing.empty());
}

TEST_CASE("Growth past the ceiling is escape only if it does not slow") {
  const auto escapes = [](const std::string& rate) {
    Trial trial("states.x = 2\nequations.x = '" + rate + "'");
    REQUIRE(trial.follow_to(1e200) == Halt::escaped);
    return static_cast<bool>(trial.run([&] { return check_escape(trial.inquiry, trial.orbit, 0); }));
  };
  CHECK(escapes("x"));
  CHECK(escapes("sqrt(x)"));
  CHECK(escapes("x^2"));
  CHECK_FALSE(escapes("x*(40 - log(x))"));
}

}  // namespace
}  // namespace regimap::test
