// Surfaces such as x = lambda*y, on which one species is a fixed multiple of another.
#pragma once

#include "engine/model/piecewise.hpp"

namespace regimap {

/// Sliding on such a surface has one exponential fewer, and often no division left.
struct Proportion {
  Expr follower, leader;  ///< the logarithms of the two species
  Expr ratio;             ///< follower over leader, a formula of the parameters

  /// `formulas` as they are on the surface, without the follower's exponential.
  std::vector<Expr> impose(std::span<const Expr> formulas) const;
};

std::optional<Proportion> find_proportion(const Piecewise& piecewise, std::size_t surface);

}  // namespace regimap
