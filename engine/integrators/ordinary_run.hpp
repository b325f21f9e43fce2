// Integration to a fixed time with no scalar work at starts and events, for the orbits that allow it.
#pragma once

#include "engine/integrators/driver.hpp"
#include "engine/kernel/kernel.hpp"

namespace regimap {

/// As Driver::run_ordinary, for a kernel that has the updates.
bool run_ordinary_orbits(const System& system, const Kernel& kernel, std::span<const double> cells, const Leg& leg,
                         const Driver::Finish& finish, const std::atomic<bool>* cancel);

}  // namespace regimap
