// The growth rates of ghosts on a cycle of the other states.
#pragma once

#include "analysis/attractors/return_map.hpp"

namespace regimap {

/// Fills in `transverse` from `cycle`, a closed lap with the ghosts of its face, and from the lap that the orbit itself
/// has taken from `previous` to `orbit`. False if a lap fails.
Task<bool> measure_ghosts(const Inquiry& inquiry, ReturnMap& map, const Passage& cycle, const Orbit& previous,
                          const Orbit& orbit, Transverse& transverse);

}  // namespace regimap
