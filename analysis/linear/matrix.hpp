// Dense linear algebra for the checks. Most matrices have a few rows, and a whole cell may take only a microsecond, so
// they live in Numbers; Eigen, whose set-up costs more than that, does the larger jobs.
#pragma once

#include <cmath>
#include <complex>
#include <vector>

#include "engine/orbit/numbers.hpp"

namespace regimap {

class Matrix {
 public:
  Matrix() = default;
  /// Of zeros.
  Matrix(std::size_t rows, std::size_t columns) : rows_(rows), columns_(columns), entries_(rows * columns) {}
  static Matrix identity(std::size_t size);

  std::size_t rows() const { return rows_; }
  std::size_t columns() const { return columns_; }
  double& operator()(std::size_t row, std::size_t column) { return entries_[row * columns_ + column]; }
  double operator()(std::size_t row, std::size_t column) const { return entries_[row * columns_ + column]; }
  double* row(std::size_t index) { return entries_.data() + index * columns_; }
  const double* row(std::size_t index) const { return entries_.data() + index * columns_; }
  void keep_rows(std::size_t count) { rows_ = count; }

  /// The sum of the absolute values in a row, and the greatest of these sums; NaN if any is.
  double row_norm(std::size_t index) const {
    double sum = 0;
    for (const double* entry = row(index); entry != row(index + 1); ++entry) sum += std::abs(*entry);
    return sum;
  }
  double norm() const {
    double most = 0, all = 0;
    for (std::size_t i = 0; i < rows_; ++i) {
      const double sum = row_norm(i);
      most = std::max(most, sum);
      all += sum;
    }
    return std::isnan(all) ? all : most;
  }
  void add_to_diagonal(double value) {
    for (std::size_t i = 0; i < rows_; ++i) (*this)(i, i) += value;
  }
  void add(const Matrix& other, double factor = 1);
  Matrix transposed() const;

 private:
  std::size_t rows_ = 0, columns_ = 0;
  Numbers entries_;
};

Matrix operator*(const Matrix& a, const Matrix& b);
Numbers operator*(const Matrix& a, const Numbers& x);

inline double dot(const double* a, const double* b, std::size_t size) {
  double sum = 0;
  for (std::size_t k = 0; k < size; ++k) sum += a[k] * b[k];
  return sum;
}
/// x'Ax.
inline double quadratic_form(const Matrix& a, const Numbers& x) {
  double sum = 0;
  for (std::size_t i = 0; i < a.rows(); ++i) sum += x[i] * dot(a.row(i), x.data(), x.size());
  return sum;
}
inline double dot(const Numbers& a, const Numbers& b) { return dot(a.data(), b.data(), a.size()); }

/// The largest absolute value; NaN if any is.
inline double largest(const Numbers& vector) {
  double most = 0;
  for (const double entry : vector)
    if (std::abs(entry) > most || std::isnan(entry)) most = std::abs(entry);
  return most;
}

/// The x with A x = b. It is NaN if A is singular.
Numbers solve(const Matrix& a, const Numbers& b);
Matrix inverse(const Matrix& a);

/// The P with A'P + PA = -I. False unless every eigenvalue of A has a negative real part.
bool solve_lyapunov(const Matrix& a, Matrix& p);
/// The P with M'PM - P = -I. False unless every eigenvalue of M is inside the unit circle.
bool solve_stein(const Matrix& m, Matrix& p);

/// NaN if an entry is not finite.
std::vector<std::complex<double>> eigenvalues(const Matrix& matrix);
/// The greatest real part of an eigenvalue: minus infinity if there is none.
double spectral_abscissa(const Matrix& matrix);
double spectral_radius(const Matrix& matrix);

}  // namespace regimap
