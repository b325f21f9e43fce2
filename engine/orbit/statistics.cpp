#include "engine/orbit/statistics.hpp"

#include <algorithm>

namespace regimap {
namespace {

/// The ends of a step, with the nodes of six-point Gauss-Legendre quadrature between them.
constexpr std::size_t kNodes = 8;
using AtNodes = std::array<double, kNodes>;
constexpr AtNodes kShares{0,
                          0.03376524289842399,
                          0.16939530676686774,
                          0.38069040695840156,
                          0.6193095930415985,
                          0.8306046932331323,
                          0.966234757101576,
                          1};
constexpr AtNodes kWeights{0,
                           0.08566224618958517,
                           0.1803807865240693,
                           0.23395696728634552,
                           0.23395696728634552,
                           0.1803807865240693,
                           0.08566224618958517,
                           0};

/// The value at the turning point near `s`, by Newton's method within [from, to].
double turning_value(const Piece& piece, std::size_t series, double s, double from, double to) {
  for (int round = 0;; ++round) {
    double value = 0, slope = 0, bend = 0;
    for (int power = piece.order; power >= 0; --power) {
      bend = bend * s + 2 * slope;
      slope = slope * s + value;
      value = value * s + piece.coefficient(series, power);
    }
    const double shift = bend != 0 ? std::clamp(s - slope / bend, from, to) - s : 0;
    if (round == 6 || std::abs(shift) < 1e-4 * (to - from)) return value + shift * (slope + 0.5 * shift * bend);
    s += shift;
  }
}

/// The values at the nodes. Widens [low, high] to the range of the polynomial.
AtNodes survey(const Piece& piece, std::size_t series, double& low, double& high) {
  AtNodes values{}, slopes{}, times;
  for (std::size_t k = 0; k < kNodes; ++k) times[k] = kShares[k] * piece.duration;
  for (int power = piece.order; power >= 0; --power) {
    const double coefficient = piece.coefficient(series, power);
#pragma GCC unroll 8
    for (std::size_t k = 0; k < kNodes; ++k) {
      slopes[k] = slopes[k] * times[k] + values[k];
      values[k] = values[k] * times[k] + coefficient;
    }
  }
  // Through the references, each comparison would wait for the last one to be stored.
  double least = low, most = high;
  for (std::size_t k = 0; k < kNodes; ++k) {
    least = std::min(least, values[k]);
    most = std::max(most, values[k]);
    if (k == 0 || !(slopes[k - 1] * slopes[k] < 0)) continue;
    const double guess = times[k - 1] + (times[k] - times[k - 1]) * slopes[k - 1] / (slopes[k - 1] - slopes[k]);
    const double turning = turning_value(piece, series, guess, times[k - 1], times[k]);
    least = std::min(least, turning);
    most = std::max(most, turning);
  }
  low = least;
  high = most;
  return values;
}

}  // namespace

Statistics::Statistics(const Orbit& orbit, const SurfaceSet& surfaces)
    : states_(orbit.system().states),
      surfaces_(surfaces),
      low_(states_ + orbit.system().surfaces, kInfinity),
      high_(low_.size(), -kInfinity),
      integrals_(states_),
      sides_(orbit.system().surfaces) {}

void Statistics::step(const Orbit& orbit, const Piece& piece) {
  duration_ += piece.duration;
  sliding_ += orbit.sliding() ? piece.duration : 0;
  clocked_ = clocked_ || orbit.clocked();
  for (std::size_t i = 0; i < states_; ++i) {
    const AtNodes values = survey(piece, i, low_[i], high_[i]);
    for (std::size_t k = 1; k + 1 < kNodes; ++k)
      integrals_[i] += kWeights[k] * piece.duration * orbit.natural(i, values[k]);
  }
  for (std::size_t s = 0; s < sides_.size(); ++s) {
    const double side = surfaces_[s] ? orbit.orientation(s) : 0;
    if (side == 0) continue;
    sides_[s] = sides_[s] == 0 || sides_[s] == side ? side : kNaN;
    survey(piece, states_ + s, low_[states_ + s], high_[states_ + s]);
  }
}

}  // namespace regimap
