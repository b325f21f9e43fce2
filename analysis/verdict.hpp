// What was found out about orbits.
#pragma once

#include <limits>
#include <span>
#include <vector>

#include "analysis/labels.hpp"
#include "engine/states.hpp"

namespace regimap {

inline constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();

struct Verdict {
  Outcome outcome = Outcome::not_run;
  Attractor attractor = Attractor::unknown;
  Reason reason = Reason::none;  ///< why the outcome, or else the attractor, is not known
  States extinct;
  double t_end = kNaN;
  double period = kNaN, sliding_fraction = kNaN;
  double t_lost = kNaN;
  double lyapunov = kNaN;   ///< the largest exponent, where it was measured
  double stability = kNaN;  ///< the attractor's leading exponent, trivial directions aside
  double survivors = kNaN;  ///< how many of the species that were present do not die out, if the attractor is known
  std::int64_t switches = 0, steps = 0;
};

/// One state of one orbit: where integration left it, and its range and mean over the attractor.
struct StateSummary {
  double final = kNaN, min = kNaN, max = kNaN, mean = kNaN;
  double growth = kNaN;  ///< of a species that tends to zero: its long-run rate per head
  double rate = kNaN;    ///< of an angle or an accumulator: its mean gain per unit time
};

/// What RunOptions may ask of an attractor beyond the verdict.
struct Observation {
  std::vector<StateSummary> observables;   ///< the min, max and mean of each of the model's
  std::vector<std::vector<double>> peaks;  ///< for each of RunOptions::peaks, in rising order
  std::vector<double> point;               ///< for RunOptions::carry: a state on the attractor, NaN for accumulators
  std::size_t mode = 0;                    ///< at that point, or else where integration stopped
};

/// The verdicts on a batch of cells.
class Verdicts {
 public:
  /// Makes every cell `not_run`.
  void reset(std::size_t cells, std::size_t state_count) {
    state_count_ = state_count;
    verdicts_.assign(cells, {});
    states_.assign(cells * state_count, {});
    observations.clear();
  }
  std::size_t size() const { return verdicts_.size(); }
  Verdict& operator[](std::size_t cell) { return verdicts_[cell]; }
  const Verdict& operator[](std::size_t cell) const { return verdicts_[cell]; }
  std::span<StateSummary> states(std::size_t cell) { return {states_.data() + cell * state_count_, state_count_}; }
  std::span<const StateSummary> states(std::size_t cell) const {
    return {states_.data() + cell * state_count_, state_count_};
  }

  std::vector<Observation> observations;  ///< one for each cell, or none if nothing of the kind was asked for

 private:
  std::size_t state_count_ = 0;
  std::vector<Verdict> verdicts_;
  std::vector<StateSummary> states_;
};

}  // namespace regimap
