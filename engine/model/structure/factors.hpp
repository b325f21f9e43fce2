// Divides a formula by a state's distance from a root, however the formula is arranged.
#pragma once

#include "engine/model/piecewise.hpp"

namespace regimap {

/// `formula` over x, or over `root` - x if `root` is positive, where x is `state`; nothing unless the formula vanishes
/// there for all values of the other inputs. The result keeps its digits, and is finite, as x tends to the root.
///
/// x^p is a multiple of x only if p is at least 1. If `exponents` is given, it gets the formulas of parameters for
/// which that was taken for granted.
std::optional<Expr> divide_out(const Piecewise& piecewise, Expr formula, std::size_t state, double root,
                               std::vector<Expr>* exponents = nullptr);

/// A form of `formula` that keeps its digits as its `parts` shrink together; nothing unless it vanishes with them.
std::optional<Expr> as_change_from_zero(const Piecewise& piecewise, Expr formula, std::span<const Expr> parts);

}  // namespace regimap
