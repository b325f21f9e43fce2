// The search of [threshold]: a scan, then bisection. All the cells of a tile take each step together, to keep the
// lanes full.
#pragma once

#include "sweeps/analyses/analyses.hpp"
#include "sweeps/analyses/probes.hpp"

namespace regimap {

/// The search in one cell.
struct Bracket {
  double hit = kNaN;        ///< the first value known to give the outcome
  double miss = kNaN;       ///< the value tried before `hit`
  double sure_miss = kNaN;  ///< the last value before `hit` known not to give it
  double last = kNaN;       ///< the last value of the scan that was not skipped
  bool several_changes = false, undecided_runs = false;

  std::int8_t flags() const {
    return static_cast<std::int8_t>((several_changes ? kSeveralChanges : 0) | (undecided_runs ? kUndecidedRuns : 0));
  }
};

/// True if the first failure of `preserve` settles a run of the search, so that what follows need not be found.
bool asks_only_if_lost(const Sweep& sweep, const Threshold& search);

/// One bracket for each of the `cells` of `probes`; nothing if it was cancelled.
std::optional<std::vector<Bracket>> find_brackets(const Sweep& sweep, const Threshold& search, const Solver& solver,
                                                  Probes& probes, std::size_t cells);

}  // namespace regimap
