// Boost.Odeint's Dormand-Prince 5(4) on the interpreted formulas, with an event location of its own.
#pragma once

#include "engine/orbit/leg.hpp"

namespace regimap {

/// Takes up to `steps` steps of the orbit and its tangents, and returns the Stop for react().
///
/// It needs only values of the field, and keeps a time of its own within a step. So it also goes where a series does
/// not: through the zero of a root, a 0/0, or a spike that is too brief for t to record. Steps of such a spike are not
/// counted.
int runge_kutta_steps(Orbit& orbit, const Leg& leg, std::int64_t steps);

/// For another integrator that has stalled: takes the orbit far enough for that to try again.
inline int step_past_singularity(Orbit& orbit, const Leg& leg) {
  constexpr std::int64_t kSteps = 24;
  return runge_kutta_steps(orbit, leg, kSteps);
}

}  // namespace regimap
