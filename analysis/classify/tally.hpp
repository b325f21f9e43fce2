// Extremes and means along a stretch of an orbit, taken from the polynomials of its steps.
#pragma once

#include "analysis/classify/finding.hpp"

namespace regimap {

class Tally : public Observer {
 public:
  /// Also follows the guards of `surfaces`, while they are watched.
  Tally(const Orbit& orbit, const SurfaceSet& surfaces);

  void step(const Orbit& orbit, const Piece& piece) override;

  /// The ranges, the means and the share of sliding. States in `drifting` have none, and vanishing ones are zero.
  void describe(const Orbit& orbit, Bits drifting, Finding& finding) const;
  /// In working coordinates.
  double range(std::size_t state) const { return high_[state] - low_[state]; }
  double highest(std::size_t state) const { return high_[state]; }
  double lowest(std::size_t state) const { return low_[state]; }
  double least_clearance(std::size_t surface) const { return low_[states_ + surface]; }
  double most_clearance(std::size_t surface) const { return high_[states_ + surface]; }
  /// The side on which the orbit kept: 0 if the guard was never watched, NaN if it was on both.
  double side(std::size_t surface) const { return sides_[surface]; }
  bool clocked() const { return clocked_; }

 private:
  std::size_t states_;
  SurfaceSet surfaces_;
  Numbers low_, high_, integrals_, sides_;
  double duration_ = 0, sliding_ = 0;
  bool clocked_ = false;
};

}  // namespace regimap
