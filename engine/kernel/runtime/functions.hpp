// Elementary functions of vectors, good to a few units in the last place.
#pragma once

#include "engine/kernel/runtime/simd.hpp"

namespace REGIMAP_SIMD_NAMESPACE {

/// Adding it leaves the nearest whole number in the low bits.
constexpr double kRounder = 0x1.8p52;
/// ln 2, in two parts of which the first multiplies exactly.
constexpr double kLn2High = 0x1.62e42feep-1, kLn2Low = 0x1.a39ef35793c76p-33;

/// e^x as scale * (1 + excess), where the scale is a power of two. For x between -708 and 710. Several vectors go
/// through each operation together, so that their latencies overlap.
template <int N>
struct Exponentials {
  Vector scale[N], excess[N];

  REGIMAP_INLINE explicit Exponentials(const Vector* x) {
    Vector r[N];
    REGIMAP_UNROLL for (int k = 0; k < N; ++k) {
      const Vector shifted = fma(x[k], all(1.4426950408889634), all(kRounder)), whole = shifted - kRounder;
      r[k] = fma(whole, all(-kLn2Low), fma(whole, all(-kLn2High), x[k]));
      scale[k] = (Vector)(((Words)shifted << 52U) + kOne);
    }
    // The Taylor polynomial is summed in two halves, which shortens the chain of dependent operations.
    double factorial = 479001600;
    Vector square[N], even[N], odd[N];
    REGIMAP_UNROLL for (int k = 0; k < N; ++k) {
      square[k] = r[k] * r[k];
      even[k] = all(1 / factorial);
      odd[k] = all(12 / factorial);
    }
    REGIMAP_UNROLL for (int power = 10; power > 0; power -= 2) {
      factorial /= (power + 1) * (power + 2);
      REGIMAP_UNROLL for (int k = 0; k < N; ++k) {
        even[k] = in_order(fma(even[k], square[k], all(1 / factorial)));
        odd[k] = in_order(fma(odd[k], square[k], all(power / factorial)));
      }
    }
    REGIMAP_UNROLL for (int k = 0; k < N; ++k) excess[k] = fma(even[k], r[k], odd[k]) * r[k];
  }
};

template <int N>
REGIMAP_INLINE void exp(const Vector* x, Vector* result) {
  Vector bounded[N];
  REGIMAP_UNROLL for (int k = 0; k < N; ++k) bounded[k] = min(all(710), x[k]);
  const Exponentials<N> power(bounded);
  REGIMAP_UNROLL for (int k = 0; k < N; ++k) result[k] =
      choose(less(x[k], all(-708)), Vector{}, (power.excess[k] + 1) * power.scale[k]);
}

REGIMAP_INLINE Vector exp(Vector x) {
  exp<1>(&x, &x);
  return x;
}

inline Vector expm1(Vector x) {
  const Vector bounded = min(all(710), max(all(-40), x));
  const Exponentials<1> power(&bounded);
  const Vector scale = power.scale[0], excess = power.excess[0];
  return choose(less(all(40), x), (excess + 1) * scale, fma(excess, scale, scale - 1));
}

inline Vector tanh(Vector x) {
  const Vector rise = expm1(min(all(40), max(all(-40), x + x)));
  return rise / (rise + 2);
}

inline Vector logistic(Vector x) {
  const Vector small = exp(-abs(x));
  return choose(less(x, Vector{}), small, all(1)) / (1 + small);
}

/// With x = 2^e m and m within a factor of sqrt 2 from 1, by the series of 2 atanh((m - 1)/(m + 1)).
inline Vector log(Vector x) {
  constexpr unsigned long long kRootHalf = 0x3fe6a09e667f3bcd, kRounderBits = 0x4338000000000000;
  const Words biased = ((Words)x + (kOne - kRootHalf)) >> 52U;
  const Vector m = (Vector)((Words)x - (biased << 52U) + kOne), e = (Vector)(biased + kRounderBits) - (kRounder + 1023);
  const Vector s = (m - 1) / (m + 1), square = s * s;
  Vector sum = all(2.0 / 21);
  REGIMAP_UNROLL for (int power = 19; power > 1; power -= 2) sum = fma(sum, square, all(2.0 / power));
  Vector result = fma(e, all(kLn2High), fma(e, all(kLn2Low), sum * square * s) + (s + s));
  const Mask regular = at_most(all(0x1p-1022), x) & less(x, all(kHuge));
  for (unsigned rest = lanes_of(regular) ^ ((1U << kWidth) - 1); rest != 0; rest &= rest - 1)
    result[__builtin_ctz(rest)] = __builtin_log(x[__builtin_ctz(rest)]);
  return result;
}

/// The second term restores what rounding 1 + x has lost.
inline Vector log1p(Vector x) {
  const Vector sum = 1 + x;
  return log(sum) + choose(less(abs(x), all(1)), (x - (sum - 1)) / sum, Vector{});
}

/// Both of sin and cos, for `quarters` 0 and 1.
inline Vector sine(Vector x, unsigned quarters) {
  const Vector shifted = fma(x, all(0.6366197723675814), all(kRounder)), whole = shifted - kRounder;
  Vector r = fma(whole, all(-0x1.921fb54p0), x);
  r = fma(whole, all(-0x1.a62633145c06ep-58), fma(whole, all(-0x1.10b461p-30), r));
  const Vector square = r * r;
  Vector odd = all(1), even = all(1);
  REGIMAP_UNROLL for (int power = 16; power > 0; power -= 2) {
    odd = fma(odd, square * (-1.0 / (power * (power + 1))), all(1));
    even = fma(even, square * (-1.0 / (power * (power - 1))), all(1));
  }
  const Words quadrant = (Words)shifted + quarters;
  const Vector value = choose(equal((Vector)((quadrant & 1U) + kOne), all(1)), odd * r, even);
  Vector result = (Vector)((Words)value ^ (quadrant >> 1U << 63U));
  // Further out, the three parts of pi/2 no longer multiply exactly.
  for (unsigned far = lanes_of(less(all(1e7), abs(x))); far != 0; far &= far - 1) {
    const int lane = __builtin_ctz(far);
    result[lane] = quarters == 0 ? __builtin_sin(x[lane]) : __builtin_cos(x[lane]);
  }
  return result;
}

}  // namespace REGIMAP_SIMD_NAMESPACE
