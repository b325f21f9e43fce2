// The first time within a step at which a guard's polynomial goes below zero.
#pragma once

#include "engine/kernel/runtime/simd.hpp"

// Offsets stay within one small block of series, far from the limit of an int.
// NOLINTBEGIN(bugprone-implicit-widening-of-multiplication-result)
namespace regimap::simd {

/// A guard must fall this far below zero, relative to its terms, so that rounding cannot end a step that starts on it.
constexpr double kBand = 1e-14;

/// Where a guard might reach zero within `h`, by Horner's rule on intervals. Its coefficients lie `kStride` apart.
template <int kOrder, int kStride>
REGIMAP_INLINE Mask may_vanish(const Vector* guard, Vector size, Vector h) {
  Vector low = guard[kOrder * kStride];
  REGIMAP_UNROLL for (int k = kOrder - 1; k >= 1; --k) low = min(low, Vector{}) * h + guard[k * kStride];
  return less(low * h + max(guard[0], Vector{}), -kBand * size);
}

/// Few guards are near zero at once, so those of a whole block are gathered into one vector and solved together.
template <int kOrder>
class RootSearch {
 public:
  int count() const { return count_; }
  void clear() { count_ = 0; }

  void add(const double* guard, int stride, double size, double h) {
    const double band = kBand * size, slope = guard[stride], bend = guard[2 * stride];
    // A root at the start, which the orbit is leaving, is divided out.
    const int known = guard[0] > band ? 0 : bend > 0 && slope * slope <= 4 * bend * band ? 2 : slope > 0 ? 1 : 0;
    REGIMAP_UNROLL for (int k = 0; k <= kOrder; ++k) c_[k][count_] =
        k + known <= kOrder ? guard[(k + known) * stride] : 0;
    if (known == 0) c_[0][count_] = (guard[0] > 0 ? guard[0] : 0) + band;
    window_[count_++] = h;
  }

  /// Sets how far each guard is certainly positive, and returns the lanes for which that is a root. Each advance is
  /// one that a bound on the second derivative proves free of roots, so none is stepped over, however narrow the dip.
  unsigned solve(Vector& reached) {
    Vector index;
    for (int lane = 0; lane < kWidth; ++lane) index[lane] = lane;
    Mask open = less(index, all(count_)), found = less(index, Vector{});
    Vector s{}, window = window_;
    for (int attempt = 0; attempt < 40 && any(open); ++attempt) {
      Vector sag{}, bend{};
      REGIMAP_UNROLL for (int k = kOrder; k >= 2; --k) {
        const Vector term = c_[k] * double(k * (k - 1));
        sag = max(sag * window - term, Vector{});
        bend = bend * window + abs(term);
      }
      for (int round = 0; round < 12 && any(open); ++round) {
        Vector value = c_[0], slope = c_[1];
        if (attempt + round > 0) evaluate(s, value, slope);
        value = max(value, Vector{});
        const Vector spread = sqrt(slope * slope + 2 * sag * value) + abs(slope);
        const Mask falling = less(slope, Vector{});
        const Vector advance = choose(falling, 2 * value, spread) / choose(falling, spread, sag);
        const Mask inside = less(s + advance, window);
        const Mask pinned = at_most(bend * advance * advance, -1e-14 * slope * (s + advance)) & falling & inside;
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
  REGIMAP_INLINE void evaluate(Vector s, Vector& value, Vector& slope) const {
    // Even and odd powers apart, which halves the chain of dependent operations.
    const Vector square = s * s;
    Vector part[2] = {}, rate[2] = {};
    REGIMAP_UNROLL for (int k = kOrder; k >= 0; --k) {
      if (k < kOrder - 1) rate[k % 2] = rate[k % 2] * square + part[k % 2];
      part[k % 2] = k >= kOrder - 1 ? c_[k] : part[k % 2] * square + c_[k];
    }
    value = part[1] * s + part[0];
    slope = (rate[1] * s + rate[0]) * (s + s) + part[1];
  }

  Vector c_[kOrder + 1], window_;
  int count_ = 0;
};

}  // namespace regimap::simd
// NOLINTEND(bugprone-implicit-widening-of-multiplication-result)
