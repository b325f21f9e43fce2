// Filippov's convex combination of the fields on the two sides of a surface.
#include <algorithm>

#include "engine/formula/calculus.hpp"
#include "engine/model/piecewise.hpp"

namespace regimap {
namespace {

std::vector<std::size_t> moving_inputs(const Piecewise& piecewise, Expr guard) {
  std::vector<std::size_t> inputs = inputs_of(guard);
  std::erase_if(inputs, [&](std::size_t i) { return i < piecewise.parameter_count || i > piecewise.time_input(); });
  return inputs;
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
  return substitute(piecewise.field, sides);
}

/// a - b without the terms that they share, so that what does not switch cancels exactly.
Expr difference(Expr a, Expr b) {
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

}  // namespace

Sliding make_sliding(const Piecewise& piecewise, std::size_t surface, int order) {
  Graph& graph = *piecewise.graph;
  const std::vector<Expr> above = substitute(piecewise.field, {{piecewise.side_input(surface), graph.number(1)}});
  const std::vector<Expr> below = field_below(piecewise, surface);

  Sliding sliding;
  sliding.constraints = {piecewise.surfaces[surface].guard};
  if (order == 2) sliding.constraints.push_back(piecewise.rates(sliding.constraints, below)[0]);
  const Expr held = sliding.constraints.back();

  std::vector<Expr> jump;
  std::unordered_map<std::size_t, Expr> along_jump;
  for (std::size_t state = 0; state < piecewise.state_count; ++state) {
    jump.push_back(difference(above[state], below[state]));
    along_jump.emplace(piecewise.state_input(state), jump.back());
  }
  const Expr normal_jump = rates_along({&held, 1}, along_jump)[0];
  sliding.from_below = piecewise.rates({&held, 1}, below)[0];
  sliding.from_above = -(sliding.from_below + normal_jump);
  const Expr share_above = -(sliding.from_below / normal_jump);
  for (std::size_t state = 0; state < piecewise.state_count; ++state)
    sliding.field.push_back(below[state] + share_above * jump[state]);

  // A surface that fixes one state holds it exactly.
  const auto inputs = moving_inputs(piecewise, sliding.constraints[0]);
  if (inputs.size() == 1 && inputs[0] != piecewise.time_input())
    sliding.field[inputs[0] - piecewise.parameter_count] = graph.number(0);
  return sliding;
}

}  // namespace regimap
