// What follows from a lap that closes and attracts: whether a guard is ever reached, and what the cycle is like.
#pragma once

#include "analysis/attractors/cycle.hpp"

namespace regimap {

struct ClosedLap {
  const Orbit& orbit;  ///< the one that is being classified
  const Lap& lap;
  const Passage& cycle;
  const Transverse& transverse;  ///< has passed the rule for extinction
  bool neutral = false;
  bool straight = false;      ///< the orbit moves one way along a curve that ends at the cycle
  double log_multiplier = 0;  ///< of the largest modulus; NaN if that is too small to resolve
  double error = 0;           ///< of the modulus
  double distance = 0;        ///< the greatest of the orbit from the cycle from now on, in units
  double transient = 0;       ///< that distance, summed over all the laps to come
};

CycleReport judge_closed_lap(Inquiry& inquiry, const ClosedLap& closed);

}  // namespace regimap
