// Zeno points, equalities, singular points, troughs and units, each against a closed form.
#include <fmt/format.h>

#include <numbers>

#include "engine/orbit/singular.hpp"
#include "tests/engine/orbits.hpp"

namespace regimap::test {
namespace {

TEST_CASE("A part sticks while it is pressed on, and lifts off when the force turns") {
  const bool taylor = GENERATE(false, true);
  // The two masses share their momentum until the push on the first turns, at t = 10.
  check_end(R"m(states = { u = 0, v = 0, a = 0, b = 1 }
equations = { a = "u", u = "2 - t/5", b = "v", v = "0" }
transitions = [{ when = "a > b", reset = { u = "u - 0.75*(u - v)", v = "v + 0.75*(u - v)" } }])m",
            taylor, 12, {4.6, 5});
  // Two balls that chatter at once, beside a block that sticks by friction until t = 10.
  check_end(R"m(states = { a = 1, u = 0, b = 1, v = 0, w = 1 }
equations = { a = "u", u = "t - 10", b = "v", v = "t - 10", w = "0.05*t - sign(w)/2" }
transitions = [{ when = "a < 0", reset = { u = "-u/2" } }, { when = "b <= 0 and v < 0", reset = { v = "-v/2" } }])m",
            taylor, 12, {4.0 / 3, 2, 4.0 / 3, 2, 0.1});
  // A ball in coordinates in which the impact changes its height too: that is s - v/2.
  check_end(R"m(states = { s = 1, v = 0 }
equations = { s = "v + (t - 10)/2", v = "t - 10" }
transitions = [{ when = "s < v/2", reset = { v = "-v/2", s = "s - 0.75*v" } }])m",
            taylor, 12, {4.0 / 3 + 1, 2});
  // A kick frees a ball that has come to rest.
  check_end(R"m(states = { h = 1, v = 0 }
equations = { h = "v", v = "-10" }
transitions = [{ when = "h < 0", reset = { v = "-v/2" } }, { when = "t == 5", reset = { v = "v + 10" } }])m",
            taylor, 6, {5, 0});
}

TEST_CASE("Events accumulate at the sum of their geometric series") {
  const double restitution = GENERATE(0.01, 0.3, 0.9, 0.99);
  const Flow flow(fmt::format("states = {{ h = 5, v = 0 }}\nequations = {{ h = 'v', v = '-10' }}\n"
                              "transitions = [{{ when = 'h < 0', reset = {{ v = '-{}*v' }} }}]",
                              restitution),
                  GENERATE(false, true));
  Orbit orbit(flow.system, flow.cell());
  REQUIRE(flow.follow(orbit, 300) == Halt::arrived);
  CHECK(orbit.t_zeno == Approx((1 + restitution) / (1 - restitution)).epsilon(1e-7));
  CHECK(orbit.value(0) == 0);
}

TEST_CASE("Changes of mode that accumulate have no sequel") {
  const Flow flow(R"m(states = { x = 1, y = 1 }
modes = { left = { x = 0.25, y = -0.75 }, right = { x = -0.75, y = 0.25 } }
transitions = [{ from = "left", to = "right", when = "y <= 0" }, { from = "right", to = "left", when = "x <= 0" }])m",
                  true);
  Orbit orbit(flow.system, flow.cell());
  CHECK(flow.follow(orbit, 10) == Halt::blocked);
  CHECK(orbit.t() == Approx(4));
}

TEST_CASE("An event at the end time has happened, and happens only once") {
  const std::string when = GENERATE("mod(t, 0.1) == 0", "mod(t, 0.1) < 0.05", "sin(20*pi*t) > 0");
  const Flow flow(
      "states = { n = 0 }\nequations = { n = 0 }\ntransitions = [{ when = '" + when + "', reset = { n = 'n + 1' } }]",
      GENERATE(false, true));
  Orbit orbit(flow.system, flow.cell());
  for (int leg = 1; leg <= 40; ++leg) {
    INFO(when << " in leg " << leg);
    REQUIRE(flow.follow(orbit, leg / 10.0) == Halt::arrived);
    REQUIRE(orbit.t() == leg / 10.0);
    REQUIRE(orbit.value(0) == leg + 1);
  }
}

TEST_CASE("An equality of states fires from either side") {
  check_end(R"m(states = { n = 0, x = 1, v = 0 }
equations = { n = 0, x = "v", v = "-x" }
transitions = [{ when = "x == 0.5", reset = { n = "n + 1" } }])m",
            GENERATE(false, true), 20, {7});
}

TEST_CASE("Orbits go through singular points where they have a solution") {
  const bool taylor = GENERATE(false, true);
  // A tank runs dry at t = 2 while the rest goes on, and fills again to the level that its inflow holds.
  const char* const tank = R"m(states = { h = 1, x = 1, v = 0 }
equations = { h = "if(t > 5, 0.5, 0) - sqrt(h)", x = "v", v = "-x" })m";
  check_end(tank, taylor, 4, {0, std::cos(4)});
  check_end(tank, taylor, 40, {0.25, std::cos(40)});
  check_end(R"m(states = { a = 2, b = 0 }
equations = { a = "-sign(a - b)*sqrt(abs(a - b))", b = "sign(a - b)*sqrt(abs(a - b))" })m",
            taylor, 10, {1, 1});
  // The sine integral Si(10).
  check_end("states = { x = 0 }\nequations = { x = 'sin(t)/t' }", taylor, 10, {1.6583475942});
  // x = -log(1 - t) reaches 60 within rounding of t = 1, and starts again.
  check_end("states = { x = 0 }\nequations = { x = 'exp(x)' }\ntransitions = [{ when = 'x > 60', reset = { x = 0 } }]",
            taylor, 3.5, {std::numbers::ln2});
}

