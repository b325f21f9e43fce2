// Laps that shrink onto a corner of their surfaces. Beyond it the return map is another, and towards it the map bends
// too sharply for Newton's method, so they are followed, while they close steadily, to just short of it.
#pragma once

#include "analysis/attractors/return_map.hpp"

namespace regimap {

struct Cornering {
  double multiplier = 0;  ///< the ratio of successive closures; 1 if they fall only as a power of their number
  double error = 0;
  double distance = 0;  ///< from the corner, in units, of the last lap that the orbit itself would have taken
};

/// `cycle` is the orbit's own lap, with its basis. On success it becomes the last lap before the corner.
Task<std::optional<Cornering>> follow_to_corner(ReturnMap& map, const Lap& lap, Passage& cycle);

}  // namespace regimap
