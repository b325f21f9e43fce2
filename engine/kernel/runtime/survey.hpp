// The integral and the turning points of a step's polynomial, for the statistics of every lane at once.
#pragma once

#include "engine/kernel/runtime/pack.hpp"
#include "engine/orbit/quadrature.hpp"

namespace REGIMAP_SIMD_NAMESPACE {

struct Reciprocals {
  double of[kHighestOrder + 2]{};

  constexpr Reciprocals() {
    for (int k = 1; k <= kHighestOrder + 1; ++k) of[k] = 1.0 / k;
  }
};
constexpr Reciprocals kReciprocals;

/// From 0 to `h`.
template <int N>
REGIMAP_INLINE Pack<N> integral_of(Strip<N> series, int order, const Pack<N>& h) {
  const auto term = [&](int power) REGIMAP_INLINE_LAMBDA { return series[power] * kReciprocals.of[power + 1]; };
  return polynomial(0, order, h, term) * h;
}

/// From `start` on for `h`, which may be negative, of the state whose logarithm or logit is the polynomial.
[[gnu::noinline]] inline Vector integral_over_panel(Strip<1> series, int order, Vector start, Vector h,
                                                    Coordinate coordinate) {
  Vector times[kGaussNodes], values[kGaussNodes], sum{};
  REGIMAP_UNROLL for (int node = 0; node < kGaussNodes; ++node) {
    times[node] = fma(all(kGaussShares[node]), h, start);
    values[node] = series[order].v[0];
  }
  for (int power = order - 1; power >= 0; --power) {
    REGIMAP_UNROLL for (int node = 0; node < kGaussNodes; ++node) values[node] =
        fma(values[node], times[node], series[power].v[0]);
  }
  for (int node = 0; node < kGaussNodes; ++node) {
    const Vector power = exp(coordinate == Coordinate::logit ? -values[node] : values[node]);
    sum = fma(coordinate == Coordinate::logit ? 1 / (1 + power) : power, all(kGaussWeights[node]), sum);
  }
  return sum * h;
}

/// Of that state over a whole step, in the `wanted` lanes.
inline Vector integral_by_quadrature(Strip<1> series, int order, Vector h, Coordinate coordinate, Mask wanted) {
  const Vector whole = integral_over_panel(series, order, Vector{}, h, coordinate);
  if (coordinate != Coordinate::logarithm) return whole;
  Vector change = series[order].v[0] * h;
  for (int power = order - 1; power > 0; --power) change = (change + series[power].v[0]) * h;
  const Mask steep = wanted & less(all(kPanelEnds[1]), abs(change));
  if (!any(steep)) return whole;
  const Mask rises = less(Vector{}, change);
  const Vector top = choose(rises, h, Vector{}), per_fold = -h / change;
  Vector sum{};
  for (int panel = 0; panel < kPanels; ++panel) {
    const Vector first = min(all(kPanelEnds[panel]), abs(change)), last = min(all(kPanelEnds[panel + 1]), abs(change));
    if (!any(steep & less(first, last))) break;
    sum += abs(integral_over_panel(series, order, top + first * per_fold, (last - first) * per_fold, coordinate));
  }
  return choose(steep, sum, whole);
}

/// Few polynomials turn round in one step, so those of a whole block are gathered side by side and searched together.
class TurningSearch {
 public:
  static constexpr int kVectors = 2, kCapacity = kVectors * kWidth;

  explicit TurningSearch(int order) : order_(order) {}

  /// Will widen [*low, *high] to the turning points of the polynomial between 0 and `h`.
  REGIMAP_INLINE void add(const double* series, long stride, double h, double* low, double* high) {
    first_[count_] = series;
    stride_ = stride;
    lows_[count_] = low;
    highs_[count_] = high;
    h_.lane(count_) = h;
    if (++count_ == kCapacity) finish();
  }

  REGIMAP_INLINE void finish() {
    if (count_ == 0) return;
    // Unused lanes repeat the first.
    for (int lane = count_; lane % kWidth != 0; ++lane) {
      first_[lane] = first_[0];
      h_.lane(lane) = h_.lane(0);
    }
    count_ <= kWidth ? search<1>() : search<kVectors>();
    count_ = 0;
  }

 private:
  /// After a shift below this share of the step, the cubic gives the extreme to about the fourth power of that.
  static constexpr double kSettled = 1e-3;
  static constexpr int kRounds = 8;
  /// The widest gap between nodes, as a share of the step.
  static constexpr double kReach = 0.25;

  template <int N>
  struct Extreme {
    Pack<N> value, share;
  };

