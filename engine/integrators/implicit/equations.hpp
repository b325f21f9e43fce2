// What the implicit method evaluates in one motion.
#pragma once

#include "engine/kernel/lane_tape.hpp"
#include "engine/orbit/system.hpp"

namespace regimap {

/// Every tape reads an orbit's inputs. A *gauge* is a guard that can change, or the quantity of a Limit.
struct StiffEquations {
  struct Entry {
    std::size_t row, column;
  };

  /// Leaves the system's graph alone, so other threads may be using that.
  static StiffEquations of(const System& system, const MotionTapes& tapes);

  std::vector<Entry> entries;       ///< of the Jacobian, but for those that are always zero
  std::vector<std::size_t> guards;  ///< the first gauges
  std::size_t limits = 0;           ///< the others

  Tape jacobian;
  LaneTape opening;  ///< the Jacobian; the gauges; each guard's size and each limit's allowance; each limit's sign
  LaneTape field;
  LaneTape survey;     ///< the field, then the gauges
  LaneTape variation;  ///< as in MotionTapes

  std::size_t gauges() const { return guards.size() + limits; }
};

}  // namespace regimap
