// Points at which a formula has no value, or an orbit no series.
#pragma once

#include <string>

#include "engine/orbit/leg.hpp"

namespace regimap {

/// Evaluates MotionTapes::flow at `inputs`, which are like the orbit's own. Where the field is 0/0 but has a limit, it
/// takes that. Returns whether the field is finite.
bool flow_or_limit(const Orbit& orbit, const double* inputs, double* outputs);

/// Whether the field has a value or a limit at the orbit's state.
bool has_field(const Orbit& orbit);

/// For an orbit that no integrator can take further. Removes the species that are reaching zero faster than t can
/// resolve, and returns nothing if there were any; else says why the orbit ends here.
std::optional<Halt> resolve_stall(Orbit& orbit);

/// For an orbit that halted as non_finite or step_underflow: which formula failed and when, as a sentence.
std::string describe_failure(const Orbit& orbit);

}  // namespace regimap
