// Where the period of a cycle grows without bound: at a homoclinic orbit, a ring of saddles, or a fold on the cycle.
#pragma once

#include "analysis/continuation/points/junction.hpp"

namespace regimap::continuation {

inline constexpr const char* kEndlessPeriod = "its period grows without bound";

/// Watches one branch of cycles in one direction.
class LoopSearch {
 public:
  /// After each step: the loop in which the branch ends, once nothing more of interest lies before it. `path` has the
  /// solutions so far, and ends with that of `place`.
  std::optional<Junction> after_step(const Place& place, const std::vector<Solution>& path);
  /// The loop at which a branch has stalled, with only its period still growing.
  std::optional<Junction> at_standstill(const Place& place) const;

 private:
  std::optional<Junction> ahead_;  ///< a homoclinic orbit that the cycles are near
  double next_period_ = 0;         ///< at which to look again
  int turns_ = 0;                  ///< of the parameter, since `ahead_` was found
};

}  // namespace regimap::continuation