  template <int N>
  [[gnu::noinline]] void search() const {
    using P = Pack<N>;
    P c[kHighestOrder + 1], h, end_slope;
    Extreme<N> top, bottom;
    for (int k = 0; k < N; ++k) {
      h.v[k] = h_.v[k];
      survey_nodes(k, c, top, bottom, end_slope);
    }
    // An extreme at an end of the step is a turning point only if the slope there leads further.
    const Masks<N> peak = ~(equal(top.share, 0) & at_most(c[1], 0)) & ~(equal(top.share, 1) & at_most(0, end_slope));
    const Masks<N> trough =
        ~(equal(bottom.share, 0) & at_most(0, c[1])) & ~(equal(bottom.share, 1) & at_most(end_slope, 0));
    P low = bottom.value, high = top.value;
    if (any(peak | trough))
      include_turning_point(c, h, peak | trough, choose(peak, top.share, bottom.share), low, high);
    if (any(peak & trough)) include_turning_point(c, h, peak & trough, bottom.share, low, high);
    for (int lane = 0; lane < count_; ++lane) {
      *lows_[lane] = low.lane(lane) < *lows_[lane] ? low.lane(lane) : *lows_[lane];
      *highs_[lane] = high.lane(lane) > *highs_[lane] ? high.lane(lane) : *highs_[lane];
    }
  }

  /// Gathers vector k of the coefficients, and finds the highest and the lowest of the nodes and the ends.
  template <int N>
  REGIMAP_INLINE void survey_nodes(int k, Pack<N>* c, Extreme<N>& top, Extreme<N>& bottom, Pack<N>& end_slope) const {
    const double* const* const arrays = first_ + static_cast<long>(k) * kWidth;
    const Vector h = h_.v[k];
    Vector times[kGaussNodes], values[kGaussNodes + 1], slope{};
    Vector& end = values[kGaussNodes];
    end = c[order_].v[k] = gathered(arrays, order_ * stride_);
    REGIMAP_UNROLL for (int node = 0; node < kGaussNodes; ++node) {
      times[node] = kGaussShares[node] * h;
      values[node] = end;
    }
    for (int power = order_ - 1; power >= 0; --power) {
      const Vector coefficient = c[power].v[k] = gathered(arrays, power * stride_);
      REGIMAP_UNROLL for (int node = 0; node < kGaussNodes; ++node) values[node] =
          fma(values[node], times[node], coefficient);
      slope = fma(slope, h, end);
      end = fma(end, h, coefficient);
    }
    end_slope.v[k] = slope;
    Vector high = c[0].v[k], low = high, high_share{}, low_share{};
    REGIMAP_UNROLL for (int node = 0; node <= kGaussNodes; ++node) {
      const Vector share = all(node < kGaussNodes ? kGaussShares[node] : 1);
      high_share = choose(less(high, values[node]), share, high_share);
      low_share = choose(less(values[node], low), share, low_share);
      high = max(values[node], high);
      low = min(values[node], low);
    }
    top.value.v[k] = high;
    top.share.v[k] = high_share;
    bottom.value.v[k] = low;
    bottom.share.v[k] = low_share;
  }

  /// Halley's method on the slope, from a node.
  template <int N>
  [[gnu::noinline]] void include_turning_point(const Pack<N>* c, const Pack<N>& h, Masks<N> open, const Pack<N>& share,
                                               Pack<N>& low, Pack<N>& high) const {
    using P = Pack<N>;
    const P from = max(share - kReach, 0) * h, to = min(share + kReach, 1) * h;
    P s = share * h;
    for (int round = 1; any(open); ++round) {
      P value = c[order_], slope = 0, bend = 0, twist = 0;
      for (int power = order_ - 1; power >= 0; --power) {
        twist = fma(twist, s, bend);
        bend = fma(bend, s, slope);
        slope = fma(slope, s, value);
        value = fma(value, s, c[power]);
      }
      // Far from the turning point Halley's correction to Newton's step may be anything, so it is held to a factor
      // of 2.
      const P half_reciprocal = 0.5 / bend, newton = slope * half_reciprocal;
      const P damping = min(max(1 - 3 * twist * newton * half_reciprocal, 0.5), 2);
      const P shift = min(max(s - newton / damping, from), to) - s;
      const Masks<N> settled = at_most(abs(shift), kSettled * h), done = round < kRounds ? open & settled : open;
      const P extreme = choose(settled, fma(fma(fma(twist, shift, bend), shift, slope), shift, value), value);
      high = choose(done, max(extreme, high), high);
      low = choose(done, min(extreme, low), low);
      open = open & ~done;
      s = s + shift;
    }
  }

  const double* first_[kCapacity];
  double *lows_[kCapacity], *highs_[kCapacity];
  Pack<kVectors> h_ = 0;
  long stride_ = 0;
  int order_, count_ = 0;
};

}  // namespace REGIMAP_SIMD_NAMESPACE
