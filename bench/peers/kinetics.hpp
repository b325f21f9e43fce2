// The stiff systems of bench/models, each with the two parameters that are swept.
#pragma once

#include <array>

namespace peer {

struct Robertson {
  static constexpr int kStates = 3;
  static constexpr std::array<double, 3> kStart{1, 0, 0};
  static constexpr double kK2 = 3e7;
  double k1 = 0.04, k3 = 1e4;

  void field(const double* y, double* rates) const {
    rates[0] = -k1 * y[0] + k3 * y[1] * y[2];
    rates[2] = kK2 * y[1] * y[1];
    rates[1] = -rates[0] - rates[2];
  }
  std::array<double, 9> jacobian(const double* y) const {
    return {-k1, k3 * y[2], k3 * y[1], k1, -k3 * y[2] - 2 * kK2 * y[1], -k3 * y[1], 0, 2 * kK2 * y[1], 0};
  }
};

struct Oregonator {
  static constexpr int kStates = 3;
  static constexpr std::array<double, 3> kStart{1, 2, 3};
  static constexpr double kQ = 8.375e-6;
  double s = 77.27, w = 0.161;

  void field(const double* y, double* rates) const {
    rates[0] = s * (y[1] + y[0] * (1 - kQ * y[0] - y[1]));
    rates[1] = (y[2] - (1 + y[0]) * y[1]) / s;
    rates[2] = w * (y[0] - y[2]);
  }
  std::array<double, 9> jacobian(const double* y) const {
    return {s * (1 - 2 * kQ * y[0] - y[1]), s * (1 - y[0]), 0, -y[1] / s, -(1 + y[0]) / s, 1 / s, w, 0, -w};
  }
};

}  // namespace peer
