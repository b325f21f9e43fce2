// Whether a formula that cancels as a species gets rare has left that species' rate to rounding errors.
#pragma once

#include "analysis/attractors/finding.hpp"
#include "engine/orbit/orbit.hpp"

namespace regimap {

/// Looks where `orbit` is, with each species as rare as `finding` claims to have followed it. `step` is a time in which
/// the model's own rates change the orbit.
bool has_lost_digits(const Orbit& orbit, const Finding& finding, double step);

}  // namespace regimap
