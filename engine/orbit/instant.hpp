// All that happens at one instant: new sides, deaths and transitions, until nothing more is due.
#pragma once

#include "engine/orbit/leg.hpp"
#include "engine/orbit/sides.hpp"

namespace regimap {

struct Instant {
  std::optional<Halt> halt;
  bool eventful = false;
  bool struck = false;  ///< by an event other than the end of sliding, which is no impact
  bool jumped = false;  ///< the state was reset
};

/// The orbit's probe must be that of the motion by which it arrived, if `arrival.continuous`.
Instant settle(Orbit& orbit, Arrival arrival, std::vector<Event>* log);

}  // namespace regimap
