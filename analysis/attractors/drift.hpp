// Guards that move steadily, with time or with an accumulator, while everything else rests or repeats.
#pragma once

#include "engine/orbit/orbit.hpp"

namespace regimap {

/// Whether the guard of `surface` reads time steadily, or one of the `passive` accumulators.
inline bool drifts(const System& system, std::size_t surface, const States& passive) {
  return system.timed[surface] || !(system.guard_reads[surface] & passive).empty();
}

/// How much that guard changes when the `passive` accumulators change by `gains` and time by `duration`.
inline double drift_of(const Orbit& orbit, std::size_t surface, const States& passive, const Numbers& gains,
                       double duration) {
  const System& system = orbit.system();
  Numbers normal(system.states + 2);
  system.normals[surface](orbit.inputs(), normal.data());
  double change = system.timed[surface] ? normal[system.states + 1] * duration : 0;
  for (const std::size_t i : passive& system.guard_reads[surface]) change += normal[i + 1] * gains[i];
  return change;
}

}  // namespace regimap
