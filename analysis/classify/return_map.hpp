// One lap of a circuit, as a map of the states that recur.
#pragma once

#include "analysis/classify/circuit.hpp"

namespace regimap {

class ReturnMap {
 public:
  /// Chooses the coordinates from a first lap.
  ReturnMap(Pursuit& pursuit, const Circuit& circuit, const Orbit& start, const Orbit& end);

  /// From `start` to `end`, in units.
  Numbers difference(const Orbit& start, const Orbit& end) const;
  /// `start`, moved within the section; empty if no orbit can start there.
  std::optional<Orbit> moved(const Orbit& start, const Numbers& step) const;
  /// By differences of whole laps, so that every switch and jump has its saltation. False if a lap fails.
  Task<bool> differentiate(const Orbit& start, const Orbit& end, double nudge, double noise);

  /// What `laps` more laps would add to a start whose first lap adds `residual`, by one implicit Euler step on the
  /// linear map. Infinitely many give Newton's step to the fixed point.
  Numbers step_over(double laps, Numbers residual) const;
  /// Broyden's correction of the derivative, from a step and the part of the residual that it should not have left.
  void learn(const Numbers& step, const Numbers& residual);

  States passive = 0;  ///< accumulators whose guards the lap does not reach
  States coordinates = 0;
  double spectral_radius = 0;
  bool neutral = false;  ///< a multiplier lies on the unit circle

 private:
  Pursuit& pursuit_;
  const Circuit& circuit_;
  std::size_t pivot_ = kMaxStates;  ///< the state that the section determines
  SmallMatrix derivative_;
};

}  // namespace regimap
