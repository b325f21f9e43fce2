#include "engine/model/ratios.hpp"

#include <algorithm>

#include "engine/model/sliding.hpp"

namespace regimap {
namespace {

/// In e-folds: a term takes over as the measure of a sum once it is this much larger. Symmetric rest points, where
/// terms are equal, then lie well within one branch. Exponents jump by this, which a step's limits must allow.
constexpr double kTakeOver = 1.7;
/// So many branches of that choice are subtracted one by one, which keeps interval bounds tight.
constexpr int kSeparateBranches = 3;

bool exists(Expr formula) { return formula.graph != nullptr; }

/// factor * exp(exponent). Without an exponent it has none of the exponentials in question.
struct Scaled {
  Expr factor, exponent;
};

Expr difference(Expr exponent, Expr top, int branches = kSeparateBranches) {
  if (exponent == top || top.op() != Op::select || branches == 0) return exponent - top;
  return select(top.operand(0), exponent - top.operand(1), difference(exponent, top.operand(2), branches - 1));
}

class RatioKeeper {
 public:
  RatioKeeper(const Piecewise& piecewise, Exponentials kind)
      : piecewise_(piecewise), graph_(*piecewise.graph), typed_(kind == Exponentials::typed) {}

  Expr run(Expr formula) {
    return rewrite({&formula, 1}, graph_, [this](Expr node, std::span<const Expr> operands) -> Expr {
      if (node.op() == Op::div) return quotient(operands[0], scaled(operands[1]));
      if (node.op() != Op::log && node.op() != Op::log1p) return {};
      const Scaled sum = scaled(operands[0]);
      if (!exists(sum.exponent) || !moves(sum.exponent)) return {};
      if (node.op() == Op::log) return sum.exponent + make(Op::log, sum.factor);
      // A product may vanish with a species, which the form that it has lets a ratio see.
      return typed_ && (has_terms(operands[0]) || !moves(sum.factor)) ? softplus(sum) : Expr{};
    })[0];
  }

 private:
  /// A sum may be shared many times over, so only this many of its terms are looked at.
  static constexpr std::size_t kMostTerms = 4 * kMaxStates;

  static bool has_terms(Expr node) {
    return node.op() == Op::add || node.op() == Op::sub || node.op() == Op::neg || node.op() == Op::select;
  }
  static int first_term(Expr node) { return node.op() == Op::select ? 1 : 0; }

  Expr quotient(Expr dividend, const Scaled& divisor) {
    if (!exists(divisor.exponent) || !moves(divisor.exponent)) return {};
    std::vector<Scaled> terms;
    gather(dividend, terms);
    if (!typed_ && std::ranges::none_of(terms, exists, &Scaled::exponent)) return {};
    return reduced(dividend, divisor.exponent) / divisor.factor;
  }

  /// log(1 + z)
  Expr softplus(const Scaled& z) const {
    const Expr zero = graph_.number(0), large = make(Op::less, graph_.number(kTakeOver), z.exponent);
    const Expr top = select(large, z.exponent, zero), rest = z.factor * make(Op::exp, select(large, zero, z.exponent));
    return select(large, top + make(Op::log, rest + make(Op::exp, -top)), make(Op::log1p, rest));
  }

  bool moves(Expr node) const { return !moving_inputs(piecewise_, node).empty(); }

  /// The logarithm of a species, or of a power of one.
  bool is_logarithm(Expr node) const {
    if (node.op() == Op::mul) return is_logarithm(node.operand(0)) != is_logarithm(node.operand(1));
    const std::size_t state = node.input() - piecewise_.parameter_count;
    return node.op() == Op::input && state < piecewise_.state_count && piecewise_.logarithmic[state];
  }

  /// The terms of every branch.
  void gather(Expr node, std::vector<Scaled>& terms) {
    if (terms.size() >= kMostTerms) return void(terms.back() = {});
    if (!has_terms(node)) return node.is(0) ? void() : terms.push_back(scaled(node));
    for (int i = first_term(node); i < arity(node.op()); ++i) gather(node.operand(i), terms);
  }

