#include "engine/model/structure/stages.hpp"

#include <algorithm>

#include "engine/model/structure/signs.hpp"

namespace regimap {
namespace {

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
    const States positive = others | listed_;
    Expr condition = make(Op::less_equal, graph_.number(0), graph_.input(lowered_.state_input(i)));
    for (const Transition& transition : lowered_.transitions)
      for (const Reset& reset : transition.resets)
        if (reset.state == i) condition = both(condition, not_negative(lowered_, positive, reset.value));
    return both(condition, not_negative(lowered_, positive, inflows_[i]));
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
