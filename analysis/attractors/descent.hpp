// Whether species that decline now, and decline as ghosts, also decline at the levels in between. With an Allee
// effect they need not.
#pragma once

#include "analysis/attractors/extinction.hpp"

namespace regimap {

/// Follows copies of `orbit` for `duration`, with the members of `face` ever rarer. True if what the members' level
/// adds to their gain dies away on the way down, or stays small beside their `growth`, which has one rate for each
/// state; and if none starts to grow as they draw apart.
Task<bool> declines_all_the_way(Inquiry& inquiry, const Orbit& orbit, const Face& face, double duration,
                                const Numbers& growth);

}  // namespace regimap
