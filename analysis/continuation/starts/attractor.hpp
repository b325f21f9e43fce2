// The solution that an orbit has settled on, or that is near a given state.
#pragma once

#include "analysis/continuation/equations/problem.hpp"

namespace regimap {
struct Simulation;
}

namespace regimap::continuation {

/// The rest point or cycle that `orbit` ends on, at the given values of the two parameters. The orbit needs its
/// samples.
std::optional<Place> refine_attractor(const Atlas& atlas, const Simulation& orbit, std::array<double, 2> parameters);

/// The rest point near the parameters, state and mode of `guess`, or the cycle if it has a period. It must be within
/// `reach`, relative to the sizes of the states, if it is a rest point. The first parameter moves only if it has to, as
/// at a fold.
std::optional<Place> solution_near(const Atlas& atlas, const Solution& guess, double reach);

/// Sets the size below which each state counts as small, from where an orbit starts, goes and ends.
void set_sizes(Atlas& atlas, const Simulation& orbit, std::array<double, 2> parameters);

}  // namespace regimap::continuation
