// Quotients and logarithms of sums of exponentials, in a form that has a value when those underflow or overflow.
#pragma once

#include "engine/model/piecewise.hpp"

namespace regimap {

enum class Exponentials : std::uint8_t {
  typed,    ///< in the user's coordinates, as in a softmax; one such term in a sum is enough
  species,  ///< in working coordinates, as in x y/(x + a y); every term of the sum must have one
};

/// An equal form of `formula`, in which each such divisor and its dividend are divided by the size of the divisor's
/// largest term, and that size is taken out of each such logarithm.
Expr keep_ratios(const Piecewise& piecewise, Expr formula, Exponentials kind);

}  // namespace regimap
