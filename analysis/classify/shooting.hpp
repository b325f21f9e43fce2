// Whether an orbit that has nearly closed is on its way to a cycle.
#pragma once

#include "analysis/classify/circuit.hpp"

namespace regimap {

struct CycleReport {
  Finding finding;
  /// Where the orbit will be many laps from now, if they change it too slowly to be worth integrating one by one.
  std::optional<Orbit> ahead;
  bool exact = false;   ///< `ahead` has the right time and counts: only accumulators have changed
  bool closed = false;  ///< it is on a cycle, but an accumulator or time is about to reach a guard
};

/// `orbit` has just returned. Unless `may_leap`, `ahead` is only ever exact.
Task<CycleReport> test_cycle(Pursuit& pursuit, Circuit circuit, const Orbit& orbit, bool may_leap);

}  // namespace regimap
