// Shares of which the last is written as one minus the others. That one has no digits of its own, so the integrator's
// error can carry it through zero, where the true orbit never goes.
#pragma once

#include "analysis/attractors/inquiry.hpp"

namespace regimap {

/// Whether the species began with a sum below 1 and have passed it, although the field is tangent to that plane.
bool has_left_its_simplex(const Inquiry& inquiry, const Orbit& orbit);

}  // namespace regimap
