// Whether an orbit is chaotic: its largest Lyapunov exponent, by the method of Benettin and others (1980), is positive
// by several standard errors, to the end of a run whose ranges are steady.
#pragma once

#include "analysis/attractors/blocks.hpp"

namespace regimap {

/// `blocks` end at `orbit`. Members of `face` must be ghosts there, or as good as, and `felt` has their rates on the
/// orbit itself.
Finding check_aperiodic(Inquiry& inquiry, std::span<const RunBlock> blocks, const Orbit& orbit, const Face& face,
                        const std::vector<Rate>& felt);

}  // namespace regimap
