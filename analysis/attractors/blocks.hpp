// A long run cut into blocks of equal effort, whose spread gives the standard errors of its mean rates.
#pragma once

#include <span>

#include "analysis/attractors/extent.hpp"
#include "analysis/attractors/extinction.hpp"

namespace regimap {

struct RunBlock {
  void add(const RunBlock& later);

  Extent extent;
  double stretching = 0;  ///< in e-folds, of a tangent without its part along the flow
  double forgotten = 0;   ///< what sticking, which wipes the tangent out, has been counted as taking off that
  Numbers gains;          ///< per state: the change of its working coordinate, or of a species' logarithm
  States engaged;
  std::int64_t steps = 0;  ///< Taylor steps
  std::int64_t breaches = 0;
};

/// All of `blocks` as one.
RunBlock merged(std::span<const RunBlock> blocks);

/// The time that so many steps take, on the average over `blocks`.
double time_of(double steps, std::span<const RunBlock> blocks);

/// A mean per unit time, with its standard error.
struct Rate {
  double mean = 0, error = 0;

  bool positive() const { return mean > threshold::kSignificant * error; }
  bool negative() const { return mean < -threshold::kSignificant * error; }
};

Rate stretching_rate(std::span<const RunBlock> blocks);
Rate gain_rate(std::span<const RunBlock> blocks, std::size_t state);

/// Of a species or a share: its gain_rate, or the rate of its peaks where its swings make that the more certain.
Rate decline_rate(std::span<const RunBlock> blocks, const System& system, std::size_t state);

/// The states that keep moving towards the edge of their range, less those that something else feeds.
Face falling_members(std::span<const RunBlock> blocks, const Orbit& orbit);

/// The accumulators and angles that keep gaining, and so have no range.
States drifting_states(const Inquiry& inquiry, const System& system, const RunBlock& whole);

/// Reason::none if all the states but `exempt` have stopped changing their ranges and means, no species is too rare to
/// tell whether it persists, and no drifting guard is being approached. `orbit` is at the end of the blocks.
/// In units, a `drift` is put down to errors.
Reason judge_steadiness(Inquiry& inquiry, std::span<const RunBlock> blocks, const Orbit& orbit, const States& exempt,
                        double drift = 0);

/// Sets `finding.holds` from the blocks. Reason::near_breach if they leave open whether `preserve` will be broken.
Reason judge_preserve(std::span<const RunBlock> blocks, const Orbit& orbit, Finding& finding);

}  // namespace regimap
