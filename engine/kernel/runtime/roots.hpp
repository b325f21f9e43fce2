// The first time within a step at which a guard's polynomial goes below zero.
#pragma once

#include "engine/kernel/runtime/envelope.hpp"

namespace REGIMAP_SIMD_NAMESPACE {

/// Few guards are near zero at once, so those of a whole block are gathered side by side and solved together.
class RootSearch {
 public:
  /// The search waits on chains of dependent operations, so a second vector comes almost free.
  static constexpr int kVectors = 2, kCapacity = kVectors * kWidth;

  explicit RootSearch(int order) : order_(order) {}

  int count() const { return count_; }
  void clear() { count_ = 0; }

  REGIMAP_INLINE void add(const double* guard, long stride, double size, double h) {
    const double band = kBand * size, value = guard[0], slope = guard[stride], bend = guard[2 * stride];
    // A root at the start, which the orbit is leaving, is divided out.
    const int known = value > band ? 0 : bend > 0 && slope * slope <= 4 * bend * band ? 2 : slope > 0 ? 1 : 0;
    first_[count_] = guard + known * stride;
    stride_ = stride;
    missing_.lane(count_) = known;
    start_.lane(count_) = known == 0 ? (value > 0 ? value : 0) + band : *first_[count_];
    window_.lane(count_++) = h;
  }

  /// Sets how far each guard is certainly positive, and returns those for which that is a root, one bit each.
  unsigned solve(Pack<kVectors>& reached) {
    // Unused lanes repeat the first.
    for (int lane = count_; lane % kWidth != 0; ++lane) first_[lane] = first_[0];
    return count_ <= kWidth ? solve_in<1>(reached) : solve_in<kVectors>(reached);
  }

 private:
  /// Advances converge quadratically, so a few rounds suffice; forty eighths of a window leave nothing of it.
  static constexpr int kRounds = 12, kAttempts = 40;

  template <int N>
  REGIMAP_INLINE static Pack<N> first_of(const Pack<kVectors>& pack) REGIMAP_EACH(Pack<N>, pack.v[k])

      template <int N>
      REGIMAP_INLINE Pack<N> gather(long offset) const
      REGIMAP_EACH(Pack<N>, gathered(first_ + static_cast<long>(k) * kWidth, offset))

      /// The rows after a series are part of the block too, so what is read beyond its end only has to be dropped.
      template <int N>
      REGIMAP_INLINE void gather_coefficients(Pack<N>* c) const {
    c[0] = first_of<N>(start_);
    for (int k = 1; k <= order_; ++k) c[k] = gather<N>(k * stride_);
    c[order_ - 1] = choose(less(first_of<N>(missing_), 2), c[order_ - 1], 0);
    c[order_] = choose(less(first_of<N>(missing_), 1), c[order_], 0);
    c[order_ + 1] = 0;
  }

  /// Each advance is one that a bound on the second derivative proves free of roots, so none is stepped over, however
  /// narrow the dip.
  template <int N>
  [[gnu::noinline]] unsigned solve_in(Pack<kVectors>& reached) const {
    using P = Pack<N>;
    P c[kHighestOrder + 2], index, s = 0, window = first_of<N>(window_);
    gather_coefficients(c);
    for (int lane = 0; lane < N * kWidth; ++lane) index.v[lane / kWidth][lane % kWidth] = lane;
    Masks<N> open = less(index, count_), found = less(index, 0);
    for (int attempt = 0; attempt < kAttempts && any(open); ++attempt) {
      P sag = 0, bend = 0;
      for (int k = order_; k >= 2; --k) {
        const P term = c[k] * (k * (k - 1));
        sag = max(fma(sag, window, -term), 0);
        bend = fma(bend, window, abs(term));
      }
      for (int round = 0; round < kRounds && any(open); ++round) {
        P value = c[0], slope = c[1];
        if (attempt + round > 0) evaluate(c, s, value, slope);
        value = max(value, 0);
        const P spread = sqrt(fma(sag + sag, value, slope * slope)) + abs(slope);
        const Masks<N> falling = less(slope, 0);
        const P advance = choose(falling, value + value, spread) / choose(falling, spread, sag);
        const Masks<N> inside = less(s + advance, window);
        const Masks<N> pinned = at_most(bend * advance * advance, -kBand * slope * (s + advance)) & falling & inside;
        s = choose(open, choose(inside, s + advance, window), s);
        found = found | (open & pinned);
        open = open & inside & ~pinned;
      }
      // The bound is too coarse here. A shorter step has a better one.
      window = choose(open, s + (window - s) * 0.125, window);
    }
    for (int k = 0; k < N; ++k) reached.v[k] = s.v[k];
    return static_cast<unsigned>(lanes_of(found));
  }

  template <int N>
  REGIMAP_INLINE void evaluate(const Pack<N>* c, const Pack<N>& s, Pack<N>& value, Pack<N>& slope) const {
    // Even and odd powers apart, which halves the chain of dependent operations.
    const Pack<N> square = s * s;
    int k = order_ & ~1;
    Pack<N> even = c[k], odd = c[k + 1], even_rate = 0, odd_rate = 0;
    for (k -= 2; k >= 0; k -= 2) {
      even_rate = fma(even_rate, square, even);
      odd_rate = fma(odd_rate, square, odd);
      even = fma(even, square, c[k]);
      odd = fma(odd, square, c[k + 1]);
    }
    value = fma(odd, s, even);
    slope = fma(fma(odd_rate, s, even_rate), s + s, odd);
  }

  const double* first_[kCapacity];                       ///< the lowest coefficient that is left of each guard
  Pack<kVectors> start_ = 1, window_ = 0, missing_ = 0;  ///< `missing_` counts the powers that were divided out
  long stride_ = 0;
  int order_, count_ = 0;
};

}  // namespace REGIMAP_SIMD_NAMESPACE
