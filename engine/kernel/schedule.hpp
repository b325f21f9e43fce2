// The order in which a kernel's operations are written.
//
// A Taylor step has far more values than a processor has registers, so loads and stores bound its speed. Operands
// first would load two for every product; earliest first would load and store a running sum for every other one.
#pragma once

#include <array>
#include <span>
#include <vector>

namespace regimap {

/// Its operands are earlier operations, all different, and then -1. One without any is a load or a number.
struct Operation {
  std::array<int, 3> operands{-1, -1, -1};
  int latency = 0;  ///< in cycles

  bool is_leaf() const { return operands[0] < 0; }
  std::span<const int> used() const {
    return {operands.data(), operands[1] < 0 ? (is_leaf() ? 0U : 1U) : operands[2] < 0 ? 2U : 3U};
  }
};

/// Those that are not leaves, by list scheduling: the next is the one that needs the fewest loads, allowing for how
/// long it would wait for its operands and how much waits for it.
std::vector<int> schedule(std::span<const Operation> operations, int registers);

}  // namespace regimap
