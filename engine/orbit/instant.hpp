// All that happens at one instant: new sides, deaths and transitions, until nothing more is due.
#pragma once

#include "engine/orbit/leg.hpp"
#include "engine/orbit/sides.hpp"

namespace regimap {

/// How often in a row the end of sliding may prove to lie a little further on.
inline constexpr int kMostStays = 3;

/// What set an instant off. It tells whether two events are the same.
struct Cause {
  static constexpr std::uint16_t kNone = 0xffff;

  std::uint16_t surface = kNone;
  std::int8_t side = 0;         ///< for which the orbit was heading
  std::int8_t transition = -1;  ///< the first that fired
};

struct Instant {
  std::optional<Halt> halt;
  Cause cause;
  Bits fired = 0;  ///< transitions
  bool eventful = false;
  bool struck = false;  ///< by a jump of the field or a transition: only these can accumulate
  bool jumped = false;  ///< the state was reset
};

/// The orbit's probe must be that of the motion by which it arrived, if `arrival.continuous`. Carries the tangents too.
Instant settle(Orbit& orbit, Arrival arrival, std::vector<Event>* log);

}  // namespace regimap
