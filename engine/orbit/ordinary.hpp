// The start and the events of an ordinary orbit, as formulas, so that a kernel can work out a vector of them at once.
//
// An orbit is ordinary while it starts clear of every surface, meets one surface at a time and at an angle, keeps all
// its species, and takes its time between switches. The formulas agree with settle() there, and give up elsewhere.
#pragma once

#include "engine/orbit/system.hpp"

namespace regimap {

/// The numbers that an ordinary orbit has after the inputs of its tapes.
struct Course {
  enum : std::size_t { kMotion, kGuardMet, kSwitches, kLastSwitch, kStays, kTimeLost, kEnd };
  /// In place of a motion, once the orbit has proved not to be ordinary.
  static constexpr double kGivenUp = -1;
};

/// New values for some of an orbit's numbers, from the old ones.
struct Update {
  Tape tape;
  std::vector<std::size_t> targets;
};

/// The start, which reads a cell; then, for each motion, what follows when a step ends on a guard. Empty for a model
/// with transitions or lattices. Extends the system's graph, so no other thread may use that meanwhile.
std::vector<Update> ordinary_updates(const System& system);

}  // namespace regimap
