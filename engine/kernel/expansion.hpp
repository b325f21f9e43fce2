// One Taylor step of one motion, as straight-line arithmetic on the rows of a block.
#pragma once

#include "engine/kernel/assembler.hpp"
#include "engine/orbit/system.hpp"

namespace regimap {

struct Expansion {
  Rows rows;
  /// Its constants are formulas of an orbit's inputs that stay fixed until the next event.
  Assembly code;
  std::vector<int> exponentials, controlled, watched;  ///< as in Plan
  std::vector<Coordinate> coordinates;
  bool reads_time = false;

  /// With whatever compiled code the programs have by now.
  Plan plan() const;
  /// Floating-point operations in a step of one lane, leaving out tangents and the search for roots.
  int operations() const;
};

/// With `tangents`, also the variational equations: the derivative of the field along a vector, as further series.
/// That costs about as much again for each vector, where the Jacobian's own series would cost a convolution per entry.
Expansion expand(const System& system, const Motion& motion, int order, bool tangents);

}  // namespace regimap
