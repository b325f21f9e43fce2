#include <fmt/core.h>

#include <cmath>
#include <numbers>
#include <random>

#include "engine/formula/parser.hpp"
#include "engine/formula/printer.hpp"
#include "engine/formula/tape.hpp"
#include "tests/input/refusal.hpp"

namespace regimap::test {
namespace {

constexpr double kX = 3, kY = -0.5, kLambda = 2;

class Formulas {
 public:
  Formulas() {
    for (const std::string& name : names_) scope_.names.emplace(name, graph_.input(scope_.names.size()));
  }
  Expr read(const std::string& text) { return scope_.formula(formula_entry("f", text, "here")); }
  std::string printed(const std::string& text) { return to_text(read(text), names_, 100000); }
  double value(const std::string& text) {
    const Expr formula = read(text);
    const double inputs[] = {kX, kY, kLambda};
    double result = 0;
    Tape({&formula, 1})(inputs, &result);
    return result;
  }
  void check(const std::vector<std::pair<std::string, double>>& cases) {
    for (const auto& [text, wanted] : cases) {
      INFO(text);
      CHECK(value(text) == Approx(wanted).epsilon(1e-14));
    }
  }

 private:
  std::vector<std::string> names_{"x", "y", "lambda"};
  Graph graph_;
  Scope scope_{graph_};
};

/// A random formula, fully parenthesised, and its value by C++'s own arithmetic.
std::pair<std::string, double> random_formula(std::mt19937& random, int depth) {
  const std::pair<std::string, double> leaves[] = {{"x", kX}, {"y", kY}, {"lambda", kLambda}, {"(-1.5)", -1.5}};
  if (depth == 0) return leaves[random() % 4];
  const auto [a, u] = random_formula(random, depth - 1);
  const auto [b, v] = random_formula(random, static_cast<int>(random() % depth));
  switch (random() % 8) {
    case 0: return {"(" + a + "+" + b + ")", u + v};
    case 1: return {"(" + a + "-" + b + ")", u - v};
    case 2: return {"(" + a + "*" + b + ")", u * v};
    case 3: return {"(" + a + "/(2+cos(" + b + ")))", u / (2 + std::cos(v))};
    case 4: return {"(-" + a + ")", -u};
    case 5: return {"((2+sin(" + a + "))^(-tanh(" + b + ")))", std::pow(2 + std::sin(u), -std::tanh(v))};
    case 6: return {"(" + a + "^2)", u * u};
    default: return {"max(" + a + "," + b + ")", std::max(u, v)};
  }
}

}  // namespace

TEST_CASE("operators bind as in mathematics") {
  Formulas().check({{"1 + x*2", 7},
                    {"x - 1 - 1", 1},
                    {"12/x/2", 2},
                    {"12/x*2", 8},
                    {"-x^2", -9},
                    {"lambda^x^2", 512},
                    {"lambda**-1", 0.5},
                    {"x*-y", 1.5},
                    {".5e1 + 2. + 1E-1", 7.1},
                    {"1 < x < 2", 0},
                    {"1 < x <= 3", 1},
                    {"x > 0 or y > 0 and y > 1", 1},
                    {"not x > 4 and y > 0", 0},
                    {"x == 3 && y != 3", 1}});
}

TEST_CASE("functions have their usual values") {
  Formulas().check({{"exp(y) + log(x) + sqrt(x)", std::exp(kY) + std::log(kX) + std::sqrt(kX)},
                    {"sin(x)*cos(y)/tan(x)", std::sin(kX) * std::cos(kY) / std::tan(kX)},
                    {"tanh(y) + atan(x) + pi", std::tanh(kY) + std::atan(kX) + std::numbers::pi},
                    {"sinh(y) + cosh(x)", std::sinh(kY) + std::cosh(kX)},
                    {"log10(x)", std::log10(kX)},
                    {"if(x > y, 1, 2) + 10*if(x - 3, 1, 2)", 21},
                    {"sign(y) + 10*sign(x) + 100*sign(x - 3)", 9},
                    {"heav(y) + 10*heav(x - 3)", 10},
                    {"abs(y) + min(x, 7, y) + max(x, y)", 3},
                    {"clamp(x, 0, lambda) + clamp(y, 0, 1)", 2},
                    {"floor(y) + 10*ceil(x + y)", 29},
                    {"mod(y, lambda)", 1.5}});
}

TEST_CASE("formulas pasted from a paper are read") {
  Formulas().check({{"λ·x − y", 6.5}, {"𝑥² × 𝜆⁻¹", 4.5}, {"x\u00A0≥\u20093", 1}, {"2*π", 2 * std::numbers::pi}});
}

TEST_CASE("the inverse and special functions agree with the C library") {
  Formulas().check({{"asin(y)", std::asin(kY)},
                    {"acos(y)", std::acos(kY)},
                    {"asinh(y)", std::asinh(kY)},
                    {"acosh(x)", std::acosh(kX)},
                    {"atanh(y)", std::atanh(kY)},
                    {"erf(y)", std::erf(kY)},
                    {"expm1(1e-20*x)", 1e-20 * kX},
                    {"log1p(1e-20*x)", 1e-20 * kX},
                    {"log2(x)", std::log2(kX)},
                    {"round(x + 0.4) + 10*round(3*y - 0.1) + 100*round(x + y)", 283}});
  for (const int across : {-2, 0, 1})
    for (const int up : {-2, 0, 1})
      Formulas().check({{fmt::format("atan2({}*x, {}*lambda)", up, across), std::atan2(up * kX, across * kLambda)}});
}

TEST_CASE("formulas pasted from other languages are read") {
  Formulas().check({{"ifelse(x > 1 & y > 0, 1, 2) + pmax(x, y)", 5},
                    {"ifelse(x < 1 | !(y > 0), TRUE, FALSE)", 1},
                    {"np.exp(y)*np.pi + math.e", std::exp(kY) * std::numbers::pi + std::numbers::e},
                    {"np.where((x > 0) & (y < 0), np.maximum(x, 4), 0) + np.clip(x, 0, 1)", 5},
                    {"np.arctan(x) + np.heaviside(x - 3, 0.25)", std::atan(kX) + 0.25},
                    {"x.^2 .* y ./ lambda + 2.^x;", 5.75},
                    {"(x ~= 3) + x + ...\n ~(y > 0)", 4},
                    {"Heaviside(x) + 10*heaviside(y) + 100*Heaviside(x - 3)", 51},
                    {"Exp(0*x) + Max(x, y) + UnitStep(x - 3) + Pi", 5 + std::numbers::pi},
                    {"x*[1 - y]", 4.5},
                    {R"($\lambda \cdot x^{2} - \frac{x + 1}{\lambda}$)", 16},
                    {R"(1/\frac{\frac{x}{2}}{y}\times\left(1 + \left|y\right|\right))", -0.5},
                    {R"(\sqrt{x + 1} + \exp(0)\, + (x \geq 3))", 4}});
}

TEST_CASE("a pasted formula that cannot be read is told what to write") {
  Formulas formulas;
  check_refused({{"x > 0 ? 1 : 2", "here", "if(c, a, b)"},
                 {"1 if x > 0 else 2", "here", "if(c, a, b)"},
                 {"if (x > 0) 1 else 2", "here", "if(condition, a, b)"},
                 {"Sin[x]", "here", "write sin(x)"},
                 {"x[t]", "here", "write x alone"},
                 {"x(t)", "here", "write x alone"},
                 {"x(t - 1)", "here", "delays"},
                 {"x[1]", "here", "no vectors"},
                 {"sin(time)", "here", "write t for time"},
                 {"x %% 2", "here", "mod(a, b)"},
                 {"x // 2", "here", "floor(a/b)"},
                 {"log(x, 2)", "here", "log(x)/log(base)"},
                 {"LOG(x)", "here", "natural"},
                 {"atan(y, x)", "here", "atan2(y, x)"},
                 {"fmod(x, 2)", "here", "sign of b"},
                 {"dx <- x*y", "here", "what follows <-"},
                 {"dx = x*y", "here", "right-hand side"},
                 {"!x > 1", "here", "not (...)"},
                 {"y|x| + 1", "here", "abs(x)"},
                 {"math.lambda", "here", "unknown name 'math'"},
                 {"x; y", "here", "one formula"},
                 {R"(\lambda x)", "here", "write * to multiply"},
                 {R"(x\lambda)", "here", "write * to multiply"},
                 {R"(\frac{x}y)", "here", "\\frac{a}{b}"},
                 {R"(\bar{x})", "here", "LaTeX"},
                 {"x_{y+1}", "here", "unknown function"}},
                [&](const std::string& text) { formulas.read(text); });
}

TEST_CASE("a bad formula is told its fault") {
  Formulas formulas;
  check_refused({{"", "here", "is empty"},
                 {"x +", "here", "missing at the end"},
                 {"(x + y", "here", "')' is missing"},
                 {"2x", "here", "write * to multiply"},
                 {"x(1 - y)", "here", "write * to multiply"},
                 {"λxy", "here", "write lambda*x*y"},
                 {"0,5*x", "here", "decimal point"},
                 {"if(x = 1, 1, 2)", "here", "compare with =="},
                 {"lamda*x", "here", "did you mean 'lambda'?"},
                 {"X", "here", "case-sensitive"},
                 {"sqr(x)", "here", "did you mean 'sqrt'?"},
                 {"if(x > 1, 2)", "here", "takes 3 arguments, not 2"},
                 {"e^x", "here", "exp(x)"},
                 {"x + 1/0", "here", "not finite"},
                 {"1e999", "here", "out of range"},
                 {repeated("(", 100000) + "x", "here", "limit of 200"},
                 {repeated("-", 100000) + "x", "here", "limit of 200"},
                 {repeated("x*@.5 + ", 40000) + "1", "here", "limit of 100000 operations"}},
                [&](const std::string& text) { formulas.read(text); });
}

TEST_CASE("a long sum is not a deep formula") { CHECK(Formulas().value(repeated("x + ", 20000) + "0") == 60000); }

TEST_CASE("the printer keeps only the parentheses that matter") {
  Formulas formulas;
  for (const char* text : {"x - (y - 1)", "x/(y*lambda)", "(x^y)^2", "(-x)^2", "x < 1 and (y < 1 or y < x)"})
    CHECK(formulas.printed("((" + std::string(text) + "))") == text);
}

TEST_CASE("random formulas keep their value through reading and printing") {
  std::mt19937 random(1);
  for (int trial = 0; trial < 500; ++trial) {
    Formulas formulas;
    const auto [text, wanted] = random_formula(random, 4);
    INFO(text << " printed as " << formulas.printed(text));
    REQUIRE(formulas.value(text) == Approx(wanted).epsilon(1e-10).margin(1e-10));
    REQUIRE(formulas.value(formulas.printed(text)) == Approx(wanted).epsilon(1e-10).margin(1e-10));
  }
}

}  // namespace regimap::test
