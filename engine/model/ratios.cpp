#include "engine/model/ratios.hpp"

#include <algorithm>

namespace regimap {
namespace {

/// The largest term of a sum is lifted to e to this power. The series of its fourth power is still far from underflow.
constexpr double kDeep = -100;

bool exists(Expr formula) { return formula.graph != nullptr; }

/// factor * exp(exponent). Without an exponent it has no species to vanish with.
struct Scaled {
  Expr factor, exponent;
};

class RatioKeeper {
 public:
  explicit RatioKeeper(const Piecewise& piecewise) : piecewise_(piecewise), graph_(*piecewise.graph) {}

  Expr run(Expr formula) {
    return rewrite({&formula, 1}, graph_, [this](Expr node, std::span<const Expr> operands) -> Expr {
      if (node.op() != Op::div) return {};
      const Scaled divisor = scaled(operands[1]);
      if (!exists(divisor.exponent)) return {};
      std::vector<Expr> exponents;
      gather(operands[0], exponents);
      if (std::ranges::none_of(exponents, exists)) return {};
      return reduced(operands[0], divisor.exponent) / divisor.factor;
    })[0];
  }

 private:
  /// A sum may be shared many times over, so only this many of its terms are looked at.
  static constexpr std::size_t kMostTerms = 4 * kMaxStates;

  static bool has_terms(Expr node) {
    return node.op() == Op::add || node.op() == Op::sub || node.op() == Op::neg || node.op() == Op::select;
  }
  static int first_term(Expr node) { return node.op() == Op::select ? 1 : 0; }

  /// The logarithm of a species, or of a power of one.
  bool is_logarithm(Expr node) const {
    if (node.op() == Op::mul) return is_logarithm(node.operand(0)) != is_logarithm(node.operand(1));
    const std::size_t state = node.input() - piecewise_.parameter_count;
    return node.op() == Op::input && state < piecewise_.state_count && piecewise_.logarithmic[state];
  }

  /// The exponent of each term, in every branch.
  void gather(Expr node, std::vector<Expr>& exponents) {
    if (exponents.size() >= kMostTerms) return void(exponents.back() = {});
    if (!has_terms(node)) return exponents.push_back(node.is(0) ? graph_.number(kAbsent) : scaled(node).exponent);
    for (int i = first_term(node); i < arity(node.op()); ++i) gather(node.operand(i), exponents);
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
      result = term.factor * make(Op::exp, exists(term.exponent) ? term.exponent - exponent : -exponent);
    }
    return reduced_[{node.id, exponent.id}] = result;
  }

  Scaled scaled(Expr node) {
    if (const auto known = scaled_.find(node.id); known != scaled_.end()) return known->second;
    const Scaled result = has_terms(node) ? scaled_sum(node) : scaled_product(node);
    return scaled_[node.id] = exists(result.exponent) ? result : Scaled{node, {}};
  }

  Scaled scaled_product(Expr node) {
    if (node.op() == Op::exp && is_logarithm(node.operand(0))) return {graph_.number(1), node.operand(0)};
    const bool like_argument = node.op() == Op::expm1 || node.op() == Op::log1p;
    if (node.op() != Op::mul && node.op() != Op::div && !like_argument) return {};
    const Scaled a = scaled(node.operand(0));
    if (!exists(a.exponent) && like_argument) return {};
    if (node.op() == Op::expm1) return {a.factor * make(Op::exprel, node.operand(0), graph_.number(0)), a.exponent};
    if (node.op() == Op::log1p) return {a.factor / make(Op::exprel, node, graph_.number(0)), a.exponent};
    if (node.op() == Op::div) return {a.factor / node.operand(1), a.exponent};
    const Scaled b = scaled(node.operand(1));
    if (exists(a.exponent) && exists(b.exponent)) return {a.factor * b.factor, a.exponent + b.exponent};
    return {a.factor * b.factor, exists(a.exponent) ? a.exponent : b.exponent};
  }

  /// The value does not depend on the exponent that is taken out, so its branches need no surfaces.
  Scaled scaled_sum(Expr node) {
    std::vector<Expr> exponents;
    gather(node, exponents);
    if (!std::ranges::all_of(exponents, exists)) return {};
    std::erase(exponents, graph_.number(kAbsent));
    std::ranges::sort(exponents, {}, &Expr::id);
    exponents.erase(std::unique(exponents.begin(), exponents.end()), exponents.end());
    if (exponents.empty()) return {};
    Expr top = exponents[0];
    for (const Expr exponent : exponents) top = select(make(Op::less, top, exponent), exponent, top);
    if (exponents.size() > 1) top = select(make(Op::less, top, graph_.number(kDeep)), top + -kDeep, graph_.number(0));
    return {reduced(node, top), top};
  }

  const Piecewise& piecewise_;
  Graph& graph_;
  std::unordered_map<std::uint32_t, Scaled> scaled_;
  std::map<std::pair<std::uint32_t, std::uint32_t>, Expr> reduced_;
};

}  // namespace

Expr keep_ratios(const Piecewise& piecewise, Expr formula) { return RatioKeeper(piecewise).run(formula); }

}  // namespace regimap
