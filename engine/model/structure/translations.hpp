// Shifts of several states at once, and perhaps of time, that no formula notices: positions that enter only through
// their differences, or a state that is compared with a ramp.
#pragma once

#include "engine/model/model.hpp"
#include "engine/states.hpp"

namespace regimap {

/// When `leader` is shifted by 1, `follower` is shifted by `weight`, a formula of the parameters.
struct Link {
  std::size_t follower = 0;
  std::size_t leader = 0;  ///< a state that follows no other, or the number of states for time
  Expr weight;
};

/// Whether `node` is a sum of its operands with constant factors, given which of them are constant.
bool is_linear_step(Expr node, bool first_constant, bool second_constant);

/// Whether `op` notices only the difference of its operands.
constexpr bool is_comparison(Op op) { return op == Op::less || op == Op::less_equal || op == Op::equal; }

/// The shifts that leave all rates, conditions and jumps as they are, whatever the parameters. Time counts as shifted
/// only where it is added to a state that is, so a forcing does no harm. The weights are made in `target`.
std::vector<Link> find_translations(const Model& model, Graph& target);

}  // namespace regimap
