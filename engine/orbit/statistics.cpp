#include "engine/orbit/statistics.hpp"

#include <algorithm>

#include "engine/orbit/quadrature.hpp"

namespace regimap {
namespace {

/// The ends of a step, with the nodes of the quadrature between them.
constexpr std::size_t kNodes = kGaussNodes + 2;
using AtNodes = std::array<double, kNodes>;

/// After a shift below this share of the gap between two nodes, the parabola gives the extreme to about the cube of
/// that.
constexpr double kSettled = 1e-4;
/// Newton's method needs three from a node, unless the turning point is degenerate, where its place hardly matters.
constexpr int kMostRounds = 6;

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
    if (round == kMostRounds || std::abs(shift) < kSettled * (to - from))
      return value + shift * (slope + 0.5 * shift * bend);
    s += shift;
  }
}

/// The values at the nodes. Widens [low, high] to the range of the polynomial.
AtNodes survey(const Piece& piece, std::size_t series, double& low, double& high) {
  AtNodes values{}, slopes{}, times{};
  for (int k = 0; k < kGaussNodes; ++k) times[k + 1] = kGaussShares[k] * piece.duration;
  times.back() = piece.duration;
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

/// Of the exponential of a series that changes by `change` over the piece.
double steep_integral(const Piece& piece, std::size_t series, double change) {
  const double top = change > 0 ? piece.duration : 0, per_fold = -piece.duration / change;
  double sum = 0;
  for (int panel = 0; panel < kPanels && kPanelEnds[panel] < std::abs(change); ++panel) {
    const double folds = std::min(kPanelEnds[panel + 1], std::abs(change)) - kPanelEnds[panel];
    for (int k = 0; k < kGaussNodes; ++k) {
      const double s = top + (kPanelEnds[panel] + kGaussShares[k] * folds) * per_fold;
      sum += kGaussWeights[k] * folds * std::abs(per_fold) * std::exp(piece.value(series, s));
    }
  }
  return sum;
}

}  // namespace

Statistics::Statistics(const Orbit& orbit, const SurfaceSet& surfaces)
    : system_(&orbit.system()), states_(orbit.system().states), surfaces_(surfaces), sides_(orbit.system().surfaces) {
  sums_.low = Numbers(states_ + sides_.size(), kInfinity);
  sums_.high = Numbers(states_ + sides_.size(), -kInfinity);
  sums_.integrals = Numbers(states_);
  for (std::size_t s = 0; s < sides_.size(); ++s) surfaces_end_ = surfaces[s] ? s + 1 : surfaces_end_;
}

void Statistics::step(const Orbit& orbit, const Piece& piece) {
  resume(orbit, [&](int surface, bool followed) {
    const std::size_t series = states_ + surface;
    if (followed) survey(piece, series, sums_.low[series], sums_.high[series]);
  });
  sums_.duration += piece.duration;
  sums_.sliding += orbit.sliding() ? piece.duration : 0;
  for (std::size_t i = 0; i < states_; ++i) {
    const AtNodes values = survey(piece, i, sums_.low[i], sums_.high[i]);
    if (const double change = values.back() - values[0];
        has(system_->logarithmic, i) && std::abs(change) > kPanelEnds[1]) {
      sums_.integrals[i] += steep_integral(piece, i, change);
      continue;
    }
    for (int k = 0; k < kGaussNodes; ++k)
      sums_.integrals[i] += kGaussWeights[k] * piece.duration * orbit.natural(i, values[k + 1]) / system_->whole(i);
  }
}

}  // namespace regimap
