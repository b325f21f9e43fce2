// Leaps over laps that change an orbit too slowly to be worth integrating one by one.
//
// N laps of the linearised return map add (I + M + ... + M^(N-1)) r to a start whose first lap adds r. A lap from there
// shows how far the linear map held, and N is controlled by that error as a step is by an integrator's. The
// next leap makes up for the error too.
#pragma once

#include "analysis/attractors/return_map.hpp"

namespace regimap {

struct Leaps {
  std::optional<Orbit> ahead;  ///< at a return; its time and accumulators have hardly moved
  double duration = 0;         ///< the time that was leapt over
  int count = 0;
  /// Species that changed so much in each lap that a leap's error has lost the phase at which they would come back.
  States brisk;
};

/// Whether leaps would pass over nothing that depends on the true time or on an accumulator.
bool may_leap(Inquiry& inquiry, const Lap& lap, const Orbit& orbit);

/// `orbit` is at a return, and `from` is a lap that a check has taken from there. The lap's vanishing species, if any,
/// are carried along like its other states. There is no leap while one that is `awaited` is brisk.
Task<Leaps> leap(Inquiry& inquiry, Lap lap, const Orbit& orbit, Passage from, States awaited);

}  // namespace regimap
