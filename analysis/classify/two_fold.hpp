// Orbits that wind ever more tightly round the line where both fields are tangent to a surface.
#pragma once

#include <optional>

#include "analysis/classify/finding.hpp"

namespace regimap {

/// Whether the orbit's crossings have kept narrowing, and are now narrow enough for their mean motion to mean
/// something.
bool is_winding(const Orbit& orbit);

/// The orbit, moved onto that line and `shift` (in units) along it, if it slides there.
std::optional<Orbit> mean_orbit(const Orbit& orbit, double shift);

/// Rest on the line, or escape along it, if an orbit that slides there gets that far without a switch.
Task<Finding> slide_to_the_end(Pursuit& pursuit, Orbit orbit);

/// Rest on the line, or escape along it, if the mean motion leads there from either side of the orbit.
Task<Finding> follow_mean_motion(Pursuit& pursuit, const Orbit& orbit);

/// `orbit`, moved to the rest point that was found for it.
Orbit at_rest(Orbit orbit, const Finding& rest);

/// For a rest point of the mean motion: whether the winding round it dies away.
bool winding_decays(const Orbit& orbit);

}  // namespace regimap
