// The equations of an orbit that leaves a saddle and returns to it.
#pragma once

#include "analysis/continuation/equations/cycle.hpp"

namespace regimap::continuation {

/// The size that is the least distance of the saddle's eigenvalues from the imaginary axis.
inline constexpr Index kHyperbolicity = -2;

/// The homoclinic orbit that a cycle is close to, with the second parameter held; `node` and `share` say where the
/// cycle is slowest. Its problem has one equation fewer than unknowns, so its tangent is that of its curve.
std::optional<Place> homoclinic_near(const Place& cycle, std::size_t node, double share);

}  // namespace regimap::continuation
