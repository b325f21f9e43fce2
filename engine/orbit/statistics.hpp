// Extremes and means along a stretch of an orbit, taken from the polynomials of its steps.
#pragma once

#include "engine/orbit/leg.hpp"
#include "engine/orbit/scrutiny.hpp"

namespace regimap {

/// Legs that point to it add their steps, so it can span any number of them.
class Statistics {
 public:
  /// What a step adds to. `low` and `high` are of the states, then of the surfaces' guards. The integrals are in
  /// units of System::whole.
  struct Sums {
    Numbers low, high, integrals;
    double duration = 0, sliding = 0;
  };

  /// Also follows the guards of `surfaces`, while they are watched.
  explicit Statistics(const Orbit& orbit, const SurfaceSet& surfaces = {});

  /// As Observer::step.
  void step(const Orbit& orbit, const Piece& piece);

  /// For an integrator that adds to the sums itself: notes the sides and the motion in which steps are about to be
  /// taken, and tells `visit` of each surface that is followed at all whether such steps count for its guard.
  template <class Visit>
  void resume(const Orbit& orbit, const Visit& visit) {
    clocked_ = clocked_ || orbit.clocked();
    for (std::size_t s = 0; s < surfaces_end_; ++s) {
      if (!surfaces_[s]) continue;
      const double side = orbit.orientation(s);
      if (side != 0) sides_[s] = sides_[s] == 0 || sides_[s] == side ? side : std::numeric_limits<double>::quiet_NaN();
      visit(static_cast<int>(s), side != 0);
    }
  }
  /// The states, and then the guards up to the last that is followed.
  int series() const { return static_cast<int>(states_ + surfaces_end_); }
  const Sums& sums() const { return sums_; }
  Sums& sums() { return sums_; }

  /// In working coordinates.
  double lowest(std::size_t state) const { return sums_.low[state]; }
  double highest(std::size_t state) const { return sums_.high[state]; }
  double range(std::size_t state) const { return sums_.high[state] - sums_.low[state]; }
  /// Of the state as the user wrote it.
  double mean(std::size_t state) const { return system_->whole(state) * sums_.integrals[state] / sums_.duration; }
  double duration() const { return sums_.duration; }
  double sliding_fraction() const { return std::min(sums_.sliding / sums_.duration, 1.0); }

  /// The guard of a surface, times the side that the orbit was on.
  double least_clearance(std::size_t surface) const { return sums_.low[states_ + surface]; }
  double most_clearance(std::size_t surface) const { return sums_.high[states_ + surface]; }
  /// The side on which the orbit kept: 0 if the guard was never watched, NaN if it was on both.
  double side(std::size_t surface) const { return sides_[surface]; }
  /// Whether Orbit::clocked ever held.
  bool clocked() const { return clocked_; }

  /// The means may be this coarse, if the leg's tolerance is finer.
  double mean_tolerance = 0;
  Scrutiny scrutiny = Scrutiny::exact;

 private:
  const System* system_;
  std::size_t states_, surfaces_end_ = 0;
  SurfaceSet surfaces_;
  Sums sums_;
  Numbers sides_;
  bool clocked_ = false;
};

}  // namespace regimap
