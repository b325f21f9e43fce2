// Exact derivatives and rounding scales of formulas. Conditions and floors count as constant.
#pragma once

#include <optional>

#include "engine/formula/graph.hpp"

namespace regimap {

/// The derivative of `node`, a smooth function of one argument, with respect to that argument.
Expr slope(Expr node);

/// How fast each of `roots` changes when the inputs change at the given `velocity`; other inputs stand still.
std::vector<Expr> rates_along(std::span<const Expr> roots, const std::unordered_map<std::size_t, Expr>& velocity);

std::vector<Expr> derivatives(std::span<const Expr> roots, std::size_t input);
Expr derivative(Expr root, std::size_t input);

/// The size that each of `roots` would have if none of its terms cancelled: the scale of its rounding error.
/// `known` gives that size for a node, or an empty Expr to derive it; inputs default to their absolute value.
std::vector<Expr> magnitudes(std::span<const Expr> roots, const std::function<Expr(Expr)>& known);

/// `formula` divided by `factor`, if the division is exact in every branch.
std::optional<Expr> quotient(Expr formula, Expr factor);

}  // namespace regimap
