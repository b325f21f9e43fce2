// Numbers of four orbits side by side, and Gaussian elimination on them. No lane ever depends on another.
#pragma once

#include <cstddef>
#include <utility>
#include <vector>

// A function that is marked so is built for AVX2 as well, with all that it calls, and the CPU chooses. Neither version
// fuses a product with a sum, so both give the same bits.
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define REGIMAP_ON_PACKS [[gnu::target_clones("avx2", "default")]]
#else
#define REGIMAP_ON_PACKS
#endif
#define REGIMAP_PACKED [[gnu::always_inline]] inline

// Packs are passed by value only to functions that are always inlined.
#pragma GCC diagnostic ignored "-Wpsabi"

namespace regimap::radau {

inline constexpr int kLanes = 4;

struct Pack {
  using Vector [[gnu::vector_size(8 * kLanes), gnu::aligned(8)]] = double;
  double& operator[](int lane) { return reinterpret_cast<double*>(this)[lane]; }
  double operator[](int lane) const { return reinterpret_cast<const double*>(this)[lane]; }

  Vector v{};
};

/// All bits are set in the lanes where a condition holds.
struct Mask {
  using Vector [[gnu::vector_size(8 * kLanes), gnu::aligned(8)]] = long;
  Vector v{};
};

REGIMAP_PACKED Pack all(double value) { return {value - Pack::Vector{}}; }
REGIMAP_PACKED Pack operator+(const Pack& a, const Pack& b) { return {a.v + b.v}; }
REGIMAP_PACKED Pack operator-(const Pack& a, const Pack& b) { return {a.v - b.v}; }
REGIMAP_PACKED Pack operator*(const Pack& a, const Pack& b) { return {a.v * b.v}; }
REGIMAP_PACKED Pack operator*(double a, const Pack& b) { return {a * b.v}; }
REGIMAP_PACKED Pack operator/(const Pack& a, const Pack& b) { return {a.v / b.v}; }
REGIMAP_PACKED Mask operator<(const Pack& a, const Pack& b) { return {a.v < b.v}; }
REGIMAP_PACKED Mask operator&(const Mask& a, const Mask& b) { return {a.v & b.v}; }
REGIMAP_PACKED Mask operator|(const Mask& a, const Mask& b) { return {a.v | b.v}; }
REGIMAP_PACKED Mask operator~(const Mask& a) { return {~a.v}; }
REGIMAP_PACKED bool any(const Mask& a) { return (a.v[0] | a.v[1] | a.v[2] | a.v[3]) != 0; }
REGIMAP_PACKED Pack choose(const Mask& mask, const Pack& yes, const Pack& no) {
  return {(Pack::Vector)((mask.v & (Mask::Vector)yes.v) | (~mask.v & (Mask::Vector)no.v))};
}
REGIMAP_PACKED Pack abs(const Pack& a) { return {(Pack::Vector)((Mask::Vector)a.v & (~0UL >> 1U))}; }
/// These give `b` if either is NaN.
REGIMAP_PACKED Pack max(const Pack& a, const Pack& b) { return choose(b < a, a, b); }
REGIMAP_PACKED Pack min(const Pack& a, const Pack& b) { return choose(a < b, a, b); }
REGIMAP_PACKED Pack reciprocal(const Pack& a) { return {1 / a.v}; }

struct ComplexPack {
  Pack re, im;
};

REGIMAP_PACKED ComplexPack operator-(const ComplexPack& a, const ComplexPack& b) { return {a.re - b.re, a.im - b.im}; }
REGIMAP_PACKED ComplexPack operator*(const ComplexPack& a, const ComplexPack& b) {
  return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}
/// Within a factor of the root of 2.
REGIMAP_PACKED Pack abs(const ComplexPack& a) { return abs(a.re) + abs(a.im); }
REGIMAP_PACKED ComplexPack reciprocal(const ComplexPack& a) {
  const Pack inverse = reciprocal(a.re * a.re + a.im * a.im);
  return {a.re * inverse, -1.0 * a.im * inverse};
}

inline void swap_lane(Pack& a, Pack& b, int lane) { std::swap(a[lane], b[lane]); }
inline void swap_lane(ComplexPack& a, ComplexPack& b, int lane) {
  swap_lane(a.re, b.re, lane);
  swap_lane(a.im, b.im, lane);
}

/// An LU decomposition in which each lane has pivots of its own.
template <class Number>
class PackedLu {
 public:
  explicit PackedLu(std::size_t size) : n_(size), entries_(size * size), weights_(size) {}

  /// By rows, to be filled before factorise().
  std::vector<Number>& entries() { return entries_; }

  /// Pivots are compared after multiplying each row by its weight, so that they do not depend on units.
  REGIMAP_PACKED void factorise(const std::vector<Pack>& weights) {
    weights_ = weights;
    swaps_.clear();
    for (std::size_t k = 0; k < n_; ++k) {
      choose_pivot(k);
      Number* const top = &entries_[k * n_];
      top[k] = reciprocal(top[k]);
      for (std::size_t i = k + 1; i < n_; ++i) {
        Number* const row = &entries_[i * n_];
        // Large models are sparse.
        if (!any(Pack{} < abs(row[k]))) continue;
        const Number factor = row[k] = row[k] * top[k];
        for (std::size_t j = k + 1; j < n_; ++j) row[j] = row[j] - factor * top[j];
      }
    }
  }

  REGIMAP_PACKED void solve(Number* x) const {
    for (const Swap& swap : swaps_) swap_lane(x[swap.row], x[swap.with], swap.lane);
    for (std::size_t i = 1; i < n_; ++i) {
      Number sum = x[i];
      for (std::size_t j = 0; j < i; ++j) sum = sum - entries_[i * n_ + j] * x[j];
      x[i] = sum;
    }
    for (std::size_t i = n_; i-- > 0;) {
      Number sum = x[i];
      for (std::size_t j = i + 1; j < n_; ++j) sum = sum - entries_[i * n_ + j] * x[j];
      x[i] = sum * entries_[i * n_ + i];
    }
  }

 private:
  struct Swap {
    std::size_t row, with;
    int lane;
  };

  REGIMAP_PACKED void choose_pivot(std::size_t k) {
    // A swap is slow, and spoils sparsity, so the diagonal stays unless another row is far larger.
    constexpr double kPreference = 100;
    Pack largest = kPreference * abs(entries_[k * n_ + k]) * weights_[k], where{};
    for (std::size_t i = k + 1; i < n_; ++i) {
      const Pack size = abs(entries_[i * n_ + k]) * weights_[i];
      where = choose(largest < size, all(static_cast<double>(i)), where);
      largest = max(size, largest);
    }
    if (!any(Pack{} < where)) return;
    for (int lane = 0; lane < kLanes; ++lane) {
      const auto with = static_cast<std::size_t>(where[lane]);
      if (with == 0) continue;
      swaps_.push_back({k, with, lane});
      swap_lane(weights_[k], weights_[with], lane);
      for (std::size_t j = 0; j < n_; ++j) swap_lane(entries_[k * n_ + j], entries_[with * n_ + j], lane);
    }
  }

  std::size_t n_;
  std::vector<Number> entries_;  ///< the diagonal holds reciprocals
  std::vector<Pack> weights_;
  std::vector<Swap> swaps_;
};

}  // namespace regimap::radau
