#include "analysis/continuation/numerics.hpp"

#include <Eigen/Eigenvalues>
#include <Eigen/LU>
#include <Eigen/QR>
#include <boost/math/tools/toms748_solve.hpp>

#include "analysis/verdict.hpp"

namespace regimap::continuation {
namespace {

/// Evens out the norms of rows and columns by a similarity, so that states in very different units lose no digits.
void balance(Matrix& a) {
  for (int sweep = 0; sweep < 3; ++sweep) {
    for (Index i = 0; i < a.rows(); ++i) {
      const double own = std::abs(a(i, i));
      const double row = a.row(i).lpNorm<1>() - own, column = a.col(i).lpNorm<1>() - own;
      if (!(row > 0 && column > 0)) continue;
      const double factor = std::exp2(std::round(0.5 * (std::log2(row) - std::log2(column))));
      a.col(i) *= factor;
      a.row(i) /= factor;
    }
  }
}

Matrix shifted_as_real(const Matrix& a, Complex shift) {
  const Index n = a.rows();
  Matrix real = Matrix::Zero(2 * n, 2 * n);
  real.topLeftCorner(n, n) = real.bottomRightCorner(n, n) = a;
  real.diagonal().array() -= shift.real();
  real.diagonal(n).setConstant(shift.imag());
  real.diagonal(-n).setConstant(-shift.imag());
  return real;
}

Eigen::VectorXcd as_complex(const Matrix& parts) {
  Eigen::VectorXcd result(parts.rows() / 2);
  for (Index i = 0; i < result.size(); ++i) result[i] = {parts(i, 0), parts(result.size() + i, 0)};
  return result;
}

}  // namespace

Matrix solve(Matrix a, Matrix b, Determinant* determinant) {
  double log_size = 0;
  for (Index row = 0; row < a.rows(); ++row) {
    const double size = a.row(row).lpNorm<Eigen::Infinity>();
    if (!(size > 0)) continue;
    a.row(row) /= size;
    b.row(row) /= size;
    log_size += std::log(size);
  }
  const Eigen::PartialPivLU<Matrix> lu(a);
  if (determinant != nullptr) {
    *determinant = {static_cast<int>(lu.permutationP().determinant()), log_size};
    for (Index i = 0; i < a.rows(); ++i) {
      if (lu.matrixLU()(i, i) < 0) determinant->sign = -determinant->sign;
      determinant->log_size += std::log(std::abs(lu.matrixLU()(i, i)));
    }
  }
  return lu.solve(b);
}

Matrix product(const Matrix& a, const Matrix& b) { return a * b; }

Vector pick(const Vector& values, const std::vector<Index>& chosen) { return values(chosen); }

Matrix pick(const Matrix& a, const std::vector<Index>& rows, const std::vector<Index>& columns) {
  return a(rows, columns);
}

Matrix kernel(const Matrix& a, Index dimension) {
  Matrix basis = Matrix::Identity(a.cols(), a.cols()).rightCols(dimension);
  if (a.rows() > 0 && dimension > 0)
    basis.applyOnTheLeft(Eigen::ColPivHouseholderQR<Matrix>(Matrix(a.transpose())).householderQ());
  return basis;
}

Index rank(const Matrix& a, double tolerance) {
  return a.size() == 0 ? 0 : Eigen::ColPivHouseholderQR<Matrix>(a).setThreshold(tolerance).rank();
}

Spectrum eigenvalues(Matrix a) {
  Spectrum values(a.rows(), kNaN);
  if (a.size() == 0 || !a.allFinite()) return values;
  balance(a);
  const Eigen::EigenSolver<Matrix> solver(a, false);
  if (solver.info() == Eigen::Success) std::copy_n(solver.eigenvalues().data(), a.rows(), values.begin());
  return values;
}

double spectral_radius(const Spectrum& values) {
  double largest = 0;
  for (const Complex value : values) largest = std::max(largest, std::abs(value));
  return largest;
}

Eigen::VectorXcd solve_shifted(const Matrix& a, Complex shift, const Eigen::VectorXcd& b) {
  Matrix parts(2 * b.size(), 1);
  parts << b.real(), b.imag();
  return as_complex(solve(shifted_as_real(a, shift), parts));
}

Eigen::VectorXcd eigenvector(const Matrix& a, Complex eigenvalue) {
  return as_complex(kernel(shifted_as_real(a, eigenvalue), 1));
}

double find_root(const std::function<double(double)>& f, double low, double high, double f_low, double f_high,
                 double tolerance) {
  if (!(low < high) || !(f_low * f_high < 0)) return std::abs(f_low) < std::abs(f_high) ? low : high;
  std::uintmax_t evaluations = 100;
  const auto close = [&](double a, double b) { return b - a <= tolerance; };
  const auto finite = [&](double x) {
    const double value = f(x);
    return std::isfinite(value) ? value : f_high;
  };
  const auto bracket = boost::math::tools::toms748_solve(finite, low, high, f_low, f_high, close, evaluations);
  return 0.5 * (bracket.first + bracket.second);
}

}  // namespace regimap::continuation
