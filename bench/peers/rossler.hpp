// The Rossler system with one tangent vector, as a program for its largest Lyapunov exponent would have it.
#pragma once

#include <array>
#include <cmath>
#include <cstddef>

namespace peer {

template <class Real>
class Rossler {
 public:
  /// The orbit; a tangent, which is kept at unit length; and the logarithm of its growth.
  using State = std::array<Real, 7>;
  static constexpr std::size_t kInputs = 2;  // a, c
  static constexpr double kAbsoluteShare = 1;

  explicit Rossler(const double* cell) : a_(cell[0]), c_(cell[1]) {}

  State start() const { return {1, 1, 0.1, 1, 0, 0, 0}; }

  void operator()(const State& state, State& rate, Real) const {
    constexpr Real b = 0.2;
    const auto [x, y, z, u, v, w, growth] = state;
    const Real du = -v - w, dv = u + a_ * v, dw = z * u + (x - c_) * w;
    const Real stretch = (u * du + v * dv + w * dw) / (u * u + v * v + w * w);
    rate = {-y - z, x + a_ * y, b + z * (x - c_), du - stretch * u, dv - stretch * v, dw - stretch * w, stretch};
  }

  std::array<Real, 4> answer(const State& state) const { return {state[0], state[1], state[2], state[6]}; }

 private:
  Real a_, c_;
};

}  // namespace peer
