// Tells an aperiodic orbit from a long transient by how fast its neighbours leave it.
#pragma once

#include "analysis/classify/finding.hpp"

namespace regimap {

/// Follows a copy of `orbit`, and a neighbour, for at most `duration` and `steps`. The neighbour meets every surface
/// and reset itself, so their saltation is in the exponent. The attractor is left unknown unless that is clearly
/// positive throughout.
Task<Finding> measure_divergence(Pursuit& pursuit, Orbit orbit, double duration, std::int64_t steps);

}  // namespace regimap
