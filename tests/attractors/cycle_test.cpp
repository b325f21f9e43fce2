#include <numbers>

#include "tests/attractors/trial.hpp"

namespace regimap::test {
namespace {

constexpr double kTurn = 2 * std::numbers::pi;

/// The unit circle attracts at the rate 2 k, and the species n grows beside it at the rate g + b x.
const char* const kCircle = R"toml(
  species = ["n"]
  parameters = { k = 0.05, g = -0.1, b = 0, crowding = 0 }
  states = { x = 1.02, y = 0, n = 0 }
  [equations]
  x = "k*x*(1 - x^2 - y^2) - y"
  y = "k*y*(1 - x^2 - y^2) + x"
  n = "n*(g + b*x - crowding*n)"
)toml";

const char* const kPlane = R"toml(
  parameters = { k = 0.05 }
  states = { x = 1.02, y = 0 }
  equations = { x = "k*x*(1 - x^2 - y^2) - y", y = "k*y*(1 - x^2 - y^2) + x" }
)toml";

const CrossSection kAcross{0, 1, 0.3, 1};

TEST_CASE("A circle has the multiplier of its normal form, from nearly one to far below rounding") {
  const double k = GENERATE(1e-7, 0.05, 4.0);
  Trial trial(kPlane, {fmt::format("k={}", k)});
  const Finding finding = trial.check_lap(kAcross).finding;
  CAPTURE(k, name(finding.reason));
  REQUIRE(finding.attractor == Attractor::limit_cycle);
  CHECK(finding.period == Approx(kTurn).epsilon(1e-9));
  CHECK(finding.stability == Approx(-2 * k).epsilon(k < 1e-6 ? 1e-3 : 1e-6));
}

TEST_CASE("A lap of several returns is reduced to the shortest that closes") {
  Trial trial(kPlane);
  const Finding finding = trial.check_lap(kAcross, 3).finding;
  CHECK(finding.period == Approx(kTurn));
  CHECK(finding.witness->spectrum.at(0).real() == Approx(std::exp(-0.1 * kTurn)));
}

TEST_CASE("A repelling cycle is refused, from beside it and from on it") {
  Trial beside(kPlane, {"k=-0.01", "x=1.001"}), on(kPlane, {"k=-0.01", "x=1"});
  CHECK_FALSE(beside.check_lap(kAcross).finding);
  CHECK_FALSE(on.check_lap(kAcross).finding);
}

TEST_CASE("A cycle beyond another is not the orbit's") {
  Trial trial(R"toml(
    states = { x = 1.08, y = 0 }
    definitions = { r = "sqrt(x^2 + y^2)", g = "-(r - 1)*(r - 1.04)*(r - 1.05)" }
    equations = { x = "g*x - y", y = "g*y + x" }
  )toml");
  const Finding finding = trial.check_lap(kAcross).finding;
  CHECK((!finding || finding.max[0] == Approx(1.05)));
}

TEST_CASE("Closed laps are neutral only if a multiplier is one, and the ghost of a cycle is none") {
  Trial centre(kPlane, {"k=0"});
  const Finding finding = centre.check_lap(kAcross).finding;
  CHECK(finding.attractor == Attractor::neutral_cycle);
  CHECK_FALSE(finding.isolated);

  Trial ghost(R"toml(
    states = { x = 1, y = 0 }
    definitions = { g = "-1e-9 - (x^2 + y^2 - 1)^2" }
    equations = { x = "g*x - y", y = "g*y + x" }
  )toml");
  CHECK_FALSE(ghost.check_lap(kAcross).finding);
}

TEST_CASE("A reset enters the multiplier through its saltation") {
  Trial trial(R"toml(
    states = { x = 0.3, clock = 0 }
    equations = { x = "x*(1 - x)", clock = "1" }
    transitions = [{ when = "clock > 1", reset = { x = "x/2", clock = 0 } }]
  )toml");
  trial.follow_to(8);
  const Finding finding = trial.check_lap({0, 1, 0.4, 1}).finding;
  REQUIRE(finding);
  CHECK(finding.stability == Approx(std::log(2) - 1));
}

TEST_CASE("A species vanishes beside a cycle by its mean rate, not by its rate in a trough") {
  Trial dying(kCircle, {"n=1e-3", "b=5"});
  const Finding finding = dying.check_lap(kAcross, 1, without({2})).finding;
  REQUIRE(finding.vanishing == only(2));
  CHECK(finding.growth[2] == Approx(-0.1));
  CHECK(finding.max[2] == 0);

  // It is rare at the section and still losing from lap to lap, but would come back from any lower level.
  Trial persisting(kCircle, {"n=1", "g=0.01", "b=30", "crowding=1"});
  CHECK_FALSE(persisting.check_lap({0, 1, -0.9, -1}, 1, without({2})).finding);

  Trial marginal(kCircle, {"n=1e-3", "g=0", "x=1"});
  CHECK(marginal.check_lap(kAcross, 1, without({2})).finding.reason == Reason::marginal_stability);
}

TEST_CASE("A lap that closes before a late pulse is refused") {
  Trial trial(R"toml(
    states = { x = 1, y = 0 }
    equations = { x = "x*(1 - x^2 - y^2) - y + exp(-(t - 1e4)^2)", y = "y*(1 - x^2 - y^2) + x" }
  )toml");
  CHECK(trial.check_lap(kAcross).finding.reason == Reason::time_dependent);
}

}  // namespace
}  // namespace regimap::test
