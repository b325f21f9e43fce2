// Orbits that are drawn to where two surfaces meet.
#pragma once

#include "analysis/classify/finding.hpp"

namespace regimap {

/// How near the orbit is to the second nearest surface at which its field jumps, relative to the guard's terms.
double distance_to_corner(Orbit orbit);

/// Rest in the corner, if the surfaces within `distance` leave no direction to move in; otherwise only the reason.
Finding describe_corner(Orbit orbit, double distance);

}  // namespace regimap
