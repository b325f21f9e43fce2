// From what was found to the ecologist's answer.
#pragma once

#include "analysis/attractors/finding.hpp"

namespace regimap {

/// `last` is where integration stopped; `furthest` may be a scout that has seen more. Only the `listed` species
/// count, not the states that the engine follows like species.
void write_verdict(const Finding& finding, const Orbit& last, const Orbit& furthest, const States& listed,
                   Verdict& verdict, std::span<StateSummary> states);

}  // namespace regimap
