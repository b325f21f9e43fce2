// What to do about orbits that got no verdict.
#pragma once

#include "sweeps/results/result_reader.hpp"

namespace regimap {

/// What the reason means and what may help, in a sentence; empty if nothing went wrong. It names options by their keys
/// in [run].
std::string_view advice_for(Reason reason);

/// A line for each reason that cells of the map have, the commonest first. It reads the field `reason`, unless every
/// cell is decided.
std::vector<std::string> advice_for(const ResultReader& map);

}  // namespace regimap