TEST_CASE("Where a solution ends, the formula and the time are named") {
  const bool taylor = GENERATE(false, true);
  const auto failure = [&](const std::string& equations) {
    const Flow flow("states = { x = 1, y = 0 }\nequations = { " + equations + " }", taylor);
    Orbit orbit(flow.system, flow.cell());
    const Halt halt = flow.follow(orbit, 10);
    return halt == Halt::escaped ? "escaped" : halt == Halt::arrived ? "arrived" : describe_failure(orbit);
  };
  CHECK(failure("x = 0, y = '1/(1 - y)'") == "at t = 0.5, 1/(1 - y) in the equation of y grows without bound");
  CHECK(failure("x = -1, y = 'sqrt(x)'") == "at t = 1, sqrt(x) in the equation of y has no finite value");
  CHECK(failure("x = 'x^2', y = 0") == "escaped");
  CHECK(failure("x = 0, y = 'exp(y)'") == "escaped");
}

TEST_CASE("Species that are not logarithms come back from troughs of any depth") {
  const bool taylor = GENERATE(false, true);
  const Flow single(R"m(species = ["x"]
parameters = { imm = 0 }
states = { x = 1 }
equations = { x = "x*if(t > 400, 2, -2) + imm" })m",
                    taylor);
  Orbit orbit(single.system, single.cell());
  single.follow(orbit, 400);
  CHECK(orbit.log_value(0) == Approx(-800).epsilon(1e-10));
  single.follow(orbit, 800);
  CHECK(orbit.value(0) == Approx(1).epsilon(1e-8));
  CHECK(orbit.extinct.empty());

  // From t = 800 the exponents are 1 and -4, and the first has three fifths of the infectious.
  const Flow pair(R"m(species = ["E", "I"]
states = { E = 0, I = 1 }
equations = { E = "if(t > 800, 3, 0)*I - 2*E", I = "2*E - I" })m",
                  taylor);
  Orbit both(pair.system, pair.cell());
  pair.follow(both, 1600);
  CHECK(both.value(1) == Approx(0.6).epsilon(1e-8));
}

TEST_CASE("Species leave zero at any order, however long the leg") {
  const char* const text = R"m(species = ["a", "b", "c"]
states = { a = 0, b = 0, c = 0 }
equations = { a = "1", b = "a^2.5", c = "a*b" })m";
  check_end(text, GENERATE(false, true), 2, {2, std::pow(2, 3.5) / 3.5, std::pow(2, 5.5) / (3.5 * 5.5)});
  const Flow flow(text, false);
  Orbit orbit(flow.system, flow.cell());
  REQUIRE(flow.follow(orbit, 1e300) == Halt::escaped);
  CHECK(orbit.value(2) == Approx(std::pow(orbit.t(), 5.5) / (3.5 * 5.5)).epsilon(1e-9));
}

TEST_CASE("A species leaves its floor alike in any unit of time") {
  const double unit = GENERATE(1e-12, 1.0, 1e12);
  check_end(fmt::format("species = ['x']\nstates = {{ x = 0 }}\nequations = {{ x = '-cos(t/{0})/{0}' }}", unit),
            GENERATE(false, true), 3 * unit, {1 - std::sin(3)});
}

TEST_CASE("A pulse is not stepped over, however long nothing has happened") {
  check_end("states = { x = 0 }\nequations = { x = 'exp(-((t - 700)/0.01)^2)' }", GENERATE(false, true), 1000,
            {0.01 * std::sqrt(std::numbers::pi)});
}

TEST_CASE("Sliding, impacts and sticking do not depend on the units of time or of a state") {
  const bool taylor = GENERATE(false, true);
  const auto end_in = [&](double time, double length, double speed) {
    const Flow flow(fmt::format(R"m(parameters = {{ T = {}, L = {}, V = {} }}
states = {{ h = "L", v = 0, w = 0 }}
equations = {{ h = "L*v/V/T", v = "V*(1.5*sin(t/T) - 1)/T", w = "L*(v/V - sign(w)/2)/T" }}
transitions = [{{ when = "h < 0", reset = {{ v = "-0.3*v" }} }}])m",
                                time, length, speed),
                    taylor);
    Orbit orbit(flow.system, flow.cell());
    REQUIRE(flow.follow(orbit, 21.5 * time) == Halt::arrived);
    return std::array{orbit.value(0) / length, orbit.value(1) / speed, orbit.value(2) / length, orbit.t_zeno / time};
  };
  const auto plain = end_in(1, 1, 1);
  for (const auto& [time, length, speed] : {std::array{1e-9, 1e12, 1e-12}, {1e9, 1e-12, 1e12}, {1e-9, 1e-9, 1e-9}}) {
    INFO(time << " " << length << " " << speed);
    const auto scaled = end_in(time, length, speed);
    for (std::size_t k = 0; k < plain.size(); ++k) CHECK(scaled[k] == Approx(plain[k]).margin(1e-8));
  }
}

}  // namespace
}  // namespace regimap::test
