// Whether a plain run comes back to where it was.
#pragma once

#include "sweeps/verify/plain_run.hpp"

namespace regimap::plain {

/// Gaps, in extents. The first is a hundred times what the integrator leaves over a lap.
inline constexpr double kClosedGap = 1e-7, kNearGap = 1e-3;

struct Lap {
  Passage passage;
  double gap = 0;  ///< between its ends

  bool closed() const { return gap < kClosedGap; }
};

/// Follows the orbit on from `before`, for about as many steps, until `states` are back where they were: the shortest
/// lap that closes, or else the first that nearly does.
std::optional<Lap> find_lap(const PlainRun& run, const Passage& before, const States& states);

}  // namespace regimap::plain
