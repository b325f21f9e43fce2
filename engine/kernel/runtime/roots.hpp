// The first time within a step at which a guard's polynomial goes below zero.
#pragma once

#include "engine/kernel/runtime/pack.hpp"

namespace REGIMAP_SIMD_NAMESPACE {

/// A guard must fall this far below zero, relative to its terms, so that rounding cannot end a step that starts on it.
constexpr double kBand = 1e-14;

/// Where a guard might reach zero within `h`, by Horner's rule on intervals.
template <int N>
REGIMAP_INLINE Masks<N> may_vanish(Strip<N> guard, int order, const Pack<N>& size, const Pack<N>& h) {
  Pack<N> low = guard[order];
  for (int k = order - 1; k >= 1; --k) low = fma(min(low, 0), h, guard[k]);
  return less(fma(low, h, max(guard[0], 0)), -kBand * size);
}

/// Few guards are near zero at once, so those of a whole block are gathered into one vector and solved together.
class RootSearch {
 public:
  explicit RootSearch(int order) : order_(order) {}

  int count() const { return count_; }
  void clear() { count_ = 0; }

  void add(const double* guard, long stride, double size, double h) {
    if (count_ == 0)
      for (int k = 0; k <= order_ + 1; ++k) c_[k] = Vector{};
    const double band = kBand * size, slope = guard[stride], bend = guard[2 * stride];
    // A root at the start, which the orbit is leaving, is divided out.
    const int known = guard[0] > band ? 0 : bend > 0 && slope * slope <= 4 * bend * band ? 2 : slope > 0 ? 1 : 0;
    for (int k = known; k <= order_; ++k) c_[k - known][count_] = guard[k * stride];
    if (known == 0) c_[0][count_] = (guard[0] > 0 ? guard[0] : 0) + band;
    window_[count_++] = h;
  }

  /// Sets how far each guard is certainly positive, and returns the lanes for which that is a root. Each advance is
  /// one that a bound on the second derivative proves free of roots, so none is stepped over, however narrow the dip.
  unsigned solve(Vector& reached) {
    Vector index{};
    for (int lane = 0; lane < kWidth; ++lane) index[lane] = lane;
    Mask open = less(index, all(count_)), found = less(index, Vector{});
    Vector s{}, window = window_;
    for (int attempt = 0; attempt < kAttempts && any(open); ++attempt) {
      Vector sag{}, bend{};
      for (int k = order_; k >= 2; --k) {
        const Vector term = c_[k] * double(k * (k - 1));
        sag = max(fma(sag, window, -term), Vector{});
        bend = fma(bend, window, abs(term));
      }
      for (int round = 0; round < kRounds && any(open); ++round) {
        Vector value = c_[0], slope = c_[1];
        if (attempt + round > 0) evaluate(s, value, slope);
        value = max(value, Vector{});
        const Vector spread = sqrt(fma(2 * sag, value, slope * slope)) + abs(slope);
        const Mask falling = less(slope, Vector{});
        const Vector advance = choose(falling, 2 * value, spread) / choose(falling, spread, sag);
        const Mask inside = less(s + advance, window);
        const Mask pinned = at_most(bend * advance * advance, -kBand * slope * (s + advance)) & falling & inside;
        s = choose(open, choose(inside, s + advance, window), s);
        found |= open & pinned;
        open &= inside & ~pinned;
      }
      // The bound is too coarse here. A shorter step has a better one.
      window = choose(open, s + (window - s) * 0.125, window);
    }
    reached = s;
    return lanes_of(found);
  }

 private:
  /// Advances converge quadratically, so a few rounds suffice; forty eighths of a window leave nothing of it.
  static constexpr int kRounds = 12, kAttempts = 40;

  REGIMAP_INLINE void evaluate(Vector s, Vector& value, Vector& slope) const {
    // Even and odd powers apart, which halves the chain of dependent operations.
    const Vector square = s * s;
    int k = order_ & ~1;
    Vector even = c_[k], odd = c_[k + 1], even_rate{}, odd_rate{};
    for (k -= 2; k >= 0; k -= 2) {
      even_rate = fma(even_rate, square, even);
      odd_rate = fma(odd_rate, square, odd);
      even = fma(even, square, c_[k]);
      odd = fma(odd, square, c_[k + 1]);
    }
    value = fma(odd, s, even);
    slope = fma(fma(odd_rate, s, even_rate), s + s, odd);
  }

  Vector c_[kHighestOrder + 2], window_{};
  int order_, count_ = 0;
};

}  // namespace REGIMAP_SIMD_NAMESPACE
