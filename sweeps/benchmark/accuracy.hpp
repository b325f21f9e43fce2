// How far one solver's verdicts are from a reference's.
#pragma once

#include "analysis/solver.hpp"

namespace regimap {

struct Accuracy {
  std::size_t compared = 0;       ///< the orbits that both have
  std::size_t other_outcome = 0;  ///< those that both decided, differently
  /// The 99th percentile over orbits of the largest error in a number, relative where the number is above 1.
  /// NaN if no orbit has a number to compare.
  double error = kNaN;
};

/// Compares the orbits that both have: the time of loss, the period, the ranges and means on the attractor, and the
/// final state where both stopped at the same time.
Accuracy measure_accuracy(const Verdicts& verdicts, const Verdicts& reference);

/// The orbits that are `undecided` or `failed`.
std::size_t count_open(const Verdicts& verdicts);

}  // namespace regimap
