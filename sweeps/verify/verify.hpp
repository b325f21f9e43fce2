// Recomputes a sample of a map's cells with Boost.Odeint, from the result file alone.
#pragma once

#include "sweeps/verify/comparison.hpp"

namespace regimap {

struct VerifyOptions {
  std::optional<std::size_t> samples;  ///< by default, fewer where a cell is many orbits
  std::uint64_t seed = 1;
  std::optional<double> tolerance;  ///< relative, for numbers; by default it follows the sweep's
  int threads = 0;                  ///< 0: as many as OpenMP offers
};

struct Disagreement {
  Shape place;
  std::vector<Difference> differences;
};

struct Verification {
  double tolerance = 0;
  std::size_t agreed = 0;
  std::size_t open = 0;       ///< cells for which the file and Odeint have no answer in common
  std::size_t sensitive = 0;  ///< cells that differ, but whose answer from Odeint also changes with its tolerance
  std::vector<Disagreement> disagreements;

  std::size_t sampled() const { return agreed + open + sensitive + disagreements.size(); }
};

Verification verify_map(const ResultReader& map, const VerifyOptions& options);

}  // namespace regimap
