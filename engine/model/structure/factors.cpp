#include "engine/model/structure/factors.hpp"

#include <algorithm>
#include <cmath>

#include "engine/formula/calculus.hpp"
#include "engine/model/structure/rational_form.hpp"

namespace regimap {
namespace {

/// Nearer the root than this, a divided difference is the derivative to all digits, and a quotient might be 0/0.
constexpr double kAtTheRoot = 1e-100;
constexpr double kHighestWholePower = 64;

bool is_undefined(Expr formula) { return formula.op() == Op::number && !std::isfinite(formula.number()); }

/// Divided differences, by rules like those of derivatives, in which no nearly equal values are subtracted: each node
/// is its value at the root, plus its quotient times the distance from the root. NaN stands for a part that has no
/// rule.
class DividedDifference {
 public:
  DividedDifference(const Piecewise& piecewise, Expr state, double root, std::vector<Expr>* exponents)
      : piecewise_(piecewise),
        graph_(*piecewise.graph),
        state_(state),
        root_(graph_.number(root)),
        distance_(root == 0 ? state_ : root_ - state_),
        undefined_(graph_.number(std::nan(""))),
        exponents_(exponents) {}

  std::optional<Expr> divide(Expr formula) {
    const std::vector<Expr> nodes = reachable({&formula, 1});
    for (const Expr node : nodes) values_.emplace(node.id, value_at_root(node));
    if (!is_identically_zero(piecewise_, at(formula))) return {};
    for (const Expr node : nodes) quotients_.emplace(node.id, at(node) == node ? graph_.number(0) : quotient_of(node));
    const Expr result = over(formula);
    const std::vector<Expr> parts = reachable({&result, 1});
    return std::any_of(parts.begin(), parts.end(), is_undefined) ? std::nullopt : std::optional(result);
  }

 private:
  Expr at(Expr node) const { return values_.at(node.id); }
  Expr over(Expr node) const { return quotients_.at(node.id); }

  Expr value_at_root(Expr node) {
    const Op op = node.op();
    if (arity(op) == 0) return node == state_ ? root_ : node;
    Expr v[3];
    bool changed = false, undefined = false;
    for (int i = 0; i < arity(op); ++i) {
      v[i] = at(node.operand(i));
      changed = changed || v[i] != node.operand(i);
      undefined = undefined || is_undefined(v[i]);
    }
    if (!changed) return node;
    if (op == Op::mul && (v[0].is(0) || v[1].is(0))) return graph_.number(0);
    if (undefined || (op == Op::div && v[1].is(0)) || (op == Op::sqrt && v[0].is(0))) return undefined_;
    if (op == Op::log && v[0].op() != Op::number && is_identically_zero(piecewise_, v[0] + -1)) return graph_.number(0);
    if (op == Op::pow && v[0].is(1)) return v[0];
    if (op == Op::pow && v[0].is(0)) return is_multiple_of_base(node.operand(1)) ? v[0] : undefined_;
    const Expr value = make(op, v[0], v[1], v[2]);
    const bool cancels = (op == Op::add || op == Op::sub) && value.op() == Op::number && v[0].op() == Op::number &&
                         std::abs(value.number()) <= kCancelled * std::abs(v[0].number());
    return cancels ? graph_.number(0) : value;
  }

  bool is_multiple_of_base(Expr exponent) {
    if (exponent.op() == Op::number) return exponent.number() >= 1;
    if (exponents_ == nullptr || inputs_of(exponent).back() >= piecewise_.parameter_count) return false;
    exponents_->push_back(exponent);
    return true;
  }

  Expr quotient_of(Expr node) const {
    if (node == state_) return graph_.number(root_.is(0) ? 1 : -1);
    if (is_undefined(at(node))) return undefined_;
    const Expr a = node.operand(0), b = node.operand(1);
    switch (node.op()) {
      case Op::neg: return -over(a);
      case Op::add:
      case Op::sub: return make(node.op(), over(a), over(b));
      case Op::mul: return at(a).is(0) ? over(a) * b : at(b).is(0) ? a * over(b) : over(a) * b + at(a) * over(b);
      case Op::div: return (at(a).is(0) ? over(a) : over(a) - at(node) * over(b)) / b;
      case Op::select: {
        const Expr c = node.operand(2);
        return at(a) == a || is_identically_zero(piecewise_, at(b) - at(c)) ? select(a, over(b), over(c)) : undefined_;
      }
      case Op::sqrt: return over(a) / (node + at(node));
      case Op::pow: return quotient_of_power(node);
      default: return from_change(node, change_of_function(node));
    }
  }

