// Orbits that wind ever more tightly round the line where both fields are tangent to a surface. Their crossings come
// ever faster, so their fate is read from their mean motion, which is second-order sliding along that line.
#pragma once

#include "analysis/attractors/inquiry.hpp"

namespace regimap {

/// The ceiling for the next leg of `orbit`, which is lower in the mean motion.
double ceiling_of(const Inquiry& inquiry, const Orbit& orbit);

/// Whether the orbit's crossings have kept narrowing, and are narrow enough for their mean motion to mean something.
bool is_winding(const Orbit& orbit);

/// The orbit, moved onto that line, if it is winding so tightly that the mean motion can stand for it.
std::optional<Orbit> mean_orbit(const Orbit& orbit);

/// Rest on the line, or escape along it, if the mean motion leads there from either side of the orbit.
Task<Finding> follow_mean_motion(Inquiry& inquiry, const Orbit& orbit);

/// For `rest`, an equilibrium of the mean motion that `orbit` is in: whether the winding round it dies away.
bool winding_decays(Orbit orbit, const Finding& rest);

}  // namespace regimap
