// Arithmetic on the widest vectors that the compiler's target has. No lane ever depends on another.
//
// Every fused multiply-add is written out and the compiler may add none, so a lane's bits are the same however many
// vectors are worked on together, and on every instruction set that has the instruction.
#pragma once

#if defined(__SSE2__)
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

#define REGIMAP_INLINE [[gnu::always_inline]] inline
#define REGIMAP_INLINE_LAMBDA __attribute__((always_inline))
#define REGIMAP_UNROLL _Pragma("GCC unroll 32")

// Each width has a namespace of its own, so that the linker keeps their functions apart.
#if defined(__AVX512DQ__)
#define REGIMAP_WIDTH 8
#define REGIMAP_SIMD_NAMESPACE regimap::simd::inline eight
#elif defined(__AVX2__) && defined(__FMA__)
#define REGIMAP_WIDTH 4
#define REGIMAP_SIMD_NAMESPACE regimap::simd::inline four
#else
#define REGIMAP_WIDTH 2
#define REGIMAP_SIMD_NAMESPACE regimap::simd::inline two
#endif

namespace REGIMAP_SIMD_NAMESPACE {

constexpr int kWidth = REGIMAP_WIDTH;

using Vector = double __attribute__((vector_size(8 * kWidth)));
using Words = unsigned long long __attribute__((vector_size(8 * kWidth)));
constexpr unsigned long long kOne = 0x3ff0000000000000, kInfinityBits = 0x7ff0000000000000;
constexpr double kHuge = 1.7e308;

REGIMAP_INLINE Vector all(double value) { return value - Vector{}; }
REGIMAP_INLINE Vector abs(Vector a) { return (Vector)((Words)a & (~0ULL >> 1U)); }
/// `a` times the sign of `b`.
REGIMAP_INLINE Vector times_sign(Vector a, Vector b) { return (Vector)((Words)a ^ ((Words)b & (1ULL << 63U))); }

// min and max give their second argument if either is NaN.
#if REGIMAP_WIDTH == 8
using Mask = __mmask8;
constexpr bool kFused = true;
REGIMAP_INLINE Vector fma(Vector a, Vector b, Vector c) { return _mm512_fmadd_pd(a, b, c); }
REGIMAP_INLINE Mask less(Vector a, Vector b) { return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ); }
REGIMAP_INLINE Mask at_most(Vector a, Vector b) { return _mm512_cmp_pd_mask(a, b, _CMP_LE_OQ); }
REGIMAP_INLINE Mask equal(Vector a, Vector b) { return _mm512_cmp_pd_mask(a, b, _CMP_EQ_OQ); }
REGIMAP_INLINE Vector choose(Mask mask, Vector yes, Vector no) { return _mm512_mask_blend_pd(mask, no, yes); }
REGIMAP_INLINE unsigned lanes_of(Mask mask) { return mask; }
// The forms without a mask start from an undefined vector, which GCC 12 warns of.
constexpr Mask kEveryLane = 0xff;
REGIMAP_INLINE Vector min(Vector a, Vector b) { return _mm512_maskz_min_pd(kEveryLane, a, b); }
REGIMAP_INLINE Vector max(Vector a, Vector b) { return _mm512_maskz_max_pd(kEveryLane, a, b); }
REGIMAP_INLINE Vector sqrt(Vector a) { return _mm512_maskz_sqrt_pd(kEveryLane, a); }
REGIMAP_INLINE Words multiply_halves(Words a, Words b) {
  return (Words)_mm512_maskz_mul_epu32(kEveryLane, (__m512i)a, (__m512i)b);
}
#else
using Mask = decltype(Vector{} < Vector{1});
#if REGIMAP_WIDTH == 4
constexpr bool kFused = true;
// GCC would combine the results of its own comparisons by blending, which is slower than logic.
REGIMAP_INLINE Mask less(Vector a, Vector b) { return (Mask)_mm256_cmp_pd(a, b, _CMP_LT_OQ); }
REGIMAP_INLINE Mask at_most(Vector a, Vector b) { return (Mask)_mm256_cmp_pd(a, b, _CMP_LE_OQ); }
REGIMAP_INLINE Mask equal(Vector a, Vector b) { return (Mask)_mm256_cmp_pd(a, b, _CMP_EQ_OQ); }
REGIMAP_INLINE Vector fma(Vector a, Vector b, Vector c) { return _mm256_fmadd_pd(a, b, c); }
/// GCC 12 turns the intrinsic into a test of the mask's sign, and then spends an instruction on that.
REGIMAP_INLINE Vector choose(Mask mask, Vector yes, Vector no) {
  Vector chosen;
  asm("vblendvpd %3, %2, %1, %0" : "=x"(chosen) : "x"(no), "x"(yes), "x"(mask));
  return chosen;
}
REGIMAP_INLINE unsigned lanes_of(Mask mask) { return _mm256_movemask_pd((Vector)mask); }
REGIMAP_INLINE Vector min(Vector a, Vector b) { return _mm256_min_pd(a, b); }
REGIMAP_INLINE Vector max(Vector a, Vector b) { return _mm256_max_pd(a, b); }
REGIMAP_INLINE Vector sqrt(Vector a) { return _mm256_sqrt_pd(a); }
REGIMAP_INLINE Words multiply_halves(Words a, Words b) { return (Words)_mm256_mul_epu32((__m256i)a, (__m256i)b); }
#else
REGIMAP_INLINE Mask less(Vector a, Vector b) { return a < b; }
REGIMAP_INLINE Mask at_most(Vector a, Vector b) { return a <= b; }
REGIMAP_INLINE Mask equal(Vector a, Vector b) { return a == b; }
#if defined(__aarch64__)
constexpr bool kFused = true;
REGIMAP_INLINE Vector fma(Vector a, Vector b, Vector c) { return vfmaq_f64(c, a, b); }
#else
constexpr bool kFused = false;
REGIMAP_INLINE Vector fma(Vector a, Vector b, Vector c) { return a * b + c; }
#endif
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

