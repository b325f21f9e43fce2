// One Taylor step of one motion, as straight-line arithmetic on the rows of a block.
#pragma once

#include <optional>

#include "engine/kernel/assembler.hpp"
#include "engine/orbit/system.hpp"
#include "engine/orbit/tangents.hpp"

namespace regimap {

/// Nothing if there are no tangents.
using TangentNeed = std::optional<Tangents::Accuracy>;

struct Expansion {
  Rows rows;
  /// Its constants are formulas of an orbit's inputs that stay fixed until the next event.
  Assembly code;
  std::vector<std::uint32_t> constant_inputs;          ///< those that the constants read
  std::vector<int> exponentials, controlled, watched;  ///< as in Plan
  std::vector<StatePlan> states;
  bool reads_time = false;

  /// With whatever compiled code the programs have by now.
  Plan plan() const;
  /// Floating-point operations in a step of one lane, leaving out tangents and the search for roots.
  int operations() const;
};

/// With `tangents`, also the variational equations: the derivative of the field along a vector, as further series.
/// That costs about as much again for each vector, where the Jacobian's own series would cost a convolution per entry.
Expansion expand(const System& system, const Motion& motion, int order, TangentNeed tangents);

}  // namespace regimap
