#include "analysis/attractors/equilibrium.hpp"

#include <random>

#include "analysis/attractors/autonomy.hpp"
#include "tests/attractors/trial.hpp"

namespace regimap::test {
namespace {

RestReport check(Trial& trial, const Face& face = {}) {
  RestCandidate rest(trial.inquiry, trial.orbit);
  return check_equilibrium(trial.inquiry, rest, face);
}

TEST_CASE("A linear focus traps its orbit from afar, with its own eigenvalues") {
  Trial trial("states = { x = 1, v = 0.5 }\nequations = { x = 'v', v = '0.8 - x - 0.2*v' }");
  trial.follow_to(10);
  const Finding finding = check(trial).finding;
  REQUIRE(finding.attractor == Attractor::equilibrium);
  CHECK(finding.mean[0] == Approx(0.8));
  CHECK(finding.stability == Approx(-0.1));
  CHECK(std::abs(finding.witness->spectrum.at(0).imag()) == Approx(std::sqrt(0.99)));
}

TEST_CASE("An equilibrium is refused while something lies between it and the orbit") {
  SECTION("another equilibrium, however narrow") {
    Trial trial("states.x = 0.3\nequations.x = '-x + 0.2*exp(-((x - 0.05)/0.0002)^2)'");
    CHECK_FALSE(check(trial).finding);
  }
  SECTION("a guard") {
    Trial trial("states.x = 1.2\nequations.x = '1 - x'\npreserve = 'abs(x - 1.1) > 1e-6'");
    CHECK_FALSE(check(trial).finding);
  }
  SECTION("a guard that only an overshoot reaches") {
    Trial trial("states = { x = 1.2, v = 0 }\nequations = { x = 'v', v = '1 - x - 0.1*v' }\npreserve = 'x > 0.9'");
    CHECK_FALSE(check(trial).finding);
  }
}

TEST_CASE("A saddle is no attractor, however near the orbit passes") {
  Trial trial("states = { x = 1, y = 1e-30 }\nequations = { x = '-x', y = '0.1*(y + 1e-3*x)' }", {"y=-1e-4/1.1"});
  trial.follow_to(20);
  const RestReport report = check(trial);
  CHECK((!report.finding || report.repulsion == Approx(0.1)));
}

TEST_CASE("Stability is judged on the level of a conserved sum") {
  Trial trial(
      "species = ['S', 'I']\nstates = { S = 0.34, I = 0.66 }\nequations = { S = 'I - 3*S*I', I = '3*S*I - I' }");
  const Finding finding = check(trial).finding;
  REQUIRE(finding);
  CHECK(finding.mean[1] == Approx(2.0 / 3).epsilon(1e-12));
  CHECK(finding.stability == Approx(-2));
  CHECK(finding.witness->spectrum.size() == 1);
}

TEST_CASE("A species vanishes at rest only if its own rate there is negative") {
  const std::string text =
      "species = ['x', 'y']\nparameters.m = 2\nstates = { x = 1.01, y = 1e-3 }\n"
      "equations = { x = 'x*(1 - x - y)', y = 'y*(x - m)' }";
  Trial dying(text), invading(text, {"m=0.999", "y=1e-200", "x=0.99"}), marginal(text, {"m=1", "x=1", "y=1e-12"});
  const Finding finding = check(dying, without({1})).finding;
  REQUIRE(finding);
  CHECK(finding.vanishing == only(1));
  CHECK(finding.growth[1] == Approx(-1));
  CHECK_FALSE(check(invading, without({1})).finding);
  CHECK_FALSE(check(marginal, without({1})).finding);
}

TEST_CASE("Stages vanish together at their leading eigenvalue, unless anything at all feeds them") {
  const double inflow = GENERATE(0.0, 1e-40);
  Trial trial(
      "species = ['j', 'a']\nparameters.inflow = 0\nstates = { j = 1, a = 1 }\n"
      "equations = { j = 'inflow + a - 2*j', a = 'j - 2*a' }",
      {fmt::format("inflow={}", inflow)});
  trial.follow_to(25);
  const Finding finding = check(trial, without({0, 1})).finding;
  REQUIRE(static_cast<bool>(finding) == (inflow == 0));
  if (finding) CHECK(finding.growth[0] == Approx(-1));
}

TEST_CASE("Inputs have faded only if nothing more can come of them") {
  const auto faded = [](const std::string& input) {
    Trial trial("parameters.a = 0\nstates.x = 1\nequations.x = '1 - x + " + input + "'");
    trial.follow_to(60);
    return inputs_have_faded(trial.inquiry, trial.orbit, false);
  };
  CHECK(faded("exp(-t)"));
  CHECK(faded("t*exp(-t)*sin(t)"));
  CHECK(faded("a*x*sin(t)"));
  CHECK(faded("exp(t)/(9 + exp(t))"));
  CHECK_FALSE(faded("exp(-(t - 1e6)^2)"));
  CHECK_FALSE(faded("exp(-1000*(1 + cos(t/100)))"));
  CHECK_FALSE(faded("1/(1 + t)"));
}

TEST_CASE("Interval bounds hold at random points of random boxes") {
  const Model model = parse_model(R"toml(
    states = { x = 0, y = 0, a = 0, b = 0, c = 0 }
    [equations]
    x = "sin(3*x)*cos(x*y) - tan(y)/(2 + x*x) + abs(x - y)^3"
    y = "exp(-(x - y)^2)*tanh(x) + sqrt(2 + x*y) - log(1 + y^2) + (2 + x)^y"
    a = "if(x < y and not y > 0.5, min(x, y), clamp(x*y, -0.2, y^2)) + floor(3*x)"
    b = "x^-2 + acos(x/3) + erf(y)*expm1(x)"
    c = "y/x"
  )toml",
                                  "bounds.toml");
  const Tape tape(model.modes[0].rates);
  std::mt19937_64 bits(1);
  const auto random = [&] { return 0x1p-53 * static_cast<double>(bits() >> 11U); };
  int misses = 0, bounded = 0;
  for (int round = 0; round < 2000; ++round) {
    std::array<Interval, 6> box{}, bounds{};
    std::array<double, 6> point{}, values{};
    for (std::size_t k = 0; k < 2; ++k) {
      const double middle = 3 * random() - 1.5, half = std::pow(random(), 4);
      box[k] = {middle - half, middle + half};
      point[k] = middle + half * (2 * random() - 1);
    }
    bound(tape, box.data(), bounds.data());
    tape(point.data(), values.data());
    for (std::size_t k = 0; k < 5; ++k) {
      const double slack = 1e-13 * (1 + std::abs(values[k]));
      misses += values[k] < bounds[k].low - slack || values[k] > bounds[k].high + slack ? 1 : 0;
      bounded += bounds[k].width() < 1 ? 1 : 0;
    }
  }
  CHECK(misses == 0);
  CHECK(bounded > 4000);
}

}  // namespace
}  // namespace regimap::test
