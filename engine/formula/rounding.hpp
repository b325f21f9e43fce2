// How far the errors in a formula's inputs, and its own rounding, can move its value.
#pragma once

#include "engine/formula/graph.hpp"

namespace regimap {

/// As magnitudes() in calculus.hpp, but to first order: a product of sums that cancel gets the sum of their errors, not
/// the product. The relative errors are taken to be at most `error`, which keeps a size for a product of zeros.
std::vector<Expr> error_scales(std::span<const Expr> roots, double error, const std::function<Expr(Expr)>& known);

}  // namespace regimap
