// Taylor coefficients against series that are known in closed form.
#include "engine/formula/series.hpp"

#include <cmath>

#include "engine/formula/tape.hpp"
#include "tests/support/catch.hpp"

namespace regimap::test {
namespace {

constexpr int kOrder = 16;

/// The sum at time `h` of the series of formula(x), where x' = 1 + x^2 from x(0) = tan(0.3).
template <class Formula>
double summed(const Formula& formula, double h) {
  Graph graph;
  const Expr x = graph.input(0);
  Series series(std::vector{x * x + 1}, 0);
  std::vector<Expr> coefficients;
  for (int order = 0; order <= kOrder; ++order) coefficients.push_back(series.coefficient(formula(x), order));
  const double inputs[] = {std::tan(0.3), 0};
  std::vector<double> values(coefficients.size());
  const Tape tape(coefficients);
  tape(inputs, values.data());
  double sum = 0;
  for (int order = kOrder; order >= 0; --order) sum = sum * h + values[order];
  return sum;
}

TEST_CASE("Every smooth function's series sums to its value along the solution") {
  const Op op = GENERATE(Op::exp, Op::log, Op::sqrt, Op::sin, Op::cos, Op::tan, Op::tanh, Op::atan);
  CAPTURE(static_cast<int>(op));
  CHECK(summed([&](Expr x) { return make(op, x); }, 0.03) == Approx(apply(op, std::tan(0.33), 0, 0)).epsilon(1e-13));
}

TEST_CASE("Quotients and powers expand, whichever operand moves") {
  const double x = std::tan(0.33);
  const auto exactly = [](double value) { return Approx(value).epsilon(1e-13); };
  CHECK(summed([](Expr y) { return y * y / (y + 2); }, 0.03) == exactly(x * x / (x + 2)));
  CHECK(summed([](Expr y) { return make(Op::pow, y, y.graph->number(-1.5)); }, 0.03) == exactly(std::pow(x, -1.5)));
  CHECK(summed([](Expr y) { return make(Op::pow, y + 1, y); }, 0.03) == exactly(std::pow(x + 1, x)));
}

TEST_CASE("The error of a truncated series falls with the next power of the step") {
  const auto error = [](double h) { return std::tan(0.3 + h) - summed([](Expr x) { return x; }, h); };
  // The tail is geometric, with the distance to the pole of the tangent as its radius.
  const double radius = std::acos(0.0) - 0.3, tails = (radius - 0.25) / (radius - 0.5);
  CHECK(std::log2(error(0.5) / error(0.25) / tails) == Approx(kOrder + 1).margin(0.01));
}

}  // namespace
}  // namespace regimap::test
