// Arithmetic on the widest vectors that the compiler's target has. No lane ever depends on another.
#pragma once

#ifdef __SSE2__
#include <immintrin.h>
#endif

#define REGIMAP_INLINE [[gnu::always_inline]] inline
#define REGIMAP_UNROLL _Pragma("GCC unroll 32")

namespace regimap::simd {

#if defined(__AVX512DQ__)
constexpr int kWidth = 8;
#elif defined(__AVX2__)
constexpr int kWidth = 4;
#else
constexpr int kWidth = 2;
#endif

using Vector = double __attribute__((vector_size(8 * kWidth)));
using Words = unsigned long long __attribute__((vector_size(8 * kWidth)));
constexpr unsigned long long kOne = 0x3ff0000000000000, kInfinityBits = 0x7ff0000000000000;
constexpr double kHuge = 1.7e308;

REGIMAP_INLINE Vector all(double value) { return value - Vector{}; }
REGIMAP_INLINE Vector abs(Vector a) { return (Vector)((Words)a & (~0ULL >> 1U)); }

template <class Function>
REGIMAP_INLINE Vector each(Vector a, Function function) {
  for (int lane = 0; lane < kWidth; ++lane) a[lane] = function(a[lane]);
  return a;
}

// min and max give their second argument if either is NaN.
#if defined(__AVX512DQ__)
using Mask = __mmask8;
REGIMAP_INLINE Mask less(Vector a, Vector b) { return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ); }
REGIMAP_INLINE Mask at_most(Vector a, Vector b) { return _mm512_cmp_pd_mask(a, b, _CMP_LE_OQ); }
REGIMAP_INLINE Mask equal(Vector a, Vector b) { return _mm512_cmp_pd_mask(a, b, _CMP_EQ_OQ); }
REGIMAP_INLINE Vector choose(Mask mask, Vector yes, Vector no) { return _mm512_mask_blend_pd(mask, no, yes); }
REGIMAP_INLINE unsigned lanes_of(Mask mask) { return mask; }
REGIMAP_INLINE Vector min(Vector a, Vector b) { return _mm512_min_pd(a, b); }
REGIMAP_INLINE Vector max(Vector a, Vector b) { return _mm512_max_pd(a, b); }
REGIMAP_INLINE Vector sqrt(Vector a) { return _mm512_sqrt_pd(a); }
REGIMAP_INLINE Words multiply_halves(Words a, Words b) { return (Words)_mm512_mul_epu32((__m512i)a, (__m512i)b); }
#else
using Mask = decltype(Vector{} < Vector{1});
REGIMAP_INLINE Mask less(Vector a, Vector b) { return a < b; }
REGIMAP_INLINE Mask at_most(Vector a, Vector b) { return a <= b; }
REGIMAP_INLINE Mask equal(Vector a, Vector b) { return a == b; }
#if defined(__AVX2__)
REGIMAP_INLINE Vector choose(Mask mask, Vector yes, Vector no) { return _mm256_blendv_pd(no, yes, (Vector)mask); }
REGIMAP_INLINE unsigned lanes_of(Mask mask) { return _mm256_movemask_pd((Vector)mask); }
REGIMAP_INLINE Vector min(Vector a, Vector b) { return _mm256_min_pd(a, b); }
REGIMAP_INLINE Vector max(Vector a, Vector b) { return _mm256_max_pd(a, b); }
REGIMAP_INLINE Vector sqrt(Vector a) { return _mm256_sqrt_pd(a); }
REGIMAP_INLINE Words multiply_halves(Words a, Words b) { return (Words)_mm256_mul_epu32((__m256i)a, (__m256i)b); }
#else
REGIMAP_INLINE Vector choose(Mask mask, Vector yes, Vector no) {
  return (Vector)((mask & (Mask)yes) | (~mask & (Mask)no));
}
REGIMAP_INLINE unsigned lanes_of(Mask mask) { return (mask[0] & 1) | (mask[1] & 2); }
REGIMAP_INLINE Vector min(Vector a, Vector b) { return a < b ? a : b; }
REGIMAP_INLINE Vector max(Vector a, Vector b) { return a > b ? a : b; }
REGIMAP_INLINE Vector sqrt(Vector a) { return Vector{__builtin_sqrt(a[0]), __builtin_sqrt(a[1])}; }
REGIMAP_INLINE Words multiply_halves(Words a, Words b) { return a * b; }
#endif
#endif

REGIMAP_INLINE bool any(Mask mask) { return lanes_of(mask) != 0; }
REGIMAP_INLINE Vector truth(Mask mask) { return choose(mask, all(1), Vector{}); }

// A step size needs two digits, so reciprocals and roots for it are taken on the exponent bits.
REGIMAP_INLINE Vector rough_reciprocal(Vector a) { return (Vector)(0x7fde000000000000 - (Words)a); }

