// Where a chaotic transient has ended within a run, on a cycle or on smaller chaos.
#pragma once

#include "analysis/attractors/blocks.hpp"

namespace regimap {

/// The blocks since the orbit left a part of a state's range, or lost half its exponent, for longer than its earlier
/// absences explain. All of them, if it has not. States that are `exempt` are expected to move away.
std::span<const RunBlock> since_narrowing(std::span<const RunBlock> blocks, const States& exempt);

}  // namespace regimap
