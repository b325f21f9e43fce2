// What a long plain run shows of an orbit. It shares no test and no threshold with the classifier.
#pragma once

#include "analysis/verdict.hpp"
#include "sweeps/verify/laps.hpp"
#include "sweeps/verify/neighbours.hpp"

namespace regimap::plain {

struct Effort {
  std::int64_t fewest_steps = 0, most_steps = 0;
  double nudge = 0;    ///< relative
  double horizon = 0;  ///< equations that read the time are followed at least this far
  bool stop_when_lost = false;
};

struct Fate {
  const Orbit& orbit() const { return passages.back().end; }
  bool settled() const { return verdict.attractor != Attractor::unknown; }

  Verdict verdict;                        ///< `undecided`, and `unknown`, unless the run shows otherwise
  Attractor or_else = verdict.attractor;  ///< a label that fits as well
  std::vector<StateSummary> states;
  std::string_view doubt;  ///< why the attractor is unknown

  bool holds = false;              ///< the `preserve` condition did, throughout the last passage
  bool holds_by_rounding = false;  ///< or it may: the orbit has broken the condition, and is at rest on its border
  bool repels = false;             ///< the orbit stays on its attractor, but a neighbour leaves

  // What an orbit that has not settled is doing.
  std::vector<Passage> passages;  ///< the whole run, each part half as long as all before it
  States recurrent;               ///< the states that neither die out nor only accumulate
  std::optional<Lap> lap;         ///< one that nearly closes, at the end
  Separation separation;
};

/// From the start of the cell, which is `skipped` if it is not admitted, or from any other point.
Fate observe(const PlainRun& run, const Effort& effort);
Fate observe(const PlainRun& run, const Orbit& from, const Effort& effort);
Fate skipped_fate();

/// By the table in docs/results.md, if the orbit ends on `attractor`, and `preserve` then holds or not.
Outcome outcome_with(const Fate& fate, Attractor attractor, bool holds);

/// False if the run rules `outcome` out.
bool allows(const Fate& fate, Outcome outcome);

/// Where the next passage of `orbit` must end. At rest, steps would otherwise grow until time overflows.
double far_future(const Orbit& orbit);

}  // namespace regimap::plain
