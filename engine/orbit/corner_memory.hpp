// How an orbit has left its last corners. Asking the neighbourhood costs as much as fifty other events, and a cycle
// meets the same corners in the same way on every lap.
#pragma once

#include "engine/orbit/corner.hpp"

namespace regimap {

/// What tells one way of reaching a corner from another.
struct CornerVisit {
  std::size_t motion = 0, former_motion = 0, surface = 0;
  std::optional<std::size_t> spent;
  SurfaceSet surfaces, departing;
  std::vector<std::int8_t> sides;  ///< of all the surfaces, on arrival

  bool operator==(const CornerVisit&) const = default;
};

/// It never changes, so copies of an orbit can share it, and each still depends on its own past alone.
struct CornerMemory {
  std::vector<std::pair<CornerVisit, CornerAnswer>> visits;  ///< the latest first
};

/// Null if there was no such visit. The formulas must still confirm the answer.
const CornerAnswer* recall(const Orbit& orbit, const CornerVisit& visit);
void remember(Orbit& orbit, const CornerVisit& visit, const CornerAnswer& answer);

}  // namespace regimap
