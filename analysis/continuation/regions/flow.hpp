// Orbits inside one region, with their derivatives with respect to where they start.
#pragma once

#include "analysis/continuation/regions/atlas.hpp"

namespace regimap::continuation {

/// Follows the region's field, beyond its boundaries too, and backwards if the duration is negative.
struct Shot {
  const Region* region = nullptr;
  Vector start;
  double duration = 0;
};

struct Flight : Shot {
  Vector end;
  bool complete = false;  ///< false if the orbit blew up or took too many steps
  Matrix sensitivity;     ///< of the coordinates and t at the end, with a column for each input that was asked for
  /// The logarithm of the determinant of the coordinates' own sensitivities; NaN if more than two of them feed back.
  double expansion = kNaN;

  // The rest is dense output, which is kept only on request.
  struct Step {
    double from = 0;  ///< as a share of the duration
    int order = 0;
    std::size_t offset = 0;  ///< of the series of the coordinates and t, one after the other
  };
  std::vector<Step> steps;
  std::vector<double> coefficients;
  double stretching = 1;  ///< the most that neighbouring orbits moved apart on the way, in any units

  /// The point after a share of the duration.
  Vector at(double share) const;
  /// Shares from 0 to 1 that cut each step into `parts` or more, none longer than the time `longest`.
  std::vector<double> samples(int parts, double longest) const;
};

/// The engine follows the shots side by side, in its lanes.
std::vector<Flight> fly(const Atlas& atlas, std::vector<Shot> shots, const std::vector<Index>& inputs = {},
                        bool dense = false);
inline Vector end_of(const Atlas& atlas, Shot shot) { return fly(atlas, {std::move(shot)}).front().end; }

/// The quantities of Region::watch along a dense flight, at samples so close that each turns at most once between two.
class Readings {
 public:
  /// `lap_time` is the period of the cycle, or of its forcing.
  Readings(const Flight& flight, double lap_time);

  Index intervals() const { return std::ssize(shares_) - 1; }
  double value(Index sample, Index quantity) const { return readings_(quantity, sample); }
  double rate(Index sample, Index quantity) const { return readings_(count_ + quantity, sample); }
  /// The point after that sample at which the rate of a quantity changes sign.
  Vector turning_point(Index sample, Index quantity) const;
  double value_at(const Vector& point, Index quantity) const;

 private:
  const Flight& flight_;
  std::vector<double> shares_;
  Index count_;
  Matrix readings_;
};

}  // namespace regimap::continuation
