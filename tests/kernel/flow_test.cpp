// Tangents and statistics across lanes, against closed forms.
#include <cmath>
#include <numbers>

#include "engine/integrators/driver.hpp"
#include "engine/model/reader.hpp"
#include "engine/orbit/statistics.hpp"
#include "tests/support/catch.hpp"

namespace regimap::test {
namespace {

constexpr double kTolerance = 1e-11;

struct Trip {
  std::vector<double> cell;
  double until = 0;
  std::size_t tangents = 0;  ///< the first columns of the identity
  std::optional<Orbit> orbit = {};
  std::optional<Statistics> statistics = {};
  bool wants_statistics = false;
  Tangents::Accuracy accuracy = Tangents::Accuracy::full;
};

Task<bool> travel(const System& system, Trip& trip, Request& request) {
  Orbit& orbit = trip.orbit.emplace(system, trip.cell);
  Leg leg{.until = trip.until, .last_step = 100000, .tolerance = kTolerance};
  begin(orbit, leg);
  orbit.tangents = Tangents(trip.tangents, system.states, trip.accuracy);
  for (std::size_t k = 0; k < trip.tangents; ++k) orbit.tangents[k][k] = 1;
  if (trip.wants_statistics) leg.statistics = &trip.statistics.emplace(orbit, ~SurfaceSet());
  const Halt halt = co_await request.follow(orbit, leg);
  co_return halt == Halt::arrived;
}

void run(const System& system, std::span<Trip> trips) {
  const auto start = [&](std::size_t k, Request& request) { return travel(system, trips[k], request); };
  make_interpreting_driver(system, kTolerance)->run(trips.size(), start, nullptr);
  for (const Trip& trip : trips) REQUIRE(trip.orbit->t() == trip.until);
}

Approx near(double value) { return Approx(value).epsilon(1e-8).margin(0).scale(0); }

TEST_CASE("An orbit at rest has the tangents of its linearisation") {
  const System system(parse_model(R"toml(
    states = { x = 0, y = 0 }
    equations = { x = "-0.1*x - 3*sin(y)", y = "3*x - 0.1*y + x*y" }
  )toml",
                                  "focus.toml"),
                      0);
  Trip trip{{0, 0}, 20, 2};
  run(system, {&trip, 1});
  const Tangents& tangents = trip.orbit->tangents;
  const double shrinking = std::exp(-2.0);
  CHECK(tangents[0][0] == near(shrinking * std::cos(60.0)));
  CHECK(tangents[0][1] == near(shrinking * std::sin(60.0)));
  CHECK(tangents[1][0] == near(-shrinking * std::sin(60.0)));
  CHECK(tangents[1][1] == near(shrinking * std::cos(60.0)));
}

TEST_CASE("Tangents are in working coordinates, and a state that stands still gives a derivative by a parameter") {
  const System system(parse_model(R"toml(
    species = ["x"]
    states = { x = 0.1, r = 0.7 }
    equations = { x = "r*x*(1 - x)", r = "0" }
  )toml",
                                  "logistic.toml"),
                      0);
  Trip trip{{0.1, 0.7}, 5, 2};
  run(system, {&trip, 1});
  const double x = 1 / (1 + 9 * std::exp(-3.5));
  CHECK(trip.orbit->tangents[0][0] == near((1 - x) / 0.9));
  CHECK(trip.orbit->tangents[1][0] == near(5 * (1 - x)));
  CHECK(trip.orbit->tangents[1][1] == 1);
}

constexpr std::string_view kLorenz = R"toml(
  states = { x = 1, y = 1, z = 20 }
  equations = { x = "10*(y - x)", y = "x*(28 - z) - y", z = "x*y - 8/3*z" }
)toml";

TEST_CASE("The Lorenz flow shrinks volumes by its divergence") {
  const System system(parse_model(kLorenz, "lorenz.toml"), 0);
  Trip trip{{1, 1, 20}, 0.5, 3};
  run(system, {&trip, 1});
  const Tangents& m = trip.orbit->tangents;
  double volume = 0;
  for (std::size_t k = 0; k < 3; ++k)
    volume += m[0][k] * (m[1][(k + 1) % 3] * m[2][(k + 2) % 3] - m[1][(k + 2) % 3] * m[2][(k + 1) % 3]);
  CHECK(volume == Approx(std::exp(-0.5 * 41 / 3)).epsilon(1e-6));
}

