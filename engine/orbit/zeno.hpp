// Events that accumulate at a finite time, and the motion that follows.
#pragma once

#include "engine/orbit/instant.hpp"

namespace regimap {

/// Events that are further apart than this share of the time so far are not taken to accumulate.
inline constexpr double kAccumulatingGap = 1e-5;

/// Notes an instant. If the same events repeat at geometrically shrinking gaps, towards a time that is all but reached
/// and not after the end of the leg, takes the orbit to their limit and into the motion that follows, if there is one.
std::optional<Halt> pass_accumulation(Orbit& orbit, const Leg& leg, const Instant& instant);

}  // namespace regimap
