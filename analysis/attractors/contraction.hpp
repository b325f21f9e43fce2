// The multiplier of a cycle that attracts so strongly that the derivative of its lap shows only the integrator's error.
#pragma once

#include "analysis/attractors/return_map.hpp"

namespace regimap {

/// The logarithm of the largest multiplier of `cycle`, or NaN if it cannot be resolved. The derivative of `cycle` is
/// corrected to match.
Task<double> strong_contraction(ReturnMap& map, const Lap& lap, Passage& cycle);

}  // namespace regimap
