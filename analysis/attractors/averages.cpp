#include "analysis/attractors/averages.hpp"

#include <boost/math/quadrature/gauss.hpp>

namespace regimap {
namespace {

/// Eight nodes integrate the square of a step's polynomial to well below threshold::kSmoothAgreement.
constexpr std::size_t kNodes = 8;
using Gauss = boost::math::quadrature::gauss<double, kNodes>;
using AtNodes = std::array<double, kNodes>;

/// The weight is (4 s (1 - s))^12. What it lets through of a beat falls as the 13th power of the number of beats, and
/// is below 1e-8 from 14 on. The usual exp(-1/(s (1 - s))) beats any power in the end, but needs five times as many.
constexpr double kPower = 12;

double eleventh_power(double x) {
  const double square = x * x, fourth = square * square;
  return fourth * fourth * square * x;
}

AtNodes values_at(const Piece& piece, std::size_t series, const AtNodes& times) {
  AtNodes values{};
  for (int power = piece.order; power >= 0; --power) {
    const double coefficient = piece.coefficient(series, power);
#pragma GCC unroll 8
    for (std::size_t k = 0; k < kNodes; ++k) values[k] = values[k] * times[k] + coefficient;
  }
  return values;
}

double sum_of_products(const AtNodes& a, const AtNodes& b) {
  double even = 0, odd = 0;
#pragma GCC unroll 4
  for (std::size_t k = 0; k < kNodes; k += 2) {
    even += a[k] * b[k];
    odd += a[k + 1] * b[k + 1];
  }
  return even + odd;
}

}  // namespace

double Ruler::log_length(const Orbit& orbit, const Numbers& flow) const {
  double overlap = 0, speed = 0, square = 0;
  for (const std::size_t i : across_flow ? measured : States()) {
    overlap += orbit.tangents[0][i] * flow[i] / (units[i] * units[i]);
    speed += flow[i] * flow[i] / (units[i] * units[i]);
  }
  for (const std::size_t i : measured)
    square += std::pow((orbit.tangents[0][i] - (speed > 0 ? overlap / speed : 0) * flow[i]) / units[i], 2);
  return std::log(square) / 2;
}

Averages::Averages(const Orbit& orbit, double duration, const Ruler& ruler)
    : ruler_(ruler),
      origin_(orbit.state(), orbit.state() + orbit.system().states),
      start_(orbit.t()),
      duration_(duration),
      first_(origin_.size()),
      second_(origin_.size()),
      rates_(origin_.size()) {}

void Averages::step(const Orbit& orbit, const Piece& piece) {
  const System& system = orbit.system();
  // By parts, the average of a rate is that of the state with minus the weight's derivative, jumps included.
  AtNodes times, weights, against;
  const double per_time = 1 / duration_;
  double weight = 0;
  for (std::size_t k = 0; k < kNodes; ++k) {
    times[k] = (1 + (k % 2 == 0 ? 1 : -1) * Gauss::abscissa()[k / 2]) / 2 * piece.duration;
    const double s = (piece.t - start_ + times[k]) * per_time, hump = std::max(4 * s * (1 - s), 0.0);
    const double part = Gauss::weights()[k / 2] * piece.duration * eleventh_power(hump);
    weight += weights[k] = part * hump;
    against[k] = part * kPower * 4 * (2 * s - 1) * per_time;
  }
  total_ += weight;

  for (std::size_t i = 0; i < origin_.size(); ++i) {
    if (is_pinned(orbit, i)) continue;
    const AtNodes values = values_at(piece, i, times);
    AtNodes changes, seconds;
    for (std::size_t k = 0; k < kNodes; ++k) {
      changes[k] = values[k] - origin_[i];
      seconds[k] = changes[k] * changes[k];
    }
    for (std::size_t k = 0; has(system.stretched, i) && k < kNodes; ++k) seconds[k] = system.natural(i, values[k]);
    first_[i] += sum_of_products(weights, changes);
    second_[i] += sum_of_products(weights, seconds);
    if (has(system.species, i) && !has(system.stretched, i) && origin_[i] > 0) {
      const double level = orbit.log_value(i);
      for (std::size_t k = 0; k < kNodes; ++k)
        if (values[k] > 0) changes[k] = std::log(values[k] / orbit.state()[i] / origin_[i]) + level;
    }
    rates_[i] += sum_of_products(against, changes);
  }
  if (orbit.tangents.count() == 0) return;
  // The tangent is known only at the end of a step, which therefore gets the whole step's weight.
  Numbers flow(origin_.size());
  for (const std::size_t i : ruler_.across_flow ? ruler_.measured : States())
    for (int power = piece.order; power > 0; --power)
      flow[i] = flow[i] * piece.duration + power * piece.coefficient(i, power);
  stretching_ += weight * ruler_.log_length(orbit, flow);
}

}  // namespace regimap
