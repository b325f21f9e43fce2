// What a sweep will cost, from a seeded random sample of its cells.
#pragma once

#include "sweeps/tiles/analysis.hpp"

namespace regimap::cli {

struct CostEstimate {
  std::uint64_t cells = 0;  ///< in the sample
  double seconds = 0;       ///< of processor time, for all of them
  bool cut_short = false;   ///< even the least sample took too long, so `seconds` is a lower bound
  OutcomeCounts counts{};
};

/// Takes a second or so, and gives up after ten. For [refine] it samples the coarse map.
CostEstimate estimate_cost(const Sweep& sweep, const Solver& solver);

}  // namespace regimap::cli
