#include "engine/model/proportion.hpp"

#include "engine/formula/calculus.hpp"

namespace regimap {

std::vector<Expr> Proportion::impose(std::span<const Expr> formulas) const {
  const Expr replaced = make(Op::exp, follower), multiple = ratio * make(Op::exp, leader);
  return rewrite(formulas, *ratio.graph, [&](Expr node, auto) { return node == replaced ? multiple : Expr{}; });
}

std::optional<Proportion> find_proportion(const Piecewise& piecewise, std::size_t surface) {
  Graph& graph = *piecewise.graph;
  const Expr guard = piecewise.surfaces[surface].guard;
  std::vector<std::size_t> pair = inputs_of(guard);
  std::erase_if(pair, [&](std::size_t input) { return input < piecewise.parameter_count; });
  if (pair.size() != 2 || pair[1] >= piecewise.time_input()) return {};

  // Back in the species themselves, the guard must be a sum of multiples of the two.
  const auto natural_rule = [&](Expr node, std::span<const Expr>) -> Expr {
    const bool logarithm = node.op() == Op::exp && node.operand(0).op() == Op::input;
    if (logarithm && node.operand(0).input() >= piecewise.parameter_count) return node.operand(0);
    return node.op() == Op::input && node.input() >= piecewise.parameter_count ? make(Op::log, node) : Expr{};
  };
  const std::vector<Expr> natural = rewrite({&guard, 1}, graph, natural_rule);
  std::vector<Expr> weights;
  for (const std::size_t input : pair) {
    weights.push_back(derivative(natural[0], input));
    const std::vector<std::size_t> read = inputs_of(weights.back());
    if (!piecewise.logarithmic[input - piecewise.parameter_count] || weights.back().is(0) ||
        (!read.empty() && read.back() >= piecewise.parameter_count))
      return {};
  }
  if (!substitute(natural, {{pair[0], graph.number(0)}, {pair[1], graph.number(0)}})[0].is(0)) return {};
  return Proportion{graph.input(pair[0]), graph.input(pair[1]), -(weights[1] / weights[0])};
}

}  // namespace regimap
