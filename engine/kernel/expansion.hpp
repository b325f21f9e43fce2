// One Taylor step of one motion, as straight-line arithmetic on the rows of a block.
#pragma once

#include "engine/kernel/runtime/block.hpp"
#include "engine/orbit/system.hpp"

namespace regimap {

struct Expansion {
  Rows rows;
  /// From an orbit's inputs to everything that stays fixed until its next event, which fills the rows from
  /// `first_constant` on. Branches cost nothing in the step: they have become weights here.
  Tape constants;
  int first_constant = 0;

  Tape series;               ///< its inputs are rows
  std::vector<int> targets;  ///< the row of each of its outputs

  std::vector<int> controlled, watched;  ///< the series that limit the error, and those that can end a step
  int limits = 0;
  Bits exponentials = 0;  ///< states whose exponential `series` expects to find in its row
  bool reads_time = false;

  int row_count() const { return first_constant + static_cast<int>(constants.outputs().size()); }
  /// Floating-point operations in a step of one lane, leaving out the search for roots.
  int operations() const;
};

/// Extends the system's graph, so no other thread may use that meanwhile.
Expansion expand(const System& system, const Motion& motion, int order);

}  // namespace regimap