  Expr quotient_of_power(Expr node) const {
    const Expr base = node.operand(0), exponent = node.operand(1);
    if (at(base) == base) return from_change(node, at(node) * make(Op::expm1, make(Op::log, base) * change(exponent)));
    if (at(exponent) != exponent) return undefined_;
    if (at(base).is(0)) return over(base) * make(Op::pow, base, exponent + -1);
    const double whole = exponent.op() == Op::number ? std::abs(exponent.number()) : 0.5;
    if (whole != std::round(whole) || whole > kHighestWholePower)
      return from_change(node, at(node) * make(Op::expm1, exponent * make(Op::log1p, change(base) / at(base))));
    Expr sum = graph_.number(1);
    for (int power = 1; power < whole; ++power) sum = sum * base + make(Op::pow, at(base), graph_.number(power));
    return exponent.number() > 0 ? over(base) * sum : -(over(base) * sum * node * at(node));
  }

  Expr change(Expr node) const { return at(node).is(0) ? node : distance_ * over(node); }

  /// A function less its value at the root, without the subtraction.
  Expr change_of_function(Expr node) const {
    const Expr a = node.operand(0);
    if (at(node).is(0) && at(a).is(0) && is_smooth_function(node.op())) return node;
    switch (node.op()) {
      case Op::exp:
      case Op::expm1: return make(Op::exp, at(a)) * make(Op::expm1, change(a));
      case Op::log: return make(Op::log1p, change(a) / at(a));
      case Op::log1p: return make(Op::log1p, change(a) / (at(a) + 1));
      case Op::logistic: return -(node * make(Op::logistic, -at(a)) * make(Op::expm1, -change(a)));
      case Op::tanh: return make(Op::tanh, change(a)) * (1 - node * at(node));
      default: return undefined_;
    }
  }

  /// The two branches agree, so the choice between them is no surface.
  Expr from_change(Expr node, Expr change) const {
    const Expr slope = substitute(std::vector{derivative(node, state_.input())}, {{state_.input(), root_}})[0];
    return select(make(Op::less, distance_, graph_.number(kAtTheRoot)), root_.is(0) ? slope : -slope,
                  change / distance_);
  }

  const Piecewise& piecewise_;
  Graph& graph_;
  Expr state_, root_, distance_, undefined_;
  std::vector<Expr>* exponents_;
  std::unordered_map<std::uint32_t, Expr> values_, quotients_;
};

Expr with_parts_times(Expr formula, std::span<const Expr> parts, Expr factor) {
  return rewrite({&formula, 1}, *formula.graph, [&](Expr node, std::span<const Expr>) {
    return std::ranges::count(parts, node) > 0 ? factor * node : Expr{};
  })[0];
}

/// Whether every term of `formula` vanishes with `parts`, so that nothing has to cancel. `factor` is a new input.
bool vanishes_term_by_term(Expr formula, std::span<const Expr> parts, Expr factor) {
  const Expr scaled = with_parts_times(formula, parts, factor);
  const std::vector<Expr> size = magnitudes({&scaled, 1}, [](Expr) { return Expr{}; });
  return substitute(size, {{factor.input(), formula.graph->number(0)}})[0].is(0);
}

}  // namespace

std::optional<Expr> divide_out(const Piecewise& piecewise, Expr formula, std::size_t state, double root,
                               std::vector<Expr>* exponents) {
  const Expr own = piecewise.graph->input(piecewise.state_input(state));
  if (root == 0)
    if (const auto plain = quotient(formula, own)) return plain;
  if (exponents != nullptr)
    if (const auto unconditional = DividedDifference(piecewise, own, root, nullptr).divide(formula))
      return unconditional;
  return DividedDifference(piecewise, own, root, exponents).divide(formula);
}

/// The parts are multiplied by a new variable. That is divided out, and then set to 1.
std::optional<Expr> as_change_from_zero(const Piecewise& piecewise, Expr formula, std::span<const Expr> parts) {
  Graph& graph = *piecewise.graph;
  const Expr factor = graph.input(piecewise.input_count());
  if (vanishes_term_by_term(formula, parts, factor)) return formula;
  const auto divided =
      DividedDifference(piecewise, factor, 0, nullptr).divide(with_parts_times(formula, parts, factor));
  if (!divided) return {};
  const Expr change = substitute({&*divided, 1}, {{factor.input(), graph.number(1)}})[0];
  return vanishes_term_by_term(change, parts, factor) ? std::optional(change) : std::nullopt;
}

}  // namespace regimap
