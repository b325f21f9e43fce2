// Orbits inside one region, with their derivatives with respect to where they start.
#pragma once

#include "analysis/continuation/system.hpp"

namespace regimap::continuation {

struct Flight {
  /// The point after each step, from the start on. Steps are short enough for each watched quantity to turn once.
  std::vector<Vector> points;
  std::vector<double> steps;
  bool complete = false;  ///< false if the orbit blew up or took too many steps
  Matrix sensitivity;     ///< of the coordinates and t at the end, with a column for each input that was asked for
  double expansion = 0;   ///< the logarithm of the determinant of those coordinates' own sensitivities
  double stretching = 1;  ///< the most that neighbouring orbits moved apart on the way, in any units
};

/// Follows the region's field, beyond its boundaries too. `lap_time` is the period of the cycle that this is part of.
Flight fly(const System& system, const Region& region, const Vector& start, double duration, double lap_time,
           const std::vector<Index>& inputs = {});

/// Reads the quantities of Region::watch along a flight, and between its points.
class Lookout {
 public:
  Lookout(const System& system, const Region& region, const Flight& flight);

  double value(Index point, Index quantity) const { return readings_(quantity, point); }
  double rate(Index point, Index quantity) const { return readings_(count_ + quantity, point); }

  /// The point at `time` into step number `step`, and a quantity there.
  Vector point_at(Index step, double time) const;
  double value_at(Index step, double time, Index quantity) const;
  /// The time into a step at which the rate of a quantity changes sign.
  double turning_time(Index step, Index quantity) const;

 private:
  const Region& region_;
  const Flight& flight_;
  Index count_;
  Matrix readings_;
};

}  // namespace regimap::continuation
