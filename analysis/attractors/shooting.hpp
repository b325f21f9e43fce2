// Finds the cycle that an orbit which has nearly closed is drawn to.
//
// Shooting solves P(x) = x for the return map P by Newton's method (Kuznetsov, "Elements of Applied Bifurcation
// Theory"). The multipliers are those at the solution, and the orbit is being drawn to it if its own next lap lowers
// the Lyapunov function of those multipliers by as much as they predict.
#pragma once

#include "analysis/attractors/return_map.hpp"

namespace regimap {

struct FoundCycle {
  explicit FoundCycle(const Orbit& orbit) : own(orbit), cycle(orbit) {}
  /// Sets `radius` and `error` from the derivative of `cycle`.
  void measure_multipliers();

  Passage own;          ///< the orbit's next lap, with ghosts for its vanishing species
  Passage cycle;        ///< the best estimate of the cycle
  bool drifts = false;  ///< its own lap came back, but no cycle is in reach
  bool neutral = false;
  bool straight = false;         ///< the orbit comes straight towards the cycle
  bool cornered = false;         ///< the laps have been followed up to a guard, which they only tend to
  bool one_sided = false;        ///< it attracts only from the orbit's side, as the last of a family does
  double radius = 0, error = 0;  ///< of the largest multiplier
  double distance = 0;           ///< of the orbit from the cycle
};

/// From the start of `passage` towards the fixed point of its linear map.
Numbers newton_step(const Passage& passage);

/// `orbit` has just returned, from `previous` a lap ago. Reason::none if it is on a cycle, or drawn to one.
Task<Reason> find_cycle(Inquiry& inquiry, ReturnMap& map, const Lap& lap, const Orbit& previous, const Orbit& orbit,
                        FoundCycle& found);

}  // namespace regimap
