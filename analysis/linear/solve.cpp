// Linear equations and inverses.
#include <limits>

#include "analysis/linear/matrix.hpp"

namespace regimap {
namespace {

template <std::size_t kSize>
using Fixed = std::integral_constant<std::size_t, kSize>;

/// Gaussian elimination with partial pivoting, which spoils `a` and turns the `width` columns of `b` into solutions.
[[gnu::always_inline]] inline bool eliminate(std::size_t n, double* a, double* b, std::size_t width) {
#pragma GCC unroll 3
  for (std::size_t k = 0; k < n; ++k) {
    std::size_t pivot = k;
    for (std::size_t i = k + 1; i < n; ++i)
      if (std::abs(a[i * n + k]) > std::abs(a[pivot * n + k])) pivot = i;
    if (pivot != k) {
      std::swap_ranges(a + k * n + k, a + k * n + n, a + pivot * n + k);
      std::swap_ranges(b + k * width, b + k * width + width, b + pivot * width);
    }
    a[k * n + k] = 1 / a[k * n + k];
    for (std::size_t i = k + 1; i < n; ++i) {
      const double factor = a[i * n + k] * a[k * n + k];
      for (std::size_t j = k + 1; j < n; ++j) a[i * n + j] -= factor * a[k * n + j];
      for (std::size_t c = 0; c < width; ++c) b[i * width + c] -= factor * b[k * width + c];
    }
  }
  double zero = 0;
#pragma GCC unroll 3
  for (std::size_t back = 0; back < n; ++back) {
    const std::size_t k = n - 1 - back;
    for (std::size_t c = 0; c < width; ++c) {
      for (std::size_t j = k + 1; j < n; ++j) b[k * width + c] -= a[k * n + j] * b[j * width + c];
      b[k * width + c] *= a[k * n + k];
      zero += 0 * b[k * width + c];
    }
  }
  return zero == 0;
}

/// False unless the solutions are finite. The commonest sizes get loops of fixed length.
template <class Width>
bool solve_in_place(const Matrix& a, double* b, Width width) {
  const auto fixed = [&]<std::size_t kSize>(Fixed<kSize> n) {
    std::array<double, kSize * kSize> copy;
    std::copy_n(a.row(0), copy.size(), copy.begin());
    return eliminate(n, copy.data(), b, width);
  };
  switch (a.rows()) {
    case 1: return fixed(Fixed<1>());
    case 2: return fixed(Fixed<2>());
    case 3: return fixed(Fixed<3>());
    default: Matrix copy = a; return eliminate(a.rows(), copy.row(0), b, width);
  }
}

}  // namespace

Numbers solve(const Matrix& a, const Numbers& b) {
  Numbers x = b;
  if (!solve_in_place(a, x.data(), Fixed<1>())) std::fill(x.begin(), x.end(), std::numeric_limits<double>::quiet_NaN());
  return x;
}

Matrix inverse(const Matrix& a) {
  const std::size_t n = a.rows();
  Matrix result = Matrix::identity(n);
  if (!solve_in_place(a, result.row(0), n))
    std::fill(result.row(0), result.row(n), std::numeric_limits<double>::quiet_NaN());
  return result;
}

}  // namespace regimap
