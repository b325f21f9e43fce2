// Extremes and means along a stretch of an orbit, taken from the polynomials of its steps.
#pragma once

#include "engine/orbit/leg.hpp"

namespace regimap {

/// Legs that point to it add their steps, so it can span any number of them.
class Statistics {
 public:
  /// Also follows the guards of `surfaces`, while they are watched.
  explicit Statistics(const Orbit& orbit, const SurfaceSet& surfaces = {});

  /// As Observer::step.
  void step(const Orbit& orbit, const Piece& piece);

  /// In working coordinates.
  double lowest(std::size_t state) const { return low_[state]; }
  double highest(std::size_t state) const { return high_[state]; }
  double range(std::size_t state) const { return high_[state] - low_[state]; }
  /// Of the state as the user wrote it.
  double mean(std::size_t state) const { return integrals_[state] / duration_; }
  double duration() const { return duration_; }
  double sliding_fraction() const { return std::min(sliding_ / duration_, 1.0); }

  /// The guard of a surface, times the side that the orbit was on.
  double least_clearance(std::size_t surface) const { return low_[states_ + surface]; }
  double most_clearance(std::size_t surface) const { return high_[states_ + surface]; }
  /// The side on which the orbit kept: 0 if the guard was never watched, NaN if it was on both.
  double side(std::size_t surface) const { return sides_[surface]; }
  /// Whether Orbit::clocked ever held.
  bool clocked() const { return clocked_; }

 private:
  std::size_t states_;
  SurfaceSet surfaces_;
  Numbers low_, high_, integrals_, sides_;
  double duration_ = 0, sliding_ = 0;
  bool clocked_ = false;
};

}  // namespace regimap
