// Tests what a sample of a map's cells claim, from the result file alone, by long plain runs of Boost.Odeint.
#pragma once

#include "sweeps/results/result_reader.hpp"
#include "sweeps/verify/finding.hpp"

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
  bool stiff = false;  ///< as in Comparison
};

struct Verification {
  double tolerance = 0;
  std::size_t agreed = 0;
  std::vector<Disagreement> disagreements;
  std::map<std::string_view, std::size_t> doubts;  ///< how many cells could not be judged, by the reason
  std::size_t sampled = 0;
  std::size_t stiff = 0;  ///< of those, how many were as in Comparison
};

Verification verify_map(const ResultReader& map, const VerifyOptions& options);

}  // namespace regimap
