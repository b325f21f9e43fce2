// Ghosts at a point whose rates depend on their ratios, as under ratio-dependent predation.
#pragma once

#include "analysis/attractors/extinction.hpp"

namespace regimap {

/// The members' rates per head once their ratios have settled, or they have parted for good. Nothing if their ratios do
/// not matter, so that `growth` stands, or never settle.
std::optional<Numbers> lasting_growth(LocalField ghosts, const Face& face, const Numbers& growth);

}  // namespace regimap
