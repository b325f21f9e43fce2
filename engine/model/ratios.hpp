// Quotients of species that are carried as logarithms, in a form that has a value when they have all underflowed.
#pragma once

#include "engine/model/piecewise.hpp"

namespace regimap {

/// An equal form of `formula`, which is in working coordinates. Where every term of a divisor has such a species as a
/// factor, as in y/x or x y/(x + a y), both it and the dividend are divided by the size of the largest term.
Expr keep_ratios(const Piecewise& piecewise, Expr formula);

}  // namespace regimap
