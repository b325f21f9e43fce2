// What is read from the formulas, and above all what must not be.
#include "engine/model/structure/structure.hpp"

#include <cmath>
#include <numbers>

#include "engine/model/reader.hpp"
#include "tests/support/catch.hpp"

namespace regimap::test {
namespace {

using Weights = std::vector<std::vector<double>>;
using Settings = std::vector<std::string>;
using Lasting = Forcing::Lasting;
constexpr double kPi = std::numbers::pi;

CellStructure structure_of(const std::string& text, const Settings& settings = {}) {
  const Model model = parse_model(text, "test.toml");
  return Structure(model).of(default_cell(model, settings));
}

Weights sums_of(const std::string& text, const Settings& settings = {}, bool on_level_only = false) {
  Weights weights;
  for (const ConservedSum& sum : structure_of(text, settings).sums)
    if (sum.on_level_only == on_level_only) weights.push_back(sum.weights);
  return weights;
}

std::string pair_of(const std::string& x, const std::string& y, const std::string& more = "") {
  return "parameters = { a = 2, b = 3, c = 0 }\nstates = { x = 0.25, y = 0.75 }\nequations = { x = '" + x + "', y = '" +
         y + "' }\n" + more;
}

TEST_CASE("A total is conserved however its terms are arranged") {
  CHECK(sums_of(pair_of("-a*x*y/(1 + x) + b*y", "y*(a - a/(x + 1) - b)")) == Weights{{1, 1}});
  CHECK(sums_of(pair_of("-y*(1 - exp(-a*x))", "0.3*y - 0.3*y*exp(-x*a)")) == Weights{{0.3, 1}});
  CHECK(sums_of(pair_of("-if(x > a, b*x, 0) + y", "if(2*x <= 2*a, 0, x*b) - y")) == Weights{{1, 1}});
  CHECK(sums_of(pair_of("-max(x - a, 0)", "if(x > a, x - a, 0)")) == Weights{{1, 1}});
  CHECK(sums_of(pair_of("1e-9*y - x*x", "1e12*x*x - 1e3*y")) == Weights{{1e12, 1}});
}

TEST_CASE("Sums follow the cell's parameters") {
  const std::string yield = pair_of("-x*y/a + b*y/a", "x*y - b*y - c*y");
  CHECK(sums_of(yield) == Weights{{2, 1}});
  CHECK(sums_of(yield, {"a=8"}) == Weights{{8, 1}});
  CHECK(sums_of(yield, {"c=1e-9"}).empty());
  const std::string balanced = pair_of("a*y - x*y", "x*y - b*y");
  CHECK(sums_of(balanced).empty());
  CHECK(sums_of(balanced, {"a=0.1*3", "b=0.3"}) == Weights{{1, 1}});
  CHECK(Structure(parse_model(yield, "test.toml")).general_sums().empty());
}

TEST_CASE("A leak anywhere spoils a sum") {
  const std::string leak = GENERATE("1e-9*x", "exp(-((x - 0.05)/1e-4)^2)", "if(x > 1e6 and y < -1e6 and t > 9, 1, 0)",
                                    "if(x == 7, 1, 0)", "1e-20*x^3", "floor(x/1e9)");
  CAPTURE(leak);
  CHECK(sums_of(pair_of("y - x", "x - y - " + leak)).empty());
}

TEST_CASE("Resets, modes and floors count") {
  const auto jump = [](const std::string& reset) {
    return pair_of("y - x", "x - y", "transitions = [{ when = 't > 5', reset = { " + reset + " } }]");
  };
  CHECK(sums_of(jump("x = 'x/4', y = 'y + 0.75*x'")) == Weights{{1, 1}});
  CHECK(sums_of(jump("x = 'x + c'")) == Weights{{1, 1}});
  CHECK(sums_of(jump("x = 'x + c'"), {"c=1"}).empty());
  CHECK(sums_of(pair_of("y - x", "x - y", "[modes.closed]\n[modes.open]\nx = '-x'")).empty());
  CHECK(sums_of(pair_of("-a", "a")) == Weights{{1, 1}});
  CHECK(sums_of(pair_of("-a", "a", "species = ['x']")).empty());
}

TEST_CASE("Several sums come in reduced form") {
  const std::string enzyme =
      "states = { S = 1, E = 0.01, C = 0, P = 0 }\n"
      "equations = { S = 'C - 1e7*S*E', E = '1.04*C - 1e7*S*E', C = '1e7*S*E - 1.04*C', P = '0.04*C' }";
  CHECK(sums_of(enzyme) == Weights{{0, 1, 1, 0}, {1, -1, 0, 1}});
  const auto kept = Structure(parse_model(enzyme, "test.toml")).general_sums(only(2) | only(3));
  REQUIRE(kept.size() == 2);
  CHECK(kept[0].weights == std::vector<double>{1, 0, 1, 1});
}

TEST_CASE("Some sums are conserved on one level only") {
  const std::string replicator = pair_of("x*(a*y - (a + b)*x*y)", "y*(b*x - (a + b)*x*y)");
  CHECK(sums_of(replicator).empty());
  CHECK(sums_of(replicator, {}, true) == Weights{{1, 1}});
  CHECK(sums_of(replicator, {"x=0.4", "y=0.6", "a=-5"}, true) == Weights{{1, 1}});
  CHECK(sums_of(replicator, {"x=0.2500001"}, true).empty());
  const std::string births = pair_of("a*b - x*y - a*x + y", "x*y - y - a*y");
  CHECK(sums_of(births, {}, true).empty());
  CHECK(sums_of(births, {"x=2.25"}, true) == Weights{{1, 1}});
  // That the start is an equilibrium, or symmetric, is no law.
  CHECK(structure_of(pair_of("x*(y - 0.75)", "y*(0.25 - x)")).sums.empty());
  CHECK(structure_of(pair_of("x*(1 - x - a*y)", "y*(1 - y - a*x)"), {"y=0.25"}).sums.empty());
}

std::vector<States> sets_of(const std::string& x, const std::string& y, const Settings& settings = {},
                            const std::string& more = "") {
  return structure_of(pair_of(x, y, "species = ['x', 'y']\n" + more), settings).vanishing_sets;
}

TEST_CASE("Species vanish alone, together or not at all") {
  using Sets = std::vector<States>;
  const States x = only(0), y = only(1);
  CHECK(sets_of("x - x^2 - y*(1 - exp(-x))", "y*(x - 1)") == Sets{x, y});
  CHECK(sets_of("a*y - x", "b*x - y") == Sets{x | y});
  CHECK(sets_of("x*(1 - x)", "x - y") == Sets{x, x | y});
  CHECK(sets_of("y - clamp(a - t, 0, y) - x", "x - y") == Sets{x | y});
  CHECK(sets_of("a - x*y", "x*y - y") == Sets{y});
  CHECK(sets_of("a - x", "x - y").empty());
  CHECK(sets_of("x*(1 - x) + c", "1") == Sets{x});
  CHECK(sets_of("x*(1 - x) + c", "1", {"c=1e-300"}).empty());
  CHECK(sets_of("c*y - x", "x - y") == Sets{x, x | y});
  CHECK(sets_of("x - a", "if(y > a, b, 0) - y") == Sets{x, y});
  CHECK(sets_of("x - a", "if(y > a, b, 0) - y", {"a=-1"}).empty());
  CHECK(sets_of("exp(-1e6*(t - 5)^2) - x", "y^a - y", {"a=0"}).empty());
  const std::string release = "transitions = [{ when = 'x > a', reset = { x = 'b', y = 'y + c' } }]";
  CHECK(sets_of("x", "-y", {}, release) == Sets{x, y});
  CHECK(sets_of("x", "-y", {"c=1"}, release) == Sets{x, x | y});
}

TEST_CASE("One Structure answers each cell for itself") {
  const Model model = parse_model(pair_of("c*y - x", "x - y + b", "species = ['x', 'y']"), "test.toml");
  const Structure structure(model);
  for (int round = 0; round < 2; ++round) {
    CHECK(structure.vanishing_sets(default_cell(model)) == std::vector{only(0)});
    CHECK(structure.vanishing_sets(default_cell(model, {"c=1"})).empty());
    CHECK(structure.vanishing_sets(default_cell(model, {"c=1", "b=0"})) == std::vector{States(3)});
  }
}

TEST_CASE("Angles are found with their periods") {
  const auto [rate, period] = GENERATE(table<std::string, double>({{"-sin(x)", 2 * kPi},
                                                                   {"cos(a*x + y) + sin(b*x)", 2 * kPi},
                                                                   {"sin(2*pi*(x - y)/b)", 3},
                                                                   {"sin(x)*cos(x)", kPi},
                                                                   {"if(mod(x, 360) < 90, 1, 0)", 360},
                                                                   {"-c*x - sin(x)", 2 * kPi},
                                                                   {"-a*x - sin(x)", 0},
                                                                   {"sin(x^2)", 0},
                                                                   {"sin(x*y)", 0},
                                                                   {"sin(x) + sin(sqrt(2)*x)", 0},
                                                                   {"sin(x)*exp(-x)", 0},
                                                                   {"if(x > 100, 0, sin(x))", 0},
                                                                   {"floor(x)", 0},
                                                                   {"c*sin(x)", 0}}));
  CAPTURE(rate);
  const std::vector<double> periods = structure_of(pair_of("y", rate + " - y")).periods;
  REQUIRE(periods.size() == (period > 0 ? 2 : 0));
  if (period > 0) CHECK((periods[0] == Approx(period).epsilon(1e-14) && periods[1] == 0));
}

Forcing forcing_of(const std::string& input, const std::string& more = "") {
  return structure_of(pair_of(input + " - x", "x", more)).forcing;
}

TEST_CASE("Periodic inputs have their shortest common period") {
  const auto [input, period] = GENERATE(table<std::string, double>({{"sin(a*t + x)", kPi},
                                                                    {"sin(2*pi*t/7) + cos(2*pi*t/365.25)", 10227},
                                                                    {"x*exp(-1000*(1 + cos(2*pi*t/365)))", 365},
                                                                    {"abs(sin(t))", kPi},
                                                                    {"cos(t)^2 + sin(t)", 2 * kPi},
                                                                    {"if(t - floor(t) < 0.5, 1, 0)", 1},
                                                                    {"if(t < floor(t) + 0.5, 1, 0)", 1},
                                                                    {"sin(t) + c*sin(sqrt(2)*t)", 2 * kPi}}));
  CAPTURE(input);
  const Forcing forcing = forcing_of(input);
  CHECK((forcing.lasting == Lasting::periodic && !forcing.fades && forcing.last_switch < 0));
  CHECK(forcing.period.value_or(0) == Approx(period).epsilon(1e-13));
}

TEST_CASE("A declared period is kept unless the formulas rule it out") {
  CHECK(forcing_of("sin(2*pi*t)", "forcing_period = 2").period == 2);
  CHECK(forcing_of("sin(2*pi*t)", "forcing_period = 1.5").period.value_or(0) == Approx(1));
  CHECK(forcing_of("c*sin(2*pi*t)", "forcing_period = 1").autonomous_from(0));
  CHECK(forcing_of("sin(t) + sin(sqrt(2)*t)").lasting == Lasting::quasiperiodic);
}

TEST_CASE("Inputs fade, end or do neither") {
  for (const char* input : {"exp(-t)", "t^3*exp(-a*t)*sin(t)", "x*t/(1 + t)", "tanh(t - 50)", "exp(-(t - 9)^2)",
                            "1/(1 + exp(5 - t))", "exp(t)/(1 + exp(t))", "0.5^t", "if(exp(-t) > 0.1, 1, 0)"}) {
    CAPTURE(input);
    CHECK((forcing_of(input).lasting == Lasting::none && forcing_of(input).fades));
  }
  for (const char* input :
       {"if(t < 30, sin(t), 0)", "heav(t - 5)*heav(10*b - t)", "min(t/30, 1)", "max(0, 60 - a*t)"}) {
    CAPTURE(input);
    CHECK((forcing_of(input).autonomous_from(30.001) && !forcing_of(input).autonomous_from(29.999)));
  }
  for (const char* input : {"1e-9*t", "exp(a*t)", "sin(t^2)", "t*sin(t)", "log(1 + t)", "if(t - x > 1, 1, 0)",
                            "exp(-t)*exp(2*t)", "sin(1/exp(-t))", "floor(t)", "sin(sqrt(t))"}) {
    CAPTURE(input);
    CHECK(forcing_of(input).lasting == Lasting::irregular);
  }
  const Forcing late = forcing_of("if(t > 30, sin(t), 0)");
  CHECK((late.lasting == Lasting::periodic && late.last_switch == 30));
}

}  // namespace
}  // namespace regimap::test
