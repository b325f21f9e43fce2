// Whether an orbit that has passed the ceiling, far beyond every number in its model, grows without slowing.
#pragma once

#include "analysis/attractors/inquiry.hpp"

namespace regimap {

/// The largest state, accumulators aside, as the user wrote it.
double largest_state(const Orbit& orbit);

/// Follows a copy further: until it is beyond doubt, cannot be followed, or has taken a share of `age` more steps.
Task<Finding> check_escape(Inquiry& inquiry, const Orbit& orbit, std::int64_t age);

}  // namespace regimap
