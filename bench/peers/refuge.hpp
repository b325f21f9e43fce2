// Predator and prey with a refuge, with the sliding field and its ends worked out by hand.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>

namespace peer {

template <class Real>
class Refuge {
 public:
  using State = std::array<Real, 2>;
  static constexpr std::size_t kInputs = 2;  // m, lambda
  static constexpr double kAbsoluteShare = 1;

  explicit Refuge(const double* cell)
      : m_(cell[0]), lambda_(cell[1]), damping_(1 / (1 + k * lambda_)), mode_(excess(start()) > 0 ? feeding : hiding) {}

  State start() const { return {3, 1}; }

  void operator()(const State& state, State& rate, Real) const {
    const auto [x, y] = state;
    const Real eaten = mode_ == feeding ? appetite(state) : mode_ == sliding ? surplus(state) : 0;
    rate = {x * (a - c * x) - eaten, k * eaten - m_ * y};
  }

  /// Positive while the mode lasts.
  Real guard(const State& state) const {
    if (mode_ == sliding) return std::min(surplus(state), appetite(state) - surplus(state));
    return mode_ == feeding ? excess(state) : -excess(state);
  }

  /// Called just past the guard's root. Returns whether to go on.
  bool switch_mode(State& state, Real) {
    state[0] = lambda_ * state[1];
    const Real share = surplus(state) / appetite(state);
    if (mode_ != sliding && share > 0 && share < 1)
      mode_ = sliding;
    else
      mode_ = share > 0.5 ? feeding : hiding;
    return true;
  }

  State answer(const State& state) const { return state; }

 private:
  enum Mode { feeding, hiding, sliding };
  static constexpr Real a = 1, b = 1, c = 0.2, k = 0.5;

  Real excess(const State& state) const { return state[0] - lambda_ * state[1]; }
  Real appetite(const State& state) const { return b * state[0] * state[1]; }
  /// The predation that keeps x = lambda y.
  Real surplus(const State& state) const {
    return (state[0] * (a - c * state[0]) + lambda_ * m_ * state[1]) * damping_;
  }

  Real m_, lambda_, damping_;
  Mode mode_;
};

}  // namespace peer
