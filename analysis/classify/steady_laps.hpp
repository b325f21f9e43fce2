// What follows from a lap that closes: which species fade, and whether an accumulator or time ever reaches a guard.
#pragma once

#include "analysis/classify/shooting.hpp"
#include "analysis/classify/tally.hpp"

namespace regimap {

/// The surfaces that move with an accumulator or steadily with time.
SurfaceSet steady_surfaces(const System& system);

struct ClosedLap {
  const Orbit& orbit;  ///< the one that is being classified
  const Orbit &start, &end;
  const Circuit& circuit;
  const Tally& tally;
  States passive = 0;
  bool neutral = false;
  double transient = 0;  ///< the distance of `orbit` from the cycle, summed over all laps to come
};

CycleReport judge_laps(const ClosedLap& lap);

}  // namespace regimap
