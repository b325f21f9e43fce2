// Whether an orbit is quasiperiodic: its tangent neither grows nor shrinks, and weighted Birkhoff averages over
// successive stretches agree far better than averages over chaos can.
#pragma once

#include "analysis/attractors/blocks.hpp"

namespace regimap {

struct TorusReport {
  Finding finding;
  double disagreement = kNaN;  ///< of the averages, relative to the ranges; NaN if they were not tried
};

/// `blocks` end at `orbit`. `earlier` is the disagreement over stretches at most half as long, or NaN.
Task<TorusReport> check_torus(Inquiry& inquiry, std::span<const RunBlock> blocks, const Orbit& orbit, double earlier);

}  // namespace regimap
