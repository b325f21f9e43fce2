// Follows an overdamped orbit with implicit steps, which its fast, decayed modes do not hold back.
#pragma once

#include "analysis/classify/finding.hpp"

namespace regimap {

/// Whether steps of this length were limited by stability, not by how fast the orbit moves.
bool is_stiff(const Orbit& orbit, double step_length);

/// Rest or escape, if the orbit gets there without coming near a guard; otherwise nothing.
Finding follow_slow_drift(const Orbit& orbit, double ceiling);

}  // namespace regimap