/// Roughly (a / b)^(1 / kDegree), for a and b that are not negative.
template <int kDegree>
REGIMAP_INLINE Vector rough_root(Vector a, Vector b) {
  constexpr unsigned long long kShare = (1ULL << 32U) / kDegree;
  const Words quotient = ((Words)a + kInfinityBits - (Words)b) >> 32U;
  return (Vector)(multiply_halves(quotient, Words{} + kShare) + (kOne - (kInfinityBits >> 32U) * kShare));
}

REGIMAP_INLINE Vector exp(Vector x) {
  constexpr double kRounder = 0x1.8p52;
  const Vector bounded = min(all(710), max(all(-750), x));
  const Vector shifted = bounded * 1.4426950408889634 + kRounder, whole = shifted - kRounder;
  const Vector r = bounded - whole * 0x1.62e42feep-1 - whole * 0x1.a39ef35793c76p-33;
  Vector sum = all(1.0 / 479001600);
  double factorial = 479001600;
  REGIMAP_UNROLL for (int power = 12; power > 0; --power) sum = sum * r + 1 / (factorial /= power);
#if defined(__AVX512DQ__)
  return _mm512_scalef_pd(sum, whole);
#else
  const Vector scale = (Vector)(((Words)shifted << 52U) + kOne);
  return choose(less(x, all(-708)), Vector{}, sum * scale);
#endif
}

/// Both of sin and cos, for `quarters` 0 and 1.
REGIMAP_INLINE Vector sine(Vector x, unsigned quarters) {
  constexpr double kRounder = 0x1.8p52;
  const Vector shifted = x * 0.6366197723675814 + kRounder, whole = shifted - kRounder;
  const Vector r = x - whole * 0x1.921fb54p0 - whole * 0x1.10b461p-30 - whole * 0x1.a62633145c06ep-58, square = r * r;
  Vector odd = all(1), even = all(1);
  REGIMAP_UNROLL for (int power = 16; power > 0; power -= 2) {
    odd = 1 - odd * (square * (1.0 / (power * (power + 1))));
    even = 1 - even * (square * (1.0 / (power * (power - 1))));
  }
  const Words quadrant = (Words)shifted + quarters;
  const Vector value = choose(equal((Vector)((quadrant & 1U) + kOne), all(1)), odd * r, even);
  const Vector near = (Vector)((Words)value ^ (quadrant >> 1U << 63U));
  // Further out, the three parts of pi/2 no longer multiply exactly.
  const Mask far = less(all(1e7), abs(x));
  if (!any(far)) return near;
  return choose(far, each(x, [=](double a) { return quarters == 0 ? __builtin_sin(a) : __builtin_cos(a); }), near);
}

REGIMAP_INLINE Vector sin(Vector a) { return sine(a, 0); }
REGIMAP_INLINE Vector cos(Vector a) { return sine(a, 1); }
inline Vector log(Vector a) {
  return each(a, [](double x) { return __builtin_log(x); });
}
inline Vector tan(Vector a) {
  return each(a, [](double x) { return __builtin_tan(x); });
}
inline Vector tanh(Vector a) {
  return each(a, [](double x) { return __builtin_tanh(x); });
}
inline Vector atan(Vector a) {
  return each(a, [](double x) { return __builtin_atan(x); });
}
inline Vector floor(Vector a) {
  return each(a, [](double x) { return __builtin_floor(x); });
}
inline Vector pow(Vector a, Vector b) {
  for (int lane = 0; lane < kWidth; ++lane) a[lane] = __builtin_pow(a[lane], b[lane]);
  return a;
}

/// One array for each lane, seen as an array of vectors.
class Scattered {
 public:
  explicit Scattered(double* const* arrays) {
    REGIMAP_UNROLL for (int lane = 0; lane < kWidth; ++lane) arrays_[lane] = arrays[lane];
  }
  REGIMAP_INLINE Vector operator[](int index) const {
    const auto at = [&](int lane) { return arrays_[lane][index]; };
#if defined(__AVX512DQ__)
    return Vector{at(0), at(1), at(2), at(3), at(4), at(5), at(6), at(7)};
#elif defined(__AVX2__)
    return Vector{at(0), at(1), at(2), at(3)};
#else
    return Vector{at(0), at(1)};
#endif
  }
  REGIMAP_INLINE void set(int index, Vector value) const {
    REGIMAP_UNROLL for (int lane = 0; lane < kWidth; ++lane) arrays_[lane][index] = value[lane];
  }

 private:
  double* arrays_[kWidth];
};

/// While it lives, subnormal numbers are zero: dying species would otherwise slow every lane a hundredfold.
class FlushToZero {
 public:
#ifdef __SSE2__
  FlushToZero() : saved_(_mm_getcsr()) { _mm_setcsr(saved_ | 0x8040U); }
  ~FlushToZero() { _mm_setcsr(saved_); }

 private:
  unsigned saved_;
#endif
};

}  // namespace regimap::simd
