// The extremes and the integral of a step's polynomial, for the statistics of every lane at once.
#pragma once

#include "engine/kernel/runtime/pack.hpp"
#include "engine/orbit/quadrature.hpp"

namespace REGIMAP_SIMD_NAMESPACE {

template <int N>
class Survey {
 public:
  using P = Pack<N>;

  /// Of the polynomial in `series`, from 0 to `h`.
  REGIMAP_INLINE Survey(Strip<N> series, int order, const P& h) : series_(series), order_(order), h_(h) {
    for (int k = 0; k < N; ++k) evaluate_nodes(k);
  }

  /// Of the state as the user wrote it.
  REGIMAP_INLINE P integral(Coordinate coordinate) const {
    P sum = 0;
    for (int node = 0; node < kGaussNodes; ++node) {
      P value = values_[node];
      if (coordinate == Coordinate::logarithm || coordinate == Coordinate::logit) {
        value = exp(coordinate == Coordinate::logit ? -value : value);
        if (coordinate == Coordinate::logit) value = 1 / (1 + value);
      }
      sum = fma(value, kGaussWeights[node], sum);
    }
    return sum * h_;
  }

  /// Widens [low, high] to the range of the polynomial, in the lanes that are `wanted`.
  REGIMAP_INLINE void widen(const Masks<N>& wanted, P& low, P& high) const {
    const Extreme top = best_node<true>(), bottom = best_node<false>();
    high = choose(wanted, max(top.value, high), high);
    low = choose(wanted, min(bottom.value, low), low);
    // An extreme at an end of the step is a turning point only if the slope there leads further.
    const Masks<N> peak =
        wanted & ~(equal(top.share, 0) & at_most(series_[1], 0)) & ~(equal(top.share, 1) & at_most(0, end_slope_));
    const Masks<N> trough = wanted & ~(equal(bottom.share, 0) & at_most(0, series_[1])) &
                            ~(equal(bottom.share, 1) & at_most(end_slope_, 0));
    if (any(peak | trough)) include_turning_point(peak | trough, choose(peak, top.share, bottom.share), low, high);
    if (any(peak & trough)) include_turning_point(peak & trough, bottom.share, low, high);
  }

 private:
  /// After a shift below this share of the step, the parabola gives the extreme to about the cube of that.
  static constexpr double kSettled = 1e-4;
  static constexpr int kRounds = 8;
  /// The widest gap between nodes, as a share of the step.
  static constexpr double kReach = 0.25;

  struct Extreme {
    P value, share;
  };

  REGIMAP_INLINE void evaluate_nodes(int k) {
    const Vector h = h_.v[k];
    Vector times[kGaussNodes], values[kGaussNodes], end = series_[order_].v[k], slope{};
    REGIMAP_UNROLL for (int node = 0; node < kGaussNodes; ++node) {
      times[node] = kGaussShares[node] * h;
      values[node] = end;
    }
    for (int power = order_ - 1; power >= 0; --power) {
      const Vector coefficient = series_[power].v[k];
      REGIMAP_UNROLL for (int node = 0; node < kGaussNodes; ++node) values[node] =
          fma(values[node], times[node], coefficient);
      slope = fma(slope, h, end);
      end = fma(end, h, coefficient);
    }
    REGIMAP_UNROLL for (int node = 0; node < kGaussNodes; ++node) values_[node].v[k] = values[node];
    values_[kGaussNodes].v[k] = end;
    end_slope_.v[k] = slope;
  }

  template <bool kHighest>
  REGIMAP_INLINE Extreme best_node() const {
    Extreme best{series_[0], 0};
    for (int node = 0; node <= kGaussNodes; ++node) {
      const P& value = values_[node];
      const Masks<N> better = kHighest ? less(best.value, value) : less(value, best.value);
      best.share = choose(better, node < kGaussNodes ? kGaussShares[node] : 1, best.share);
      best.value = kHighest ? max(value, best.value) : min(value, best.value);
    }
    return best;
  }

  /// Newton's method on the slope, from a node.
  [[gnu::noinline]] void include_turning_point(Masks<N> open, const P& share, P& low, P& high) const {
    const P from = max(share - kReach, 0) * h_, to = min(share + kReach, 1) * h_;
    P s = share * h_;
    for (int round = 1; any(open); ++round) {
      P value = series_[order_], slope = 0, half_bend = 0;
      for (int power = order_ - 1; power >= 0; --power) {
        half_bend = fma(half_bend, s, slope);
        slope = fma(slope, s, value);
        value = fma(value, s, series_[power]);
      }
      const P shift = min(max(s - slope / (half_bend + half_bend), from), to) - s;
      const Masks<N> settled = at_most(abs(shift), kSettled * h_), done = round < kRounds ? open & settled : open;
      const P extreme = choose(settled, fma(fma(half_bend, shift, slope), shift, value), value);
      high = choose(done, max(extreme, high), high);
      low = choose(done, min(extreme, low), low);
      open = open & ~done;
      s = s + shift;
    }
  }

  Strip<N> series_;
  int order_;
  const P& h_;
  P values_[kGaussNodes + 1];  ///< at the nodes, then at the end
  P end_slope_;
};

}  // namespace REGIMAP_SIMD_NAMESPACE
