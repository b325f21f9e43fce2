// Several vectors that go through each operation together. Loops then cost little, and their latencies overlap.
#pragma once

#include "engine/kernel/runtime/functions.hpp"
#include "engine/kernel/runtime/routines.hpp"

// The body of a function that works out `expression` for each vector k.
// NOLINTBEGIN(bugprone-macro-parentheses)
#define REGIMAP_EACH(Result, expression)                                 \
  {                                                                      \
    Result result;                                                       \
    REGIMAP_UNROLL for (int k = 0; k < N; ++k) result.v[k] = expression; \
    return result;                                                       \
  }
// NOLINTEND(bugprone-macro-parentheses)
#define REGIMAP_FRIEND [[gnu::always_inline]] friend inline

namespace REGIMAP_SIMD_NAMESPACE {

template <int N>
struct Masks {
  Mask v[N];

  // clang-format off
  REGIMAP_FRIEND Masks operator&(const Masks& a, const Masks& b) REGIMAP_EACH(Masks, a.v[k] & b.v[k])
  REGIMAP_FRIEND Masks operator|(const Masks& a, const Masks& b) REGIMAP_EACH(Masks, a.v[k] | b.v[k])
  REGIMAP_FRIEND Masks operator~(const Masks& a) REGIMAP_EACH(Masks, ~a.v[k])
  REGIMAP_FRIEND bool any(const Masks& masks) {
    Mask joined = masks.v[0];
    REGIMAP_UNROLL for (int k = 1; k < N; ++k) joined |= masks.v[k];
    return simd::any(joined);
  }
  REGIMAP_FRIEND unsigned long long lanes_of(const Masks& masks) {
    unsigned long long lanes = 0;
    REGIMAP_UNROLL for (int k = 0; k < N; ++k) lanes |= (0ULL | simd::lanes_of(masks.v[k])) << (k * kWidth);
    return lanes;
  }
  // clang-format on
};

template <int N>
struct Pack {
  using P = const Pack&;
  Vector v[N];

  Pack() = default;
  /// Implicit, so that a number can stand in any formula.
  REGIMAP_INLINE Pack(double value) { REGIMAP_UNROLL for (int k = 0; k < N; ++k) v[k] = all(value); }
  // Copied by vectors: GCC would move the bytes through memory, in narrower pieces.
  REGIMAP_INLINE Pack(P other) { REGIMAP_UNROLL for (int k = 0; k < N; ++k) v[k] = other.v[k]; }
  REGIMAP_INLINE Pack& operator=(P other) {  // NOLINT(bugprone-unhandled-self-assignment)
    REGIMAP_UNROLL for (int k = 0; k < N; ++k) v[k] = other.v[k];
    return *this;
  }
  REGIMAP_INLINE double& lane(int index) { return reinterpret_cast<double*>(v)[index]; }

  // clang-format off
  REGIMAP_FRIEND Pack operator-(P a) REGIMAP_EACH(Pack, -a.v[k])
  REGIMAP_FRIEND Pack operator+(P a, P b) REGIMAP_EACH(Pack, a.v[k] + b.v[k])
  REGIMAP_FRIEND Pack operator-(P a, P b) REGIMAP_EACH(Pack, a.v[k] - b.v[k])
  REGIMAP_FRIEND Pack operator*(P a, P b) REGIMAP_EACH(Pack, a.v[k] * b.v[k])
  REGIMAP_FRIEND Pack operator/(P a, P b) REGIMAP_EACH(Pack, a.v[k] / b.v[k])
  REGIMAP_FRIEND Pack fma(P a, P b, P c) REGIMAP_EACH(Pack, simd::fma(a.v[k], b.v[k], c.v[k]))
  REGIMAP_FRIEND Pack min(P a, P b) REGIMAP_EACH(Pack, simd::min(a.v[k], b.v[k]))
  REGIMAP_FRIEND Pack max(P a, P b) REGIMAP_EACH(Pack, simd::max(a.v[k], b.v[k]))
  REGIMAP_FRIEND Pack abs(P a) REGIMAP_EACH(Pack, simd::abs(a.v[k]))
  REGIMAP_FRIEND Pack times_sign(P a, P b) REGIMAP_EACH(Pack, simd::times_sign(a.v[k], b.v[k]))
  REGIMAP_FRIEND Pack sqrt(P a) REGIMAP_EACH(Pack, simd::sqrt(a.v[k]))
  REGIMAP_FRIEND Pack rough_reciprocal(P a) REGIMAP_EACH(Pack, simd::rough_reciprocal(a.v[k]))
  REGIMAP_FRIEND Pack rough_root(P a, P b, Root root) REGIMAP_EACH(Pack, simd::rough_root(a.v[k], b.v[k], root))
  REGIMAP_FRIEND Masks<N> less(P a, P b) REGIMAP_EACH(Masks<N>, simd::less(a.v[k], b.v[k]))
  REGIMAP_FRIEND Masks<N> at_most(P a, P b) REGIMAP_EACH(Masks<N>, simd::at_most(a.v[k], b.v[k]))
  REGIMAP_FRIEND Masks<N> equal(P a, P b) REGIMAP_EACH(Masks<N>, simd::equal(a.v[k], b.v[k]))
  REGIMAP_FRIEND Pack choose(const Masks<N>& mask, P yes, P no)
      REGIMAP_EACH(Pack, simd::choose(mask.v[k], yes.v[k], no.v[k]))
  // clang-format on
};

/// The first N vectors of each row of a block, from some row on.
template <int N>
class Strip {
 public:
  REGIMAP_INLINE explicit Strip(const Block& block)
      : first_(reinterpret_cast<Vector*>(block.numbers)), stride_(block.stride) {}
  REGIMAP_INLINE Strip(Vector* first, long stride) : first_(first), stride_(stride) {}

  REGIMAP_INLINE Pack<N>& operator[](long row) const { return *reinterpret_cast<Pack<N>*>(first_ + row * stride()); }
  REGIMAP_INLINE Strip from(long row) const {
    Strip rest = *this;
    rest.first_ += row * stride();
    return rest;
  }
  /// Vector k of these.
  REGIMAP_INLINE Strip<1> vector(int k) const { return Strip<1>(first_ + k, stride()); }
  /// In vectors. A pack of several fills its row.
  REGIMAP_INLINE long stride() const { return N > 1 ? N : stride_; }

 private:
  Vector* first_;
  long stride_;
};

/// The sum of term(k) x^(k - first), for k from `first` to `last`, which is larger.
template <int N, class Term>
REGIMAP_INLINE Pack<N> polynomial(int first, int last, const Pack<N>& x, const Term& term) {
  // Even and odd powers apart, which halves the chain of dependent operations.
  const Pack<N> square = x * x;
  int k = last - ((last - first + 1) & 1);
  Pack<N> odd = term(k), even = term(k - 1);
  if (k < last) even = fma(term(last), square, even);
  for (k -= 2; k > first; k -= 2) {
    odd = fma(odd, square, term(k));
    even = fma(even, square, term(k - 1));
  }
  return fma(odd, x, even);
}

/// The polynomial of that order, with its coefficients from the first on in `series`, less its constant term.
template <int N>
REGIMAP_INLINE Pack<N> rise(Strip<N> series, int order, const Pack<N>& h) {
  return polynomial(1, order, h, [&](int power) REGIMAP_INLINE_LAMBDA { return series[power]; }) * h;
}

}  // namespace REGIMAP_SIMD_NAMESPACE
