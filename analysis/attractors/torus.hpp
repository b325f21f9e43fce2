// Whether an orbit is quasiperiodic: its tangent neither grows nor shrinks, and weighted Birkhoff averages over
// successive stretches agree far better than averages over chaos can.
//
// The weight exp(-1/(s (1 - s))) makes averages over a smooth torus converge faster than any power (Das and others,
// "Measuring quasiperiodicity"; for flows, Duignan and Meiss, arXiv 2212.10783). They are integrals over the flow, not
// sums over a section, because no section is known to be transversal everywhere.
#pragma once

#include "analysis/attractors/blocks.hpp"

namespace regimap {

struct TorusReport {
  Finding finding;
  double disagreement = kNaN;  ///< of the averages, relative to the ranges; NaN if they were not tried
};

/// `blocks` end at `orbit`. `earlier` is the disagreement over stretches at most half as long, or NaN.
Task<TorusReport> check_torus(Inquiry& inquiry, std::span<const RunBlock> blocks, const Orbit& orbit,
                              std::int64_t block_steps, double earlier);

}  // namespace regimap
