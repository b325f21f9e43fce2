// The Rossler system with one tangent vector, as a program for its largest Lyapunov exponent would have it.
#pragma once

#include <array>
#include <cmath>
#include <cstddef>

namespace peer {

template <class Real>
class Rossler {
 public:
  /// The orbit, then the tangent. That grows by a few hundred e-folds at most, so it needs no rescaling.
  using State = std::array<Real, 6>;
  static constexpr std::size_t kInputs = 2;  // a, c
  static constexpr double kAbsoluteShare = 1;

  explicit Rossler(const double* cell) : a_(cell[0]), c_(cell[1]) {}

  State start() const { return {1, 1, 0.1, 1, 0, 0}; }

  void operator()(const State& state, State& rate, Real) const {
    constexpr Real b = 0.2;
    const auto [x, y, z, u, v, w] = state;
    rate = {-y - z, x + a_ * y, b + z * (x - c_), -v - w, u + a_ * v, z * u + (x - c_) * w};
  }

  std::array<Real, 4> answer(const State& state) const {
    return {state[0], state[1], state[2], std::log(std::hypot(state[3], state[4], state[5]))};
  }

 private:
  Real a_, c_;
};

}  // namespace peer
