// The parts of Filippov's construction that all sliding and sticking motions share.
#pragma once

#include "engine/model/piecewise.hpp"

namespace regimap {

/// The states, and time, among the inputs of `formula`.
std::vector<std::size_t> moving_inputs(const Piecewise& piecewise, Expr formula);

/// `formulas` where `quantity` stays at zero. Its roots are left out, since their series and slopes have no value
/// there.
std::vector<Expr> without_roots(const Piecewise& piecewise, Expr quantity, std::span<const Expr> formulas);

/// a - b without the terms that they share, so that what does not switch cancels exactly.
std::vector<Expr> difference(std::span<const Expr> a, std::span<const Expr> b);

/// `jump` without the moving factors that its entries share.
std::vector<Expr> direction_of(const Piecewise& piecewise, std::vector<Expr> jump);

/// The derivative of `quantity` in a direction of the states.
Expr rate_along(const Piecewise& piecewise, Expr quantity, std::span<const Expr> direction);

/// The field above a surface, less the field below it.
std::vector<Expr> jump_across(const Piecewise& piecewise, std::size_t surface);

}  // namespace regimap
