// What can be said of an orbit that cannot go on.
#pragma once

#include "analysis/attractors/finding.hpp"
#include "engine/orbit/leg.hpp"

namespace regimap {

/// Rest, where a corner or a Zeno point holds every state; otherwise only the reason.
Finding check_halt(const Orbit& orbit, Halt halt);

}  // namespace regimap
