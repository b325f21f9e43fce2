// The course of one quantity along a stretch of an orbit: its range, its mean and its peaks.
#pragma once

#include "analysis/verdict.hpp"
#include "engine/orbit/leg.hpp"

namespace regimap {

/// `orbit`, which is at the end of `piece`, moved back to the time `since_start` into it, and probed.
Orbit orbit_within(const Orbit& orbit, const Piece& piece, double since_start);

/// The distinct local maxima of `values`, which follow each other in time: the first `most`, in rising order. Rises,
/// falls and differences of at most `noise` do not count. If it is `periodic`, the last value leads on to the first.
std::vector<double> distinct_peaks(std::vector<double> values, bool periodic, double noise, std::size_t most);

class TimeCourse {
 public:
  enum class Of : std::uint8_t { state, rate };

  /// Follows a state in its working coordinate, or else its rate. Only with `keep_turns` can it give peaks.
  TimeCourse(std::size_t state, Of what, bool keep_turns) : state_(state), what_(what), keep_turns_(keep_turns) {}

  /// Makes the mean a weighted Birkhoff average over this interval. On a torus that converges faster than any power of
  /// the duration, where the plain mean has an error of its inverse (Das and others, "Measuring quasiperiodicity").
  void taper(double from, double duration) { window_ = {from, duration}; }

  /// As Observer::step.
  void step(const Orbit& orbit, const Piece& piece);
  /// For a rest point, which must have been probed.
  void rest(const Orbit& orbit);

  /// Only min, max and mean are set.
  StateSummary summary() const;
  /// As distinct_peaks, but a quantity that stays constant has that value as its one peak.
  std::vector<double> peaks(const Orbit& orbit, bool periodic, double tolerance, std::size_t most) const;

 private:
  double value_at(const Orbit& probed) const { return (what_ == Of::rate ? probed.field() : probed.state())[state_]; }
  /// The derivative of that order of the quantity's polynomial.
  double polynomial(const Piece& piece, double since_start, int derivative) const;
  double weight(double t) const;
  void note(double value);

  std::size_t state_;
  Of what_;
  bool keep_turns_;
  std::pair<double, double> window_{0, 0};
  double low_ = kInfinity, high_ = -kInfinity, integral_ = 0, weights_ = 0;
  std::vector<double> turns_;  ///< the first value, those at which the quantity turned, and the last
};

}  // namespace regimap
