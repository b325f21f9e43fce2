#include "engine/formula/functions.hpp"

#include <limits>
#include <numbers>

namespace regimap {
namespace {

using Operands = std::span<const Expr>;

Expr expand_if(Operands a) { return select(as_condition(a[0]), a[1], a[2]); }

Expr expand_sign(Operands a) {
  Graph& graph = *a[0].graph;
  const Expr zero = graph.number(0), negative = make(Op::less, a[0], zero), positive = make(Op::less, zero, a[0]);
  const Expr otherwise = select(negative, graph.number(-1), zero);
  return select(positive, graph.number(1), otherwise);
}

Expr expand_heav(Operands a) {
  const Expr zero = a[0].graph->number(0), one = a[0].graph->number(1);
  return select(make(Op::less_equal, zero, a[0]), one, zero);
}

/// At zero it is the second argument, as in NumPy, or else a half, as in MATLAB and SymPy.
Expr expand_heaviside(Operands a) {
  Graph& graph = *a[0].graph;
  const Expr zero = graph.number(0), at_zero = a.size() > 1 ? a[1] : graph.number(0.5);
  const Expr otherwise = select(make(Op::less, a[0], zero), zero, at_zero);
  return select(make(Op::less, zero, a[0]), graph.number(1), otherwise);
}

/// By the tangent of half the angle, which has no pole on the y axis as atan(y/x) has. The cut becomes a surface.
Expr expand_atan2(Operands a) {
  Graph& graph = *a[0].graph;
  const Expr y = a[0], x = a[1], zero = graph.number(0), pi = graph.number(std::numbers::pi);
  const Expr radius = make(Op::sqrt, x * x + y * y);
  const Expr right = 2 * make(Op::atan, y / (radius + x + std::numeric_limits<double>::min()));
  const Expr left = select(make(Op::less_equal, zero, y), pi, -pi) - 2 * make(Op::atan, y / (radius - x));
  return select(make(Op::less_equal, zero, x), right, left);
}

Expr expand_round(Operands a) { return make(Op::floor, a[0] + 0.5); }
Expr expand_log2(Operands a) { return make(Op::log, a[0]) / a[0].graph->number(std::numbers::ln2); }

Expr expand_mod(Operands a) { return a[0] - a[1] * make(Op::floor, a[0] / a[1]); }

Expr expand_ceil(Operands a) { return -make(Op::floor, -a[0]); }
Expr expand_log10(Operands a) { return make(Op::log, a[0]) / a[0].graph->number(std::numbers::ln10); }
Expr expand_cosh(Operands a) { return 0.5 * (make(Op::exp, a[0]) + make(Op::exp, -a[0])); }
/// The difference of two exponentials would cancel near zero.
Expr expand_sinh(Operands a) { return make(Op::tanh, a[0]) * expand_cosh(a); }

constexpr Function kFunctions[] = {
    {"exp", 1, Op::exp},
    {"log", 1, Op::log},
    {"ln", 1, Op::log},
    {"sqrt", 1, Op::sqrt},
    {"sin", 1, Op::sin},
    {"cos", 1, Op::cos},
    {"tan", 1, Op::tan},
    {"tanh", 1, Op::tanh},
    {"atan", 1, Op::atan},
    {"asin", 1, Op::asin},
    {"acos", 1, Op::acos},
    {"asinh", 1, Op::asinh},
    {"acosh", 1, Op::acosh},
    {"atanh", 1, Op::atanh},
    {"erf", 1, Op::erf},
    {"expm1", 1, Op::expm1},
    {"log1p", 1, Op::log1p},
    {"pow", 2, Op::pow},
    {"abs", 1, Op::abs},
    {"min", 2, Op::min},
    {"max", 2, Op::max},
    {"clamp", 3, Op::clamp},
    {"floor", 1, Op::floor},
    {"if", 3, Op::select, expand_if},
    {"sign", 1, Op::select, expand_sign},
    {"heav", 1, Op::select, expand_heav},
    {"mod", 2, Op::floor, expand_mod},
    {"ceil", 1, Op::floor, expand_ceil},
    {"log10", 1, Op::log, expand_log10},
    {"log2", 1, Op::log, expand_log2},
    {"round", 1, Op::floor, expand_round},
    {"atan2", 2, Op::atan, expand_atan2},
    {"heaviside", 1, Op::select, expand_heaviside},
    {"sinh", 1, Op::exp, expand_sinh},
    {"cosh", 1, Op::exp, expand_cosh},
};

}  // namespace

std::size_t Function::most_arguments() const {
  if (op == Op::min || op == Op::max) return std::numeric_limits<std::size_t>::max();
  return expansion == expand_heaviside ? 2 : arguments;
}

Expr Function::operator()(std::span<const Expr> operands) const {
  if (expansion != nullptr) return expansion(operands);
  if (arguments == 1) return make(op, operands[0]);
  if (arguments == 3) return make(op, operands[0], operands[1], operands[2]);
  Expr result = operands[0];
  for (const Expr operand : operands.subspan(1)) result = make(op, result, operand);
  return result;
}

std::span<const Function> functions() { return kFunctions; }

bool is_logical(Expr formula) {
  const Op op = formula.op();
  return op == Op::logical_not || (op >= Op::less && op <= Op::logical_or) || formula.is(0) || formula.is(1);
}

bool is_truth_value(Expr formula) {
  if (formula.op() != Op::select) return is_logical(formula);
  const auto may_be = [](Expr branch) { return is_logical(branch) || branch.op() == Op::select; };
  return may_be(formula.operand(1)) && may_be(formula.operand(2));
}

Expr as_condition(Expr formula) {
  if (is_truth_value(formula)) return formula;
  return make(Op::logical_not, make(Op::equal, formula, formula.graph->number(0)));
}

}  // namespace regimap
