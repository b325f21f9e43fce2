// Linear algebra for a few unknowns. A cell takes about a microsecond, less than Eigen's set-up for dynamic sizes.
#pragma once

#include <complex>
#include <vector>

#include "engine/orbit/numbers.hpp"

namespace regimap {

class SmallMatrix {
 public:
  explicit SmallMatrix(std::size_t size = 0) : size_(size), entries_(size * size) {}

  std::size_t size() const { return size_; }
  double& operator()(std::size_t row, std::size_t column) { return entries_[row * size_ + column]; }
  double operator()(std::size_t row, std::size_t column) const { return entries_[row * size_ + column]; }
  double row_norm(std::size_t row) const;
  double norm() const;
  void add_to_diagonal(double value);
  double times(std::size_t row, const Numbers& vector) const;

 private:
  std::size_t size_;
  Numbers entries_;
};

/// The largest absolute value; NaN if any is.
inline double largest(const Numbers& vector);

/// Replaces `right` by the solution, and spoils `matrix`. False if that is singular.
bool solve_linear(SmallMatrix& matrix, Numbers& right);

/// The P with A'P + PA = -I. False unless every eigenvalue of A has a negative real part.
bool solve_lyapunov(const SmallMatrix& a, SmallMatrix& p);

/// Columns that are conjugate semi-axes of the ellipsoid x'Px = 1.
SmallMatrix semi_axes(const SmallMatrix& p);

std::vector<std::complex<double>> eigenvalues(const SmallMatrix& matrix);

inline double SmallMatrix::times(std::size_t row, const Numbers& vector) const {
  double sum = 0;
  for (std::size_t j = 0; j < size_; ++j) sum += (*this)(row, j) * vector[j];
  return sum;
}

inline double largest(const Numbers& vector) {
  double most = 0;
  for (const double entry : vector)
    if (std::abs(entry) > most || std::isnan(entry)) most = std::abs(entry);
  return most;
}

}  // namespace regimap
