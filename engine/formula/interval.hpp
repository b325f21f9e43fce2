// Bounds on formulas over boxes, by interval arithmetic (Moore, "Interval Analysis", 1966).
#pragma once

#include <algorithm>

#include "engine/formula/tape.hpp"

namespace regimap {

/// The ends may be infinite. They are rounded to nearest, not outwards, so that an exact zero stays one; users allow
/// for rounding by a margin.
struct Interval {
  double low = 0, high = 0;

  double width() const { return low == high ? 0 : high - low; }
  /// The greatest distance of a member from `value`.
  double reach_from(double value) const { return std::max(high - value, value - low); }
  /// The least member of the interval times `sign`, which is 1 or -1.
  double least(double sign) const { return sign > 0 ? low : -high; }
};

inline Interval hull(Interval a, Interval b) { return {std::min(a.low, b.low), std::max(a.high, b.high)}; }

/// Encloses each output of `tape` for all inputs within their intervals. What may be undefined gets the whole line.
void bound(const Tape& tape, const Interval* inputs, Interval* outputs);

}  // namespace regimap
