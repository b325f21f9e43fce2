// Rewrites the forms that lose their digits, overflow or are 0/0 at a point where their value is plain.
#pragma once

#include "engine/model/piecewise.hpp"

namespace regimap {

/// An equal form of `formula`, which is of `piecewise` in the user's coordinates:
///
///     1 - exp(-u), log(1 + u), sqrt(1 + u) - 1, (1 + u)^p - 1     keep their digits near u = 0
///     1 - 1/(1 + u), 1 - cos(u), a - (a - u)                      likewise
///     u/(1 - exp(-u)), (exp(u) - 1)/u, log(1 + u)/u               are smooth through u = 0
///     (f(u) - f(0))/u, however it is arranged                     keeps its digits near u = 0
///     1/(1 + exp(u))                                              does not overflow
///
/// Multiples of these count too, as in a - a exp(-u). `changed` gets the parts that were rewritten, if it is given.
Expr keep_digits(const Piecewise& piecewise, Expr formula, std::vector<Expr>* changed = nullptr);

/// `formula` with each sqrt(b^2 + c) - b, as in the small root of a quadratic, turned into c/(sqrt(b^2 + c) + b).
/// That is no better unless b `is_positive`.
Expr rationalise_roots(const Piecewise& piecewise, Expr formula, const std::function<bool(Expr)>& is_positive);

/// `formula` with the powers of one base in each product joined, so that x^-0.1 x is not infinity times zero at x = 0.
Expr join_powers(Expr formula);

}  // namespace regimap
