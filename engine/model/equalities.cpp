#include "engine/model/equalities.hpp"

#include <algorithm>

namespace regimap {
namespace {

/// `side` is what a comparison reads: the side of a surface, perhaps turned round. Gives that surface.
std::optional<std::size_t> surface_behind(const Piecewise& piecewise, Expr side) {
  if (side.op() == Op::neg) return surface_behind(piecewise, side.operand(0));
  if (side.op() == Op::mul) {
    const auto first = surface_behind(piecewise, side.operand(0));
    return first ? first : surface_behind(piecewise, side.operand(1));
  }
  const std::size_t place = side.input() - piecewise.side_input(0);
  if (side.op() != Op::input || place >= 2 * piecewise.surfaces.size() || place % 2 != 0) return {};
  return place / 2;
}

}  // namespace

std::vector<Expr> equalities_met(const Piecewise& piecewise, std::size_t first_flag) {
  Graph& graph = *piecewise.graph;
  const auto rule = [&](Expr node, std::span<const Expr>) -> Expr {
    if (node.op() != Op::equal || !node.operand(1).is(0)) return {};
    const auto surface = surface_behind(piecewise, node.operand(0));
    return surface ? make(Op::logical_or, node, graph.input(first_flag + *surface)) : Expr{};
  };
  std::vector<Expr> met;
  for (const Transition& transition : piecewise.transitions) {
    Expr due = rewrite({&transition.when, 1}, graph, rule)[0];
    if (due == transition.when) due = graph.number(0);
    if (transition.from) {
      const Expr from = graph.number(static_cast<double>(*transition.from));
      due = make(Op::logical_and, make(Op::equal, graph.input(piecewise.mode_input()), from), due);
    }
    met.push_back(due);
  }
  if (std::ranges::all_of(met, [](Expr due) { return due.is(0); })) met.clear();
  return met;
}

}  // namespace regimap
