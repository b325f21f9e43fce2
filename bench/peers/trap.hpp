// The ecological trap at its default parameters, written by hand.
#pragma once

#include <array>
#include <cstddef>

namespace peer {

template <class Real>
class Trap {
 public:
  using State = std::array<Real, 3>;
  static constexpr std::size_t kInputs = 2;  // k3, epsilon
  static constexpr double kAbsoluteShare = 1;

  explicit Trap(const double* cell) : k3_(cell[0]), epsilon_(cell[1]), per_epsilon_(1 / epsilon_) {}

  State start() const { return {0.5, 0.5, 0.5}; }

  void operator()(const State& state, State& rate, Real) const {
    constexpr Real k1 = 1, k2 = 1.8, s1 = 2, r1 = 1, s2 = 3, r2 = 0.2;
    const auto [x, y, z] = state;
    const Real scaled = epsilon_ * y;
    rate = {x * (k1 - s1 * x * (x - r1) - scaled - z), y * (k2 - x - s2 * scaled * (scaled - r2) - z * per_epsilon_),
            z * (x + y - k3_)};
  }

  State answer(const State& state) const { return state; }

 private:
  Real k3_, epsilon_, per_epsilon_;
};

}  // namespace peer