/// Entry `offset` of each lane's array.
REGIMAP_INLINE Vector gathered(const double* const* arrays, long offset) {
  const auto at = [&](int lane) { return arrays[lane][offset]; };
#if REGIMAP_WIDTH == 8
  return Vector{at(0), at(1), at(2), at(3), at(4), at(5), at(6), at(7)};
#elif REGIMAP_WIDTH == 4
  return Vector{at(0), at(1), at(2), at(3)};
#else
  return Vector{at(0), at(1)};
#endif
}

/// Has the compiler work out such values in the order written. It would finish one chain before it began the next.
REGIMAP_INLINE Vector in_order(Vector value) {
#ifdef __x86_64__
  asm volatile("" : "+v"(value));
#endif
  return value;
}

REGIMAP_INLINE bool any(Mask mask) { return lanes_of(mask) != 0; }
REGIMAP_INLINE Vector truth(Mask mask) { return choose(mask, all(1), Vector{}); }

// A step size needs two digits, so reciprocals and roots for it are taken on the exponent bits.
REGIMAP_INLINE Vector rough_reciprocal(Vector a) { return (Vector)(0x7fde000000000000 - (Words)a); }

/// The exponent 1 / degree, for rough_root().
struct Root {
  REGIMAP_INLINE explicit Root(int degree) : share(~0U / static_cast<unsigned>(degree)) {}
  unsigned long long share;  ///< of 2^32
};

/// Roughly that root of a / b, for a and b that are not negative.
REGIMAP_INLINE Vector rough_root(Vector a, Vector b, Root root) {
  const Words quotient = ((Words)a + kInfinityBits - (Words)b) >> 32U;
  return (Vector)(multiply_halves(quotient, Words{} + root.share) + (kOne - (kInfinityBits >> 32U) * root.share));
}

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

}  // namespace REGIMAP_SIMD_NAMESPACE
