// Osborne's balancing of a square matrix, which takes the units of the states out of it.
#pragma once

#include <cmath>

#include "engine/orbit/numbers.hpp"

namespace regimap {

/// Measures each state in a multiple of its unit, so that its row and its column are of a size, and returns those
/// multiples. `entries` has `n` rows of `n`. The diagonal counts too, so a coupling that goes one way only is brought
/// down to the rates at its ends, and no further.
inline Numbers balance(double* entries, std::size_t n) {
  // Each sweep takes about the root of what is left, and less than a factor of two is not worth one.
  constexpr int kMostSweeps = 8;
  constexpr double kLeastImbalance = 4;
  Numbers multiples(n, 1);
  bool changed = true;
  for (int sweep = 0; sweep < kMostSweeps && std::exchange(changed, false); ++sweep) {
    for (std::size_t i = 0; i < n; ++i) {
      double row = 0, column = 0;
      for (std::size_t j = 0; j < n; ++j) {
        row += std::abs(entries[i * n + j]);
        column += std::abs(entries[j * n + i]);
      }
      if (!(row > kLeastImbalance * column || column > kLeastImbalance * row)) continue;
      const double factor = std::sqrt(row / column);
      if (!std::isnormal(factor)) continue;
      for (std::size_t j = 0; j < n; ++j) {
        if (j == i) continue;
        entries[i * n + j] /= factor;
        entries[j * n + i] *= factor;
      }
      multiples[i] *= factor;
      changed = true;
    }
  }
  return multiples;
}

}  // namespace regimap
