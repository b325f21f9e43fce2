// Whether time still matters to an orbit, by bounds on its formulas over all the time to come.
#pragma once

#include "analysis/attractors/inquiry.hpp"
#include "analysis/attractors/local_field.hpp"

namespace regimap {

/// Encloses the outputs of MotionTapes::enclosure over `box`, with its time going on for ever.
void bound_for_ever(const Orbit& orbit, std::vector<Interval> box, std::vector<Interval>& outputs);

/// Whether the field and its Jacobian at the orbit's point stay as they are: every input has ended or faded, or has
/// the amplitude zero. With `guards`, so must the guards, but for those that drift steadily with time.
bool inputs_have_faded(Inquiry& inquiry, const Orbit& orbit, bool guards);

}  // namespace regimap
