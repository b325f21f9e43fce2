// Integration to a fixed time with no scalar work at starts and events, for the orbits that allow it.
#pragma once

#include "engine/integrators/driver.hpp"
#include "engine/integrators/implicit/implicit.hpp"
#include "engine/kernel/kernel.hpp"
#include "engine/kernel/lane_tape.hpp"
#include "engine/orbit/ordinary.hpp"

namespace regimap {

struct LaneUpdate {
  explicit LaneUpdate(const Update& update) : tape(update.tape), targets(update.targets) {}

  LaneTape tape;
  std::vector<std::size_t> targets;
};

/// As Driver::run_ordinary, with `updates` as from ordinary_updates(). An orbit that turns stiff is not ordinary.
bool run_ordinary_orbits(const ImplicitMethod& implicit, const Kernel& kernel, std::span<const LaneUpdate> updates,
                         std::span<const double> cells, const Leg& leg, const Driver::Finish& finish,
                         const std::atomic<bool>* cancel);

}  // namespace regimap
