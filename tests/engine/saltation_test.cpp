// Tangents through every kind of event, against closed forms and against differences of whole orbits.
#include <cmath>

#include "tests/engine/orbits.hpp"

namespace regimap::test {
namespace {

Orbit with_unit_tangents(const Flow& flow) {
  Orbit orbit(flow.system, flow.cell());
  orbit.tangents = Tangents(flow.system.states, flow.system.states);
  for (std::size_t i = 0; i < flow.system.states; ++i) orbit.tangents[i][i] = 1;
  return orbit;
}

struct Example {
  const char* name;
  double until;
  std::int64_t least_events;
  const char* text;
};

const Example kExamples[] = {
    {"crossing", 6, 2, R"m(states = { x = 1, v = 0.3 }
equations = { x = "v + 0.2*sign(x)", v = "-x - 0.5*sign(x) + 0.1*v*x" })m"},
    {"start and end of sliding", 9, 2, R"(states = { x = 0.3, v = -0.4 }
equations = { x = "v", v = "-x - if(v > 0.2, 0.6, -1) + 0.1*v" })"},
    {"a moving surface, in logarithms", 8, 2, R"m(species = ["x", "y"]
states = { x = 0.4, y = 0.7 }
equations = { x = "x*(1 - x - if(x > 0.5 + 0.3*sin(t), y, 0))", y = "y*(x - 0.5)" })m"},
    {"a floor", 5, 0, R"m(species = ["x"]
states = { x = 0.5, y = -1 }
equations = { x = "y", y = "0.6 - 0.2*x" })m"},
    {"impacts on a moving wall", 4, 2, R"m(states = { h = 1, v = 0 }
equations = { h = "v", v = "-3 - 0.1*v" }
transitions = [{ when = "h < 0.1*sin(t)", reset = { v = "0.18*cos(t) - 0.8*v" } }])m"},
    {"timed pulses", 5.5, 2, R"m(species = ["x", "y"]
states = { x = 0.4, y = 0.7 }
equations = { x = "x*(1 - x - y)", y = "y*(x - 0.5)" }
transitions = [{ when = "mod(t, 2) == 1", reset = { x = "x*(1 - 0.5*y/(1 + y))", y = "y + 0.2" } }])m"},
    {"a cascade", 3, 2, R"m(states = { x = 0, y = 0.1, z = 0.5 }
equations = { x = "1 + y", y = "z - y", z = "-x" }
transitions = [{ when = "x > 1", reset = { x = "0.1*z", y = "y + 5" } }, { when = "y > 3", reset = { y = "y*z/9", z = "z + 1" } }])m"},
    {"two crossings at once", 2, 2, R"m(states = { x = 0, y = 0, z = 0 }
equations = { x = "if(x > 1, 3, 1)", y = "if(y > 1, 3, 1)", z = "x - 2*y" })m"},
    {"two resets at once", 1.5, 2, R"m(states = { x = 0, y = 0 }
equations = { x = "2 - x", y = "2 - y" }
transitions = [{ when = "x > 1", reset = { x = 0 } }, { when = "y > 1", reset = { y = 0 } }])m"},
    {"sliding on two surfaces", 2.5, 2, R"m(states = { x = 1, y = -1.5, z = 0.2 }
equations = { x = "z/3 - sign(x) + 0.2*sign(y)", y = "z/4 - sign(y)", z = "sign(x) + 0.5*sign(y) - z/2 + 0.3" })m"},
    {"leaving one of two surfaces", 6, 3, R"m(states = { x = 0.3, y = -0.4, z = 0 }
equations = { x = "z/3 - sign(x) + 0.2*sign(y)", y = "z/9 - sign(y)", z = "1 + 0.1*sign(x)" })m"},
    {"sticking and lifting off", 7, 8, R"m(states = { h = 0.3, v = 0, p = 0, w = 0 }
equations = { h = "v", v = "p - 2", p = "0.4 + 0.05*w", w = "-w/5" }
transitions = [{ when = "h < 0", reset = { v = "-v/2", w = "w + v/2" } }])m"},
};

TEST_CASE("Tangents agree with differences of whole orbits through every kind of event") {
  const bool taylor = GENERATE(false, true);
  for (const Example& example : kExamples) {
    INFO(example.name << (taylor ? ", Taylor" : ", Odeint"));
    const Flow flow(example.text, taylor);
    Orbit orbit = with_unit_tangents(flow);
    REQUIRE(flow.follow(orbit, example.until) == Halt::arrived);
    CHECK(orbit.switches >= example.least_events);
    for (std::size_t k = 0; k < flow.system.states; ++k) {
      constexpr double kShift = 1e-5;
      Orbit above(flow.system, flow.cell()), below = above;
      above.state()[k] += kShift;
      below.state()[k] -= kShift;
      flow.follow(above, example.until);
      flow.follow(below, example.until);
      for (std::size_t i = 0; i < flow.system.states; ++i) {
        INFO("state " << i << " by state " << k);
        CHECK(orbit.tangents[k][i] ==
              Approx((above.state()[i] - below.state()[i]) / (2 * kShift)).epsilon(0).margin(1e-6));
      }
    }
  }
}

TEST_CASE("A bounce has the saltation matrix of its closed form") {
  // Dropped from h it lands at s = sqrt(2h/g), and at t its speed is g((1 + r)s - t).
  const Flow flow(R"(states = { h = 5, v = 0 }
equations = { h = "v", v = "-10" }
transitions = [{ when = "h < 0", reset = { v = "-0.8*v" } }])",
                  GENERATE(false, true));
  Orbit orbit = with_unit_tangents(flow);
  flow.follow(orbit, 1.5);
  CHECK(orbit.tangents[0][1] == Approx(1.8).epsilon(1e-10));
  CHECK(orbit.tangents[0][0] * orbit.tangents[1][1] - orbit.tangents[0][1] * orbit.tangents[1][0] ==
        Approx(0.64).epsilon(1e-10));
}

TEST_CASE("An orbit that starts sliding has its tangents in the surface") {
  const Flow flow(R"m(states = { x = 1, y = 1 }
equations = { x = "-sign(x - y)", y = "0.1" })m",
                  false);
  Orbit orbit = with_unit_tangents(flow);
  flow.follow(orbit, 1);
  REQUIRE(orbit.sliding());
  for (const std::size_t k : {0, 1}) CHECK(orbit.tangents[k][0] == Approx(orbit.tangents[k][1]));
  CHECK(orbit.tangents[0][0] + orbit.tangents[1][0] == Approx(1));
}

TEST_CASE("The tangents of an absent species stay finite") {
  const Flow flow(R"m(species = ["x", "y"]
states = { x = 0.5, y = 0 }
equations = { x = "x*(1 - x - y)", y = "y*(x - 0.5)" }
transitions = [{ when = "x > 0.8", reset = { x = "x/2", y = "y/3 + y*y" } }])m",
                  GENERATE(false, true));
  Orbit orbit = with_unit_tangents(flow);
  flow.follow(orbit, 10);
  REQUIRE(orbit.switches > 2);
  for (const std::size_t k : {0, 1}) CHECK(std::isfinite(orbit.tangents[k][0] + orbit.tangents[k][1]));
}

}  // namespace
}  // namespace regimap::test
