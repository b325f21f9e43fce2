#include "analysis/time_course.hpp"

#include <algorithm>

namespace regimap {
namespace {

/// Five-point Gauss-Legendre quadrature on [0, 1]: nodes and weights.
constexpr auto kQuadrature = std::to_array<std::pair<double, double>>({{0.04691007703066800, 0.11846344252809454},
                                                                       {0.23076534494715845, 0.23931433524968323},
                                                                       {0.5, 0.28444444444444444},
                                                                       {0.76923465505284155, 0.23931433524968323},
                                                                       {0.95308992296933200, 0.11846344252809454}});
/// A step is well inside its series' radius of convergence, so it turns a few times at most.
constexpr int kPartsOfStep = 8;
/// The error of a value at a turning point is the square of that of its time, so this many reach rounding error.
constexpr int kHalvings = 24;
/// Errors add up round a cycle to some hundred times that of a step; peaks closer than this many are one.
constexpr double kStepErrorsInPeak = 1000;
/// Yet on a small attractor, or at a loose tolerance, peaks that differ by this share of the range are told apart.
constexpr double kVisibleShare = 1e-3;
/// A range of fewer step errors than this is a constant.
constexpr double kStepErrorsInConstant = 10;

/// The values that are followed by a fall of more than `noise`, and follow such a rise.
std::vector<double> local_maxima(const std::vector<double>& values, double noise) {
  std::vector<double> maxima;
  bool rising = false;
  double extreme = values.front();
  for (const double value : values) {
    const double onward = rising ? value - extreme : extreme - value;
    if (onward < -noise) {
      if (rising) maxima.push_back(extreme);
      rising = !rising;
    }
    if (onward > 0 || onward < -noise) extreme = value;
  }
  return maxima;
}

}  // namespace

Orbit orbit_within(const Orbit& orbit, const Piece& piece, double since_start) {
  Orbit moved = orbit;
  if (since_start < piece.duration) {
    moved.t() = piece.t + since_start;
    for (std::size_t i = 0; i < orbit.system().states; ++i) {
      if (has(orbit.system().stretched, i) && orbit.absent(i)) continue;
      moved.state()[i] = piece.value(i, since_start);
    }
  }
  moved.probe();
  return moved;
}

std::vector<double> distinct_peaks(std::vector<double> values, bool periodic, double noise, std::size_t most) {
  if (values.empty()) return {};
  if (periodic) {
    std::rotate(values.begin(), std::min_element(values.begin(), values.end()), values.end());
    values.push_back(values.front());
  }
  std::vector<double> peaks;
  for (const double peak : local_maxima(values, noise)) {
    const auto above = std::lower_bound(peaks.begin(), peaks.end(), peak - noise);
    if (peaks.size() < most && (above == peaks.end() || *above > peak + noise)) peaks.insert(above, peak);
  }
  return peaks;
}

double TimeCourse::polynomial(const Piece& piece, double since_start, int derivative) const {
  const int order = derivative + (what_ == Of::rate ? 1 : 0);
  double value = 0;
  for (int power = piece.order; power >= order; --power) {
    double coefficient = piece.coefficient(state_, power);
    for (int k = 0; k < order; ++k) coefficient *= power - k;
    value = value * since_start + coefficient;
  }
  return value;
}

double TimeCourse::weight(double t) const {
  if (window_.second == 0) return 1;
  const double share = (t - window_.first) / window_.second;
  return share > 0 && share < 1 ? std::exp(-1 / (share * (1 - share))) : 0;
}

void TimeCourse::note(double value) {
  low_ = std::min(low_, value);
  high_ = std::max(high_, value);
  if (!keep_turns_) return;
  const std::size_t count = turns_.size();
  if (count >= 2 && (value - turns_[count - 1]) * (turns_[count - 1] - turns_[count - 2]) >= 0) turns_.pop_back();
  turns_.push_back(value);
}

void TimeCourse::step(const Orbit& orbit, const Piece& piece) {
  if (!(piece.duration > 0)) return;
  for (const auto& [node, share] : kQuadrature) {
    const double part = share * piece.duration * weight(piece.t + node * piece.duration);
    weights_ += part;
    integral_ += part * polynomial(piece, node * piece.duration, 0);
  }
  // Differentiating a polynomial costs it an order of accuracy, so a rate is taken from the formulas.
  const auto note_at = [&](double time) {
    note(what_ == Of::rate ? value_at(orbit_within(orbit, piece, time)) : polynomial(piece, time, 0));
  };
  note_at(0);
  bool rises = polynomial(piece, 0, 1) > 0;
  for (int part = 1; part <= kPartsOfStep; ++part) {
    double before = piece.duration * (part - 1) / kPartsOfStep, after = piece.duration * part / kPartsOfStep;
    if ((polynomial(piece, after, 1) > 0) == rises) continue;
    for (int halving = 0; halving < kHalvings; ++halving) {
      const double middle = (before + after) / 2;
      ((polynomial(piece, middle, 1) > 0) == rises ? before : after) = middle;
    }
    note_at(before);
    rises = !rises;
  }
  note_at(piece.duration);
}

void TimeCourse::rest(const Orbit& orbit) {
  integral_ = value_at(orbit);
  weights_ = 1;
  note(integral_);
}

StateSummary TimeCourse::summary() const {
  const double mean = integral_ / weights_;
  if (std::isnan(mean) || low_ > high_) return {};
  return {.min = low_, .max = high_, .mean = std::clamp(mean, low_, high_)};
}

std::vector<double> TimeCourse::peaks(const Orbit& orbit, bool periodic, double tolerance, std::size_t most) const {
  if (std::isnan(summary().mean)) return {};
  const bool logarithm = what_ == Of::state && has(orbit.system().stretched, state_);
  const double error = tolerance * (logarithm ? 1 : std::max(std::abs(low_), std::abs(high_)));
  std::vector<double> peaks{high_};
  if (high_ - low_ > kStepErrorsInConstant * error)
    peaks = distinct_peaks(turns_, periodic, std::min(kStepErrorsInPeak * error, kVisibleShare * (high_ - low_)), most);
  if (what_ == Of::state)
    for (double& peak : peaks) peak = orbit.system().natural(state_, peak);
  return peaks;
}

}  // namespace regimap
