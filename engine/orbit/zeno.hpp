// Events that accumulate at a finite time.
#pragma once

#include <optional>

#include "engine/orbit/orbit.hpp"

namespace regimap {

/// The time still to pass before the events accumulate, if they plainly do and that time is already negligible.
std::optional<double> time_to_accumulation(const EventHistory& history);

}  // namespace regimap