  /// node * exp(-exponent)
  Expr reduced(Expr node, Expr exponent) {
    if (const auto known = reduced_.find({node.id, exponent.id}); known != reduced_.end()) return known->second;
    Expr operands[3] = {node.operand(0)}, result;
    if (has_terms(node)) {
      for (int i = first_term(node); i < arity(node.op()); ++i) operands[i] = reduced(node.operand(i), exponent);
      result = make(node.op(), operands[0], operands[1], operands[2]);
    } else {
      const Scaled term = scaled(node);
      result =
          term.factor * make(Op::exp, difference(exists(term.exponent) ? term.exponent : graph_.number(0), exponent));
    }
    return reduced_[{node.id, exponent.id}] = result;
  }

  Scaled scaled(Expr node) {
    if (const auto known = scaled_.find(node.id); known != scaled_.end()) return known->second;
    const Scaled result = has_terms(node) ? scaled_sum(node) : scaled_product(node);
    return scaled_[node.id] = exists(result.exponent) ? result : Scaled{node, {}};
  }

  Scaled scaled_product(Expr node) {
    if (node.op() == Op::exp && (typed_ || is_logarithm(node.operand(0)))) return {graph_.number(1), node.operand(0)};
    if (node.op() == Op::pow && node.operand(1).op() == Op::number) {
      const Scaled base = scaled(node.operand(0));
      if (!exists(base.exponent)) return {};
      return {make(Op::pow, base.factor, node.operand(1)), node.operand(1) * base.exponent};
    }
    const bool like_argument = !typed_ && (node.op() == Op::expm1 || node.op() == Op::log1p);
    if (node.op() != Op::mul && node.op() != Op::div && !like_argument) return {};
    const Scaled a = scaled(node.operand(0));
    if (like_argument && !exists(a.exponent)) return {};
    if (node.op() == Op::expm1) return {a.factor * make(Op::exprel, node.operand(0), graph_.number(0)), a.exponent};
    if (node.op() == Op::log1p) return {a.factor / make(Op::exprel, node, graph_.number(0)), a.exponent};
    if (node.op() == Op::div) return {a.factor / node.operand(1), a.exponent};
    const Scaled b = scaled(node.operand(1));
    const Expr exponent = !exists(a.exponent) ? b.exponent : exists(b.exponent) ? a.exponent + b.exponent : a.exponent;
    return {a.factor * b.factor, exponent};
  }

  /// The value does not depend on the exponent that is taken out, so its branches need no surfaces. Each exponential
  /// that is left is a share of the sum, whose growth limits the step.
  Scaled scaled_sum(Expr node) {
    std::vector<Scaled> terms;
    gather(node, terms);
    const auto count = static_cast<std::size_t>(std::ranges::count_if(terms, exists, &Scaled::exponent));
    if (count == 0 || (!typed_ && count < terms.size())) return {};
    std::vector<Expr> exponents;
    exponents.reserve(terms.size());
    for (const Scaled& term : terms) exponents.push_back(exists(term.exponent) ? term.exponent : graph_.number(0));
    std::ranges::sort(exponents, {}, &Expr::id);
    exponents.erase(std::unique(exponents.begin(), exponents.end()), exponents.end());
    Expr top = exponents[0];
    for (const Expr exponent : std::span(exponents).subspan(1))
      top = select(make(Op::less, top + kTakeOver, exponent), exponent, top);
    return {reduced(node, top), top};
  }

  const Piecewise& piecewise_;
  Graph& graph_;
  bool typed_;
  std::unordered_map<std::uint32_t, Scaled> scaled_;
  std::map<std::pair<std::uint32_t, std::uint32_t>, Expr> reduced_;
};

}  // namespace

Expr keep_ratios(const Piecewise& piecewise, Expr formula, Exponentials kind) {
  return RatioKeeper(piecewise, kind).run(formula);
}

}  // namespace regimap
