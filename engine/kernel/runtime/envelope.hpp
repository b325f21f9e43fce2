// What a step's polynomial can do within the step, from its first three terms and one bound on all the rest.
//
// Nearly every guard stays clear of zero, and nearly every state moves one way, in nearly every step. Showing that
// takes one multiply-add a term, and leaves the exact searches to the few lanes that need them.
#pragma once

#include "engine/kernel/runtime/pack.hpp"

namespace REGIMAP_SIMD_NAMESPACE {

/// A guard must fall this far below zero, relative to its terms, so that rounding cannot end a step that starts on it.
constexpr double kBand = 1e-14;

/// A number R such that, up to s = `window`, the terms from the third on are within R s^3 and their slope within
/// 3 R s^2. The slope of term k is k times as large, and k is at most 3 (4/3)^(k - 3).
template <int N>
REGIMAP_INLINE Pack<N> remainder_bound(Strip<N> series, int order, const Pack<N>& window) {
  return polynomial(3, order, window * (4.0 / 3), [&](int power) REGIMAP_INLINE_LAMBDA { return abs(series[power]); });
}

/// The polynomial value + slope s + bend s^2, give or take `remainder`, for s from 0 to h.
template <int N>
struct Envelope {
  using P = Pack<N>;
  const P &value, &slope, &bend, &remainder, &h;

  /// By Horner's rule on intervals.
  REGIMAP_INLINE Masks<N> may_vanish(const P& size) const {
    const P rate = fma(min(bend - remainder * h, 0), h, slope);
    return less(fma(rate, h, max(value, 0)), -kBand * size);
  }

  /// Where it may turn round outside [low, high], which holds `value` and `end`. A bend leaves the chord by at most a
  /// quarter of h^2 times itself.
  REGIMAP_INLINE Masks<N> may_turn_beyond(const P& end, const P& low, const P& high) const {
    const P doubt = 3 * remainder * h, quarter = 0.25 * h;
    const P onwards = times_sign(bend + bend, slope);
    const Masks<N> turns = less(fma(onwards - doubt, h, abs(slope)), 0);
    const Masks<N> above = less(high, fma((doubt - bend) * h, quarter, max(value, end)));
    const Masks<N> below = less(min(value, end) - (doubt + bend) * h * quarter, low);
    return turns & (above | below);
  }
};

}  // namespace REGIMAP_SIMD_NAMESPACE
