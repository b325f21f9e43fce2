// The polynomials of one implicit step, and the first event within it.
#pragma once

#include <optional>

#include "engine/integrators/implicit/radau.hpp"

namespace regimap::radau {

/// A quantity along a step, whose start is x = 0 and whose end is x = 1.
struct Course {
  /// Its coefficients, from the power 0 on.
  std::array<double, kStages + 1> polynomial() const;
  double at(double x) const;
  /// The first x at which it falls below zero. It must not start there.
  std::optional<double> first_zero() const;

  double start = 0;
  Row changes{};  ///< at the nodes
};

inline double dot(const Row& a, const Row& b) {
  double sum = 0;
  for (int k = 0; k < kStages; ++k) sum += a[k] * b[k];
  return sum;
}

}  // namespace regimap::radau
