#include "tests/reference/exact_loss.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "tests/reference/orbits.hpp"

namespace regimap::test {
namespace {

constexpr int kOrder = 18;

/// A Lotka-Volterra orbit as power series, from its start to the third turn of x1/x2: at least one whole lap.
class Lap {
 public:
  explicit Lap(const Patch& patch) : p_(patch) {
    double t = 0;
    Point point{p_.x1, p_.x2};
    while (turns.size() < 3) {
      const double end = t + add_piece(t, point);
      const bool rose = ratio_rises(point);
      point = at(end);
      if (ratio_rises(point) != rose)
        turns.push_back(bisect(t, end, [&](double s) { return ratio_rises(at(s)) != rose; }));
      t = end;
    }
  }

  double period() const { return turns[2] - turns[0]; }
  bool n_rises(double t) const {
    const Point point = at(t);
    return point.x1 > p_.lambda * point.x2;
  }
  /// n - Lambda.
  double reserve(double t) const {
    const Point point = at(t);
    return p_.n - 1 + p_.drift() * t +
           (std::log(point.x2 / p_.x2) / p_.k + p_.lambda * std::log(point.x1 / p_.x1)) / p_.b;
  }

  std::vector<double> turns;

 private:
  struct Point {
    double x1, x2;
  };
  struct Piece {
    double start, x1[kOrder + 1], x2[kOrder + 1];
  };

  bool ratio_rises(Point x) const { return p_.a - p_.u1 - p_.b * x.x2 > p_.k * p_.b * x.x1 - p_.m - p_.u2; }

  /// Returns how far the new piece is good to about 1e-14.
  double add_piece(double t, Point from) {
    Piece s{t, {from.x1}, {from.x2}};
    for (int i = 0; i < kOrder; ++i) {
      double meetings = 0;
      for (int j = 0; j <= i; ++j) meetings += s.x1[j] * s.x2[i - j];
      s.x1[i + 1] = ((p_.a - p_.u1) * s.x1[i] - p_.b * meetings) / (i + 1);
      s.x2[i + 1] = (p_.k * p_.b * meetings - (p_.m + p_.u2) * s.x2[i]) / (i + 1);
    }
    pieces_.push_back(s);
    double length = 1 / std::sqrt((p_.a - p_.u1) * (p_.m + p_.u2));
    for (const int i : {kOrder - 1, kOrder}) {
      const double term = std::abs(s.x1[i]) / from.x1 + std::abs(s.x2[i]) / from.x2;
      length = std::min(length, std::pow(1e-14 / term, 1.0 / i));
    }
    return length;
  }

  Point at(double t) const {
    const Piece* piece = &pieces_.back();
    while (piece->start > t) --piece;
    Point sum{0, 0};
    for (int i = kOrder; i >= 0; --i) {
      sum.x1 = sum.x1 * (t - piece->start) + piece->x1[i];
      sum.x2 = sum.x2 * (t - piece->start) + piece->x2[i];
    }
    return sum;
  }

  Patch p_;
  std::vector<Piece> pieces_;
};

/// The extremes of n, then the end of the lap. Between two turns x1/x2 passes lambda at most once.
std::vector<double> monotone_ends(const Lap& lap, bool rising) {
  std::vector<double> ends;
  double from = 0;
  for (const double turn : lap.turns) {
    if (lap.n_rises(turn) != rising) {
      rising = !rising;
      ends.push_back(bisect(from, turn, [&](double t) { return lap.n_rises(t) == rising; }));
    }
    from = turn;
  }
  ends.push_back(from);
  return ends;
}

Loss loss_in_interaction(const Patch& patch, bool rising) {
  if (patch.a - patch.u1 == patch.b * patch.x2 && patch.k * patch.b * patch.x1 == patch.m + patch.u2) {
    // The centre has no laps.
    return {patch.drift() < 0 ? (patch.n - 1) / -patch.drift() : kNaN, std::abs(patch.drift())};
  }
  const Lap lap(patch);
  const std::vector<double> ends = monotone_ends(lap, rising);
  double lowest = HUGE_VAL;
  for (const double end : ends) lowest = std::min(lowest, lap.reserve(end));
  if (lowest >= 0 && patch.drift() >= 0) return {kNaN, std::min(lowest, patch.drift())};

  const double gain = patch.drift() * lap.period();
  const double laps = lowest < 0 ? 0 : std::floor(lowest / -gain) + 1;
  const auto lost = [&](double t) { return lap.reserve(t) + laps * gain < 0; };
  double margin = laps > 0 ? std::min(-patch.drift(), lowest + (laps - 1) * gain) : HUGE_VAL;
  double from = 0;
  for (const double end : ends) {
    margin = std::min(margin, std::abs(lap.reserve(end) + laps * gain));
    if (lost(end)) return {laps * lap.period() + bisect(from, end, lost), margin};
    from = end;
  }
  return {kNaN, 0};
}

}  // namespace

std::string Patch::text() const {
  return fmt::format("a={} b={} k={} m={} lambda={} epsilon={} u1={} u2={} x1={} x2={} n={}", a, b, k, m, lambda,
                     epsilon, u1, u2, x1, x2, n);
}

Loss exact_loss(Patch patch) {
  if (patch.n > 1) return loss_in_interaction(patch, patch.x1 > patch.lambda * patch.x2);
  // On n = Lambda a scarce predator first returns at unit speed, while all else waits.
  const double wait = std::max(0.0, std::min(patch.x1 / patch.lambda, patch.epsilon) - patch.x2);
  patch.x2 += wait;
  double slope = patch.x1 - patch.lambda * patch.x2;
  if (std::abs(slope) < 1e-14) {  // on the line n'' decides
    slope = patch.a - patch.u1 - patch.b * patch.x2 - (patch.k * patch.b * patch.x1 - patch.m - patch.u2);
  }
  if (slope < 1e-14) return {wait, std::abs(slope)};
  const Loss loss = loss_in_interaction(patch, true);
  return {wait + loss.t, std::min(loss.margin, slope)};
}

}  // namespace regimap::test
