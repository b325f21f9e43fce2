#include "engine/model/sliding.hpp"

#include <algorithm>

#include "engine/formula/calculus.hpp"
#include "engine/model/proportion.hpp"

namespace regimap {
namespace {

/// `formula` without its sign, and without factors that stand still.
Expr moving_part(const Piecewise& piecewise, Expr formula) {
  for (;;) {
    const Op op = formula.op();
    const auto still = [&](int which) { return moving_inputs(piecewise, formula.operand(which)).empty(); };
    if (op == Op::neg || op == Op::abs || ((op == Op::mul || op == Op::div) && still(1))) {
      formula = formula.operand(0);
    } else if (op == Op::mul && still(0)) {
      formula = formula.operand(1);
    } else {
      return formula;
    }
  }
}

std::vector<Expr> field_below(const Piecewise& piecewise, std::size_t surface) {
  Graph& graph = *piecewise.graph;
  std::unordered_map<std::size_t, Expr> sides{{piecewise.side_input(surface), graph.number(-1)}};
  const auto inputs = moving_inputs(piecewise, piecewise.surfaces[surface].guard);
  for (std::size_t other = 0; other < piecewise.surfaces.size(); ++other) {
    if (other == surface || moving_inputs(piecewise, piecewise.surfaces[other].guard) != inputs) continue;
    const Expr side = graph.input(piecewise.side_input(other));
    sides.emplace(side.input(), select(make(Op::less, graph.number(1), make(Op::abs, side)), -side, side));
  }
  return without_roots(piecewise, piecewise.surfaces[surface].guard, substitute(piecewise.field, sides));
}

Expr without_shared_terms(Expr a, Expr b) {
  std::vector<std::pair<Expr, double>> pending{{b, -1}, {a, 1}}, terms;
  // The bound keeps sums that share subsums from being unfolded exponentially.
  for (int unfolded = 0; !pending.empty(); ++unfolded) {
    const Expr term = pending.back().first;
    const double sign = pending.back().second;
    pending.pop_back();
    if ((term.op() == Op::add || term.op() == Op::sub) && unfolded < 1000) {
      pending.emplace_back(term.operand(1), term.op() == Op::add ? sign : -sign);
      pending.emplace_back(term.operand(0), sign);
    } else if (term.op() == Op::neg) {
      pending.emplace_back(term.operand(0), -sign);
    } else if (const auto twin = std::find(terms.begin(), terms.end(), std::pair(term, -sign)); twin != terms.end()) {
      terms.erase(twin);
    } else {
      terms.emplace_back(term, sign);
    }
  }
  Expr sum = a.graph->number(0);
  for (const auto& [term, sign] : terms) sum = sum + sign * term;
  return sum;
}

/// The factors of a product, or of the first term of a sum.
std::vector<Expr> leading_factors(Expr formula) {
  std::vector<Expr> factors, pending{formula};
  while (!pending.empty() && factors.size() < 16) {
    const Expr node = pending.back();
    const Op op = node.op();
    pending.pop_back();
    factors.push_back(node);
    if (op == Op::neg || (op >= Op::add && op <= Op::div)) pending.push_back(node.operand(0));
    if (op == Op::mul) pending.push_back(node.operand(1));
  }
  return factors;
}

/// The field `below`, plus as much of `jump` as keeps `held` constant. Only the jump's direction matters.
std::vector<Expr> holding(const Piecewise& piecewise, Expr held, std::vector<Expr> below, std::vector<Expr> jump) {
  jump = direction_of(piecewise, std::move(jump));
  const Expr amount = -(piecewise.rates({&held, 1}, below)[0] / rate_along(piecewise, held, jump));
  for (std::size_t state = 0; state < below.size(); ++state) below[state] = below[state] + amount * jump[state];
  return below;
}

}  // namespace

std::vector<std::size_t> moving_inputs(const Piecewise& piecewise, Expr formula) {
  std::vector<std::size_t> inputs = inputs_of(formula);
  std::erase_if(inputs, [&](std::size_t i) { return i < piecewise.parameter_count || i > piecewise.time_input(); });
  return inputs;
}

std::vector<Expr> without_roots(const Piecewise& piecewise, Expr quantity, std::span<const Expr> formulas) {
  Graph& graph = *piecewise.graph;
  const Expr part = moving_part(piecewise, quantity), zero = graph.number(0);
  const Expr turned = part.op() == Op::sub ? part.operand(1) - part.operand(0) : part;
  return rewrite(formulas, graph, [&](Expr node, std::span<const Expr> operands) -> Expr {
    if (node.op() != Op::sqrt && node.op() != Op::pow) return {};
    const Expr base = moving_part(piecewise, operands[0]);
    if (base != part && base != turned) return {};
    if (node.op() == Op::sqrt) return zero;
    return select(make(Op::less, zero, operands[1]), zero, make(Op::pow, operands[0], operands[1]));
  });
}

std::vector<Expr> difference(std::span<const Expr> a, std::span<const Expr> b) {
  std::vector<Expr> entries;
  for (std::size_t i = 0; i < a.size(); ++i) entries.push_back(without_shared_terms(a[i], b[i]));
  return entries;
}

std::vector<Expr> direction_of(const Piecewise& piecewise, std::vector<Expr> jump) {
  const auto first = std::find_if(jump.begin(), jump.end(), [](Expr entry) { return !entry.is(0); });
  if (first == jump.end()) return jump;
  for (const Expr factor : leading_factors(*first)) {
    if (moving_inputs(piecewise, factor).empty()) continue;
    std::vector<Expr> reduced;
    for (const Expr entry : jump)
      if (const auto rest = quotient(entry, factor)) reduced.push_back(*rest);
    if (reduced.size() == jump.size()) jump = std::move(reduced);
  }
  return jump;
}

Expr rate_along(const Piecewise& piecewise, Expr quantity, std::span<const Expr> direction) {
  std::unordered_map<std::size_t, Expr> velocity;
  for (std::size_t state = 0; state < direction.size(); ++state)
    velocity.emplace(piecewise.state_input(state), direction[state]);
  return rates_along({&quantity, 1}, velocity)[0];
}

std::vector<Expr> jump_across(const Piecewise& piecewise, std::size_t surface) {
  const std::vector<Expr> above =
      substitute(piecewise.field, {{piecewise.side_input(surface), piecewise.graph->number(1)}});
  return difference(without_roots(piecewise, piecewise.surfaces[surface].guard, above),
                    field_below(piecewise, surface));
}

Sliding make_sliding(const Piecewise& piecewise, std::size_t surface, int order) {
  Graph& graph = *piecewise.graph;
  const std::vector<Expr> jump = jump_across(piecewise, surface), below = field_below(piecewise, surface);

  Sliding sliding;
  sliding.constraints = {piecewise.surfaces[surface].guard};
  if (order == 2) sliding.constraints.push_back(piecewise.rates(sliding.constraints, below)[0]);
  const Expr held = sliding.constraints.back();

  sliding.from_below = piecewise.rates({&held, 1}, below)[0];
  sliding.from_above = -(sliding.from_below + rate_along(piecewise, held, jump));

  if (const auto proportion = order == 1 ? find_proportion(piecewise, surface) : std::nullopt) {
    sliding.field = holding(piecewise, proportion->follower - proportion->leader, proportion->impose(below),
                            proportion->impose(jump));
    sliding.field[proportion->follower.input() - piecewise.parameter_count] =
        sliding.field[proportion->leader.input() - piecewise.parameter_count];
    sliding.exact = true;
    return sliding;
  }
  sliding.field = holding(piecewise, held, below, jump);

  // A surface that fixes one state holds it exactly.
  const auto inputs = moving_inputs(piecewise, sliding.constraints[0]);
  if (inputs.size() == 1 && inputs[0] != piecewise.time_input())
    sliding.field[inputs[0] - piecewise.parameter_count] = graph.number(0);
  return sliding;
}

}  // namespace regimap
