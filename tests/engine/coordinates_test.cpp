// Working coordinates and rewritten forms, against closed forms in long double.
#include <cmath>

#include "engine/formula/calculus.hpp"
#include "engine/formula/data_table.hpp"
#include "engine/formula/series.hpp"
#include "engine/formula/special.hpp"
#include "engine/formula/tape.hpp"
#include "engine/model/piecewise.hpp"
#include "engine/model/reader.hpp"
#include "tests/support/catch.hpp"

namespace regimap::test {
namespace {

Approx closely(long double value) { return Approx(static_cast<double>(value)).epsilon(1e-13).scale(0); }

/// A model with the parameter a = 2, whose first state has the given rate.
struct Coordinates {
  Coordinates(const std::string& rate, const std::string& more, bool assume = false, const std::string& other = "-y")
      : model(parse_model("parameters = { a = 2 }\nstates = { x = 0.25, y = 0.75 }\nequations = { x = '" + rate +
                              "', y = '" + other + "' }\n" + more,
                          "test.toml")),
        piecewise(make_piecewise(model, {.logarithms = true, .assume = assume})) {}

  double evaluate(Expr formula, double x, double y = 3, double a = 2) const {
    std::vector<double> inputs{a, x, y};
    inputs.resize(piecewise.input_count(), 1);
    double value = 0;
    Tape({&formula, 1})(inputs.data(), &value);
    return value;
  }
  double rate(double x, double y = 3) const { return evaluate(piecewise.field[0], x, y); }

