// The analyses that a sweep can ask for. The sweep must outlive them.
#pragma once

#include "sweeps/tiles/analysis.hpp"

namespace regimap {

/// Bits of the field `threshold_flags`.
inline constexpr std::int8_t kSeveralChanges = 1, kUndecidedRuns = 2;

std::unique_ptr<Analysis> make_threshold_search(const Sweep& sweep);
std::unique_ptr<Analysis> make_basin_census(const Sweep& sweep);
std::unique_ptr<Analysis> make_refined_map(const Sweep& sweep);
/// A block that begins partway along the carried axis costs as much as one that begins at its first value.
std::unique_ptr<Analysis> make_carried_map(const Sweep& sweep);

/// The starts of [basins]: a row of Sobol points for each sample, with a column for each side of the box.
std::vector<double> sobol_starts(const Basins& basins);
double narrowest_side(const std::vector<Range>& box);

/// The plain sweep over every cell of the fine map that `sweep.refine` asks for.
Sweep fine_sweep(const Sweep& sweep);

/// False for the outcomes that say nothing about the orbit.
constexpr bool is_decided(Outcome outcome) {
  return outcome != Outcome::not_run && outcome != Outcome::failed && outcome != Outcome::undecided;
}

}  // namespace regimap
