// Tells the attractors of many orbits apart.
#pragma once

#include "analysis/verdict.hpp"

namespace regimap {

/// Beyond this many, as along a line of equilibria, attractors are not counted.
inline constexpr std::size_t kMostAttractors = 1000;

/// Whether two orbits share an attractor. A difference below `noise` does not count, however small the states are.
bool same_attractor(Attractor a, std::span<const StateSummary> ours, Attractor b, std::span<const StateSummary> theirs,
                    double noise);

/// How many of `count` orbits from `first` reach each distinct attractor. Orbits that are unbounded, or whose attractor
/// is unknown, reach none; neutral cycles are one family. `box_size` is the scale beside which a state is as good as
/// zero.
std::vector<std::size_t> basin_sizes(const Verdicts& verdicts, std::size_t first, std::size_t count, double box_size);

}  // namespace regimap
