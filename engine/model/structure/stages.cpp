#include "engine/model/structure/stages.hpp"

#include <algorithm>

namespace regimap {
namespace {

Expr both(Expr a, Expr b) { return make(Op::logical_and, a, b); }

/// Conditions on the parameters under which formulas are not negative, as long as the `positive` states are not. They
/// are sufficient, not necessary: 0 stands for "not known".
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

class StageFinder {
 public:
  explicit StageFinder(const Piecewise& lowered)
      : lowered_(lowered), graph_(*lowered.graph), inflows_(lowered.state_count) {
    for (std::size_t i = 0; i < lowered.state_count; ++i) {
      if (lowered.species[i]) listed_.insert(i);
      inflows_[i] = without(lowered.field[i], only(i));
    }
  }

  /// The unlisted states that have a loss of their own, nothing that feeds them from outside, and something to feed.
  States candidates(States among) const {
    return greatest(among - listed_, [&](std::size_t i, const States& set) {
      const auto is_fed = [&](std::size_t j) { return j != i && reads(inflows_[j], i); };
      bool feeds = false;
      for (const std::size_t j : set | listed_) feeds = feeds || is_fed(j);
      return feeds && reads(lowered_.field[i], i) && without(inflows_[i], set | listed_).is(0);
    });
  }

  States positive(const std::function<bool(Expr)>& are_typical) const {
    return greatest(States::first(lowered_.state_count) - listed_,
                    [&](std::size_t i, const States& set) { return are_typical(stays_positive(i, set)); });
  }

  Expr stays_positive(std::size_t i, const States& others) const {
    const auto not_negative = [&](Expr formula) {
      return Signs(lowered_, others | listed_, formula).not_negative(formula);
    };
    Expr condition = make(Op::less_equal, graph_.number(0), graph_.input(lowered_.state_input(i)));
    for (const Transition& transition : lowered_.transitions)
      for (const Reset& reset : transition.resets)
        if (reset.state == i) condition = both(condition, not_negative(reset.value));
    return both(condition, not_negative(inflows_[i]));
  }

 private:
  /// The largest part of `set` whose members all `belong` to it.
  template <class Belongs>
  static States greatest(States set, const Belongs& belongs) {
    for (States before; !(before == set);) {
      before = set;
      for (const std::size_t i : before)
        if (!belongs(i, set)) set.erase(i);
    }
    return set;
  }

  bool reads(Expr formula, std::size_t state) const {
    return std::ranges::binary_search(inputs_of(formula), lowered_.state_input(state));
  }

  Expr without(Expr formula, const States& states) const {
    std::unordered_map<std::size_t, Expr> zeros;
    for (const std::size_t i : states) zeros.emplace(lowered_.state_input(i), graph_.number(0));
    return substitute({&formula, 1}, zeros)[0];
  }

  const Piecewise& lowered_;
  Graph& graph_;
  States listed_;
  std::vector<Expr> inflows_;  ///< each state's rate where it is zero
};

}  // namespace

Stages find_stages(const Piecewise& lowered, const std::function<bool(Expr)>& are_typical) {
  Stages stages{{}, lowered.graph->number(1)};
  if (std::ranges::count(lowered.species, false) == 0) return stages;
  const StageFinder finder(lowered);
  const States positive = finder.positive(are_typical);
  stages.states = finder.candidates(positive);
  for (const std::size_t i : stages.states.empty() ? States() : positive)
    stages.condition = both(stages.condition, finder.stays_positive(i, positive));
  return stages;
}

}  // namespace regimap
