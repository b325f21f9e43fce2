// Events that accumulate at a finite time.
#pragma once

#include "engine/orbit/orbit.hpp"

namespace regimap {

/// Events that are further apart than this share of the time so far are not taken to accumulate.
inline constexpr double kAccumulatingGap = 1e-5;

/// Notes an event. If the events plainly accumulate, at a time that is all but reached and not after `until`, moves the
/// orbit to their limit and returns true.
bool reach_accumulation(Orbit& orbit, double until, bool jumped);

}  // namespace regimap
