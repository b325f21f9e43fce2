// Whether an orbit that has nearly closed is on its way to a cycle: what shooting finds must be located, timed, as
// short as it can be, and unchanged by time.
#pragma once

#include "analysis/attractors/return_map.hpp"

namespace regimap {

struct CycleReport {
  Finding finding;
  /// The orbit is on a cycle, but an accumulator or time is heading for a guard.
  bool closed = false;
  /// Then, where it will be shortly before that, with the right time and counts.
  std::optional<Orbit> ahead;
  /// The orbit's own lap, if that came back but no cycle is in reach: the orbit changes from lap to lap.
  std::optional<Passage> drifting;
  States invaders;  ///< members of the face that grow fast beside the cycle of the others
};

/// `orbit` has just returned, from `previous` a lap ago.
Task<CycleReport> check_cycle(Inquiry& inquiry, Lap lap, const Orbit& previous, const Orbit& orbit);

}  // namespace regimap
