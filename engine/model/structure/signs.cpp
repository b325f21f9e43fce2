#include "engine/model/structure/signs.hpp"

namespace regimap {
namespace {

class Signs {
 public:
  Signs(const Piecewise& lowered, const States& positive, Expr formula) : lowered_(lowered), graph_(*lowered.graph) {
    for (const Expr node : reachable({&formula, 1})) {
      Facts facts{node.op() != Op::input || node.input() < lowered.parameter_count, {}, {}};
      for (int k = 0; k < arity(node.op()); ++k) facts.constant = facts.constant && of(node.operand(k)).constant;
      facts.condition = facts.constant ? make(Op::less_equal, graph_.number(0), node) : condition(node, positive);
      facts.range = facts.constant ? Range{node, node} : range(node);
      if (facts.range)
        facts.condition =
            make(Op::logical_or, facts.condition, make(Op::less_equal, graph_.number(0), facts.range->low));

      facts_.emplace(node.id, facts);
    }
  }

  Expr not_negative(Expr formula) const { return of(formula).condition; }

 private:
  /// Constant bounds.
  struct Range {
    Expr low, high;
  };
  struct Facts {
    bool constant;
    Expr condition;
    std::optional<Range> range;
  };

  const Facts& of(Expr node) const { return facts_.at(node.id); }

  static Range hull(const Range& a, const Range& b) {
    return {make(Op::min, a.low, b.low), make(Op::max, a.high, b.high)};
  }
  static Range between(Expr a, Expr b) { return hull({a, a}, {b, b}); }

  /// Of seasons, switches and what is made of them.
  std::optional<Range> range(Expr node) const {
    const Op op = node.op();
    if (op == Op::sin || op == Op::cos || op == Op::tanh) return Range{graph_.number(-1), graph_.number(1)};
    if (op == Op::logistic || op == Op::less || op == Op::less_equal) return Range{graph_.number(0), graph_.number(1)};
    if (arity(op) == 0) return {};
    const std::optional<Range>&a = of(node.operand(op == Op::select ? 1 : 0)).range,
          &b = of(node.operand(arity(op) - 1)).range;
    if (!a || !b) return {};
    switch (op) {
      case Op::neg: return Range{-a->high, -a->low};
      case Op::add: return Range{a->low + b->low, a->high + b->high};
      case Op::sub: return Range{a->low - b->high, a->high - b->low};
      case Op::mul:
        return hull(between(a->low * b->low, a->low * b->high), between(a->high * b->low, a->high * b->high));
      case Op::div: return b->low == b->high ? std::optional(between(a->low / b->low, a->high / b->low)) : std::nullopt;
      case Op::min:
      case Op::max:
      case Op::select: return hull(*a, *b);
      default: return {};
    }
  }

  Expr condition(Expr node, const States& positive) const {
    const auto operand = [&](int k) { return of(node.operand(k)).condition; };
    switch (node.op()) {
      case Op::input: {
        const std::size_t state = node.input() - lowered_.parameter_count;
        return graph_.number(state < lowered_.state_count ? static_cast<double>(has(positive, state)) : 0);
      }
      case Op::exp:
      case Op::sqrt:
      case Op::abs:
      case Op::logistic:
      case Op::less:
      case Op::less_equal: return graph_.number(1);
      case Op::pow:
      case Op::tanh: return operand(0);
      case Op::add:
      case Op::mul:
      case Op::div:
      case Op::min: return both(operand(0), operand(1));
      case Op::max: return make(Op::logical_or, operand(0), operand(1));
      case Op::select: return both(operand(1), operand(2));
      default: return graph_.number(0);
    }
  }

  const Piecewise& lowered_;
  Graph& graph_;
  std::unordered_map<std::uint32_t, Facts> facts_;
};

}  // namespace

Expr not_negative(const Piecewise& lowered, const States& positive, Expr formula) {
  return Signs(lowered, positive, formula).not_negative(formula);
}

}  // namespace regimap
