// Moving vectors along given directions until they lie in given planes.
#pragma once

#include <span>
#include <vector>

#include "engine/orbit/numbers.hpp"

namespace regimap {

/// Over the length of `a`.
inline double dot(const Numbers& a, const double* b) {
  double sum = 0;
  for (std::size_t i = 0; i < a.size(); ++i) sum += a[i] * b[i];
  return sum;
}

/// The sum of the magnitudes of the terms of dot(a, b).
double dot_size(const Numbers& a, const double* b);

/// Gauss's elimination on as many directions as normals, with the directions themselves for rows. They may be longer
/// than the normals, and then carry their further entries along.
class Elimination {
 public:
  Elimination(std::vector<Numbers> normals, std::vector<Numbers> directions);

  /// Whether the directions span what the normals measure. Normals that they do not reach are left out.
  bool regular() const { return reached_.size() == normals_.size(); }
  /// Adds the mixture of the directions that makes normals[c] . vector equal to targets[c], or to zero without targets.
  void apply(double* vector, std::span<const double> targets = {}) const;

 private:
  std::vector<Numbers> normals_, directions_;
  std::vector<std::size_t> reached_;  ///< per direction, the one normal that it changes in the end, by one
};

}  // namespace regimap