  Model model;
  Piecewise piecewise;
};

const std::string kSpecies = "species = ['x']";

TEST_CASE("A species is a logarithm in any arrangement of its rate") {
  struct Case {
    const char* rate;
    double at_zero;  ///< per capita
    double at_half;
  };
  const double e = std::exp(1.0);
  for (const Case& one : {Case{"x - x^2", 1, 0.25},
                          {"y*(1 - exp(-a*x))", 6, 3 - 3 / e},
                          {"y - y/(1 + x)", 3, 1},
                          {"(x + 1)*(y + x) - y", 4, 2.25},
                          {"log(1 + a*x)", 2, std::log(2.0)},
                          {"tanh(x*y)", 3, std::tanh(1.5)},
                          {"1 - (1 + x/a)^(-a)", 1, 0.36},
                          {"sqrt(y + x) - sqrt(y)", 0.5 / std::sqrt(3.0), std::sqrt(3.5) - std::sqrt(3.0)},
                          {"exp(y - x) - exp(y)", -e * e * e, std::exp(2.5) - e * e * e},
                          {"(x + 2)^3 - 8", 12, 7.625}}) {
    CAPTURE(one.rate);
    const Coordinates coordinates(one.rate, kSpecies);
    REQUIRE(coordinates.piecewise.logarithmic[0]);
    CHECK(coordinates.rate(std::log(0.5)) == closely(one.at_half / 0.5));
    for (const double logarithm : {-40.0, -300.0, -1e4}) CHECK(coordinates.rate(logarithm) == closely(one.at_zero));
    CHECK(std::isfinite(coordinates.rate(kAbsent)));
  }
}

TEST_CASE("A ratio of what vanishes with two species keeps its digits, in any arrangement") {
  struct Case {
    const char* per_head;
    double at_zero, at_one;  ///< where x + y has these values
  };
  const double e = std::exp(1.0), light = std::log(5 / (3 + 2 / e));
  for (const Case& one : {Case{"log((3 + a)/(3 + a*exp(-(x + y))))/(x + y)", 0.4, light},
                          {"(log(3 + a) - log(3 + a*exp(-x - y)))/(x + y)", 0.4, light},
                          {"log((3 + a)/(3 + a*exp(-x - y)))/log(a/(a*exp(-x - y)))", 0.4, light},
                          {"(sqrt(a + 2) - sqrt(a + 2 - x - y))/(x + y)", 0.25, 2 - std::sqrt(3.0)},
                          {"(1 - exp(-a*x - a*y))/(x + y)", 2, 1 - 1 / (e * e)}}) {
    CAPTURE(one.per_head);
    const Coordinates coordinates("x*(" + std::string(one.per_head) + ")", "species = ['x', 'y']");
    CHECK(coordinates.rate(std::log(0.25), std::log(0.75)) == closely(one.at_one));
    for (const double logarithm : {-40.0, -300.0, -1e4})
      CHECK(coordinates.rate(logarithm, logarithm - 1) == Approx(one.at_zero).epsilon(1e-11));
  }
}

TEST_CASE("The logarithm of a multiple of a species does not underflow with it") {
  CHECK(Coordinates("x*log(a/x)", kSpecies).rate(-1e4) == closely(1e4 + std::log(2.0)));
}

TEST_CASE("A species with another source is no logarithm") {
  const char* rate = GENERATE("x + 1e-300", "x + exp(-1e6*(y - 5)^2)", "sqrt(x)", "x^a", "(1 - exp(-x))/x", "x + a - 2",
                              "if(y > 1e9, 1, x)", "(x + 1)*y - 1.000000001*y");
  CAPTURE(rate);
  CHECK_FALSE(Coordinates(rate, kSpecies).piecewise.logarithmic[0]);
}

TEST_CASE("A power is a factor in the cells whose exponent is at least 1") {
  const Coordinates hill("-x^a/(1 + x^a)", kSpecies, true);
  REQUIRE(hill.piecewise.logarithmic[0]);
  CHECK(hill.evaluate(hill.piecewise.assumed, 1, 1, 1) == 1);
  CHECK(hill.evaluate(hill.piecewise.assumed, 1, 1, 0.9) == 0);
  const Coordinates joined("-x", kSpecies, false, "x^(-a/20)*y*x");
  CHECK(joined.evaluate(joined.piecewise.field[1], kAbsent) == 0);
}

TEST_CASE("Forms near zero keep their digits") {
  const long double u = 1e-12L;
  const std::pair<const char*, long double> forms[] = {
      {"1 - exp(-x)", u - u * u / 2},         {"a*exp(x) - a", 2 * u + u * u},
      {"y - y/exp(x)", 3 * (u - u * u / 2)},  {"log(1 + x)", u - u * u / 2},
      {"sqrt(1 + x) - 1", u / 2 - u * u / 8}, {"(1 + x)^a - 1", 2 * u + u * u},
      {"1 - 1/(1 + x)", u - u * u},           {"1 - cos(x)", u * u / 2},
      {"x/(1 - exp(-x))", 1 + u / 2}};
  for (const auto& [form, value] : forms) {
    CAPTURE(form);
    CHECK(Coordinates(form, "").rate(1e-12) == closely(value));
  }
  CHECK(Coordinates("(1 + x)^a - 1", "").rate(-4) == 8);
}

TEST_CASE("0/0 forms have their limits and their series") {
  for (const char* form : {"0.01*(x - 10)/(1 - exp(-(x - 10)/10))", "(0.1 - 0.01*x)/(exp(1 - 0.1*x) - 1)",
                           "(10 - x)/(100*(exp((10 - x)/10) - 1))"}) {
    CAPTURE(form);
    const Coordinates gate("1", "", false, form);
    Series series(gate.piecewise.field, 1);
    // The Bernoulli numbers 1, 1/2, 1/6, 0, -1/30.
    const double expected[] = {0.1, 0.1 / 2e1, 0.1 / 12e2, 0, -0.1 / 720e4};
    for (int order = 0; order < 5; ++order)
      CHECK(gate.evaluate(series.coefficient(gate.piecewise.field[1], order), 10) ==
            Approx(expected[order]).epsilon(1e-12).scale(0).margin(1e-19));
  }
  CHECK(Coordinates("(1 - exp(-a*x))/x", "").rate(0) == 2);
  CHECK(Coordinates("log(1 + a*x)/x", "").rate(0) == 2);
  CHECK(std::isinf(Coordinates("(x + 1e-6)/(1 - exp(-x))", "").rate(0)));
}

TEST_CASE("A steep sigmoid does not overflow") {
  const Coordinates steep("y*exp(1000*x)/(1 + exp(1000*x))", "");
  CHECK(steep.rate(1) == 3);
  CHECK(steep.evaluate(derivative(steep.piecewise.field[0], 1), 1) == 0);
}

TEST_CASE("Shares are logits") {
  const auto [rate, capacity] = GENERATE(table<std::string, double>(
      {{"x*(1 - x)*y", 1}, {"x*y - x^2*y", 1}, {"x*(2*y - (x*2*y + (1 - x)*y))", 1}, {"x*(1 - x/100)*y", 100}}));
  CAPTURE(rate);
  const Coordinates share(rate, kSpecies, true, std::to_string(capacity) + " - x");
  REQUIRE(share.piecewise.capacities[0] == capacity);
  for (const double logit : {kAbsent, -900.0, 0.3, 50.0, -kAbsent}) CHECK(share.rate(logit) == closely(3));
  CHECK(share.evaluate(share.piecewise.field[1], 100) == closely(capacity * std::exp(-100.0L)));
  CHECK(share.evaluate(share.piecewise.assumed, capacity) == 1);
  CHECK(share.evaluate(share.piecewise.assumed, 1.01 * capacity) == 0);
}

TEST_CASE("What may pass 1, or cannot come back from it, is no share") {
  for (const char* rate : {"x*(1 - x)", "x*(1 - x - y)", "x*(1 - x/a)*y", "x*(1 - x)*y + 1e-9*x", "x*(0.2 - x)*y"})
    CHECK(Coordinates(rate, kSpecies, true).piecewise.capacities[0] == 0);
  const std::string stocking = "transitions = [{ when = 't > 1', reset = { x = 'x + 1' } }]";
  CHECK(Coordinates("x*(1 - x)*y", stocking, true).piecewise.capacities[0] == 0);
}

TEST_CASE("A repelling simplex is made neutral, and is itself unchanged") {
  const auto rate = [](bool assume, std::size_t state, double x, double y) {
    const Coordinates game("x*(-a*y + 2*a*x*y)", "", assume, "y*(-a*x + 2*a*x*y)");
    const Expr field = game.piecewise.field[state];
    if (!game.piecewise.logarithmic[state]) return game.evaluate(field, x, y);
    return (state == 0 ? x : y) * game.evaluate(field, std::log(x), std::log(y));
  };
  const auto total_rate = [&](bool assume, double x, double y) {
    return rate(assume, 0, x, y) + rate(assume, 1, x, y);
  };
  CHECK(total_rate(false, 0.5, 0.501) > 0);
  CHECK(total_rate(true, 0.25, 0.751) == Approx(0).margin(1e-15));
  CHECK(total_rate(true, 0.25, 0.5) == Approx(0).margin(1e-15));
  CHECK(rate(true, 0, 0.25, 0.75) == closely(-0.1875));
}

TEST_CASE("exprel and its derivatives match their integrals") {
  for (const double u : {-300.0, -25.0, -3.0, -1e-9, 0.0, 0.7, 12.0, 40.0}) {
    for (const int order : {0, 1, 5, 22}) {
      // Simpson's rule.
      constexpr int kPanels = 40000;
      long double sum = 0;
      for (int k = 0; k <= kPanels; ++k) {
        const double s = static_cast<double>(k) / kPanels;
        sum += (k % kPanels == 0 ? 1 : 2 + 2 * (k % 2)) * std::pow(s, order) * std::exp(u * s);
      }
      CAPTURE(u, order);
      CHECK(exprel(u, order) == Approx(static_cast<double>(sum / (3 * kPanels))).epsilon(1e-9).scale(0));
    }
  }
}

TEST_CASE("Tables interpolate, hold their ends, repeat and bound their values") {
  Graph graph;
  const auto key = [&](const DataTable& table) { return table_call(table, graph.input(0)).operand(1).number(); };
  const double line = key({"a", {0, 1, 5}, {2, 4, 0}, false, {}}), steps = key({"a", {0, 1, 5}, {2, 4, 0}, true, 6});
  const double ring = key({"a", {0, 1, 5}, {2, 4, 0}, false, 6}), saw = key({"a", {1, 3}, {0, 1}, false, 2});
  for (const auto& [at, value] : {std::pair{-9.0, 2.0}, {0.5, 3}, {1, 4}, {4, 1}, {1e9, 0}})
    CHECK(table_value(at, line) == value);
  for (const auto& [at, value] : {std::pair{-0.5, 0.0}, {0.99, 2}, {1, 4}, {601, 4}, {606, 2}})
    CHECK(table_value(at, steps) == value);
  CHECK(table_value(-0.5, ring) == 1);
  CHECK(table_value(3, saw) == 0);
  CHECK(table_range(0.5, 3, line) == std::pair(2.0, 4.0));
  CHECK(table_range(6, INFINITY, line) == std::pair(0.0, 0.0));
  CHECK(table_range(-INFINITY, INFINITY, line) == std::pair(0.0, 4.0));
  CHECK(table_range(2.5, 3.5, saw) == std::pair(0.0, 1.0));
  CHECK(table_range(7, INFINITY, ring) == std::pair(0.0, 4.0));
}

}  // namespace
}  // namespace regimap::test