TEST_CASE("A tangent for an exponent keeps two thirds of the digits, and takes no more steps") {
  // On the circle of radius 1, a radial displacement decays at the rate 2 and does not change the phase.
  const System system(parse_model(R"toml(
    states = { x = 1, y = 0 }
    equations = { x = "x*(1 - x^2 - y^2) - 5*y", y = "y*(1 - x^2 - y^2) + 5*x" }
  )toml",
                                  "hopf.toml"),
                      0);
  std::array trips{Trip{{1, 0}, 1, 1}, Trip{{1, 0}, 1, 1}};
  trips[1].accuracy = Tangents::Accuracy::for_exponent;
  run(system, trips);
  const Orbit& rough = *trips[1].orbit;
  CHECK(std::log(std::hypot(rough.tangents[0][0], rough.tangents[0][1])) == Approx(-2).epsilon(1e-6));
  CHECK(rough.value(0) == near(std::cos(5.0)));
  CHECK(rough.steps <= trips[0].orbit->steps);
}

TEST_CASE("The mean of a species is right even where it is too rare for its own series to limit the steps") {
  const System system(parse_model(R"toml(
    species = ["n"]
    parameters = { r = 1 }
    states = { n = 1, x = 1, y = 0 }
    equations = { n = "n*(r - n)", x = "-2*y", y = "2*x" }
  )toml",
                                  "rare.toml"),
                      0);
  const double rate = GENERATE(-4.0, -1.0, 0.5, 3.0), start = GENERATE(1e-40, 1e-9, 0.1), time = 6;
  Trip trip{.cell = {rate, start, 1, 0}, .until = time, .wants_statistics = true};
  run(system, {&trip, 1});
  CHECK(trip.statistics->mean(0) == near(std::log1p(start * std::expm1(rate * time) / rate) / time));
}

TEST_CASE("Tangents and statistics do not depend on what the other lanes carry") {
  const System system(parse_model(kLorenz, "lorenz.toml"), 0);
  std::vector<Trip> together;
  for (std::size_t k = 0; k < 90; ++k) {
    const double share = static_cast<double>(k) / 90;
    together.push_back(
        {.cell = {1 + share, 1, 20}, .until = 2 + 3 * share, .tangents = k % 3, .wants_statistics = k % 7 != 0});
  }
  std::vector<Trip> alone = together;
  run(system, together);
  for (std::size_t k = 0; k < alone.size(); ++k) {
    run(system, {&alone[k], 1});
    REQUIRE(alone[k].orbit->value(0) == together[k].orbit->value(0));
    for (std::size_t vector = 0; vector < alone[k].tangents; ++vector)
      REQUIRE(alone[k].orbit->tangents[vector][2] == together[k].orbit->tangents[vector][2]);
    if (!alone[k].wants_statistics) continue;
    REQUIRE(alone[k].statistics->mean(2) == together[k].statistics->mean(2));
    REQUIRE(alone[k].statistics->highest(1) == together[k].statistics->highest(1));
  }
}

TEST_CASE("Statistics have the extremes between steps, the means of species, and the clearance of a surface") {
  const System system(parse_model(R"toml(
    species = ["n"]
    states = { x = 1, y = 0, n = 1 }
    equations = { x = "-y", y = "if(x < 3, x, 0)", n = "n*x" }
  )toml",
                                  "circle.toml"),
                      0);
  const double phase = GENERATE(0.0, 0.4, 1.9, 3.3, 5.1);
  Trip trip{.cell = {std::cos(phase), std::sin(phase), std::exp(std::sin(phase))},
            .until = 2 * std::numbers::pi,
            .wants_statistics = true};
  run(system, {&trip, 1});
  const Statistics& statistics = *trip.statistics;
  for (std::size_t i = 0; i < 3; ++i) {
    CHECK(statistics.lowest(i) == near(-1));
    CHECK(statistics.highest(i) == near(1));
  }
  CHECK(statistics.mean(0) == Approx(0).margin(1e-9));
  CHECK(statistics.mean(2) == near(std::cyl_bessel_i(0.0, 1.0)));
  CHECK(statistics.least_clearance(0) == near(2));
  CHECK(statistics.most_clearance(0) == near(4));
}

}  // namespace
}  // namespace regimap::test
