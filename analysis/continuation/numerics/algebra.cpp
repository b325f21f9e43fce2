#include "analysis/continuation/numerics/algebra.hpp"

#include <Eigen/Eigenvalues>
#include <Eigen/QR>
#include <boost/math/tools/toms748_solve.hpp>
#include <limits>

#include "engine/orbit/balance.hpp"

namespace regimap::continuation {
namespace {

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

/// Gaussian elimination with partial pivoting, of the equations that are the columns of `work`; entries beyond the
/// first work.cols() are their right-hand sides. It passes over the zeros below a pivot, so for multiple shooting it
/// takes a time quadratic in the number of nodes. Eigen's dense LU is cubic, and its sparse one gains only far later.
void eliminate(Matrix& work, Determinant& determinant) {
  const Index size = work.cols();
  for (Index k = 0; k < size; ++k) {
    Index pivot = k;
    for (Index i = k + 1; i < size; ++i)
      if (std::abs(work(k, i)) > std::abs(work(k, pivot))) pivot = i;
    if (pivot != k) work.col(k).swap(work.col(pivot));
    if ((pivot != k) != (work(k, k) < 0)) determinant.sign = -determinant.sign;
    determinant.log_size += std::log(std::abs(work(k, k)));
    const Index rest = work.rows() - k - 1;
    for (Index i = k + 1; i < size; ++i)
      if (work(k, i) != 0) work.col(i).tail(rest) -= work(k, i) / work(k, k) * work.col(k).tail(rest);
  }
}

}  // namespace

Matrix solve(const Matrix& a, const Matrix& b, Determinant* determinant) {
  const Index size = a.rows();
  Matrix work(size + b.cols(), size), x(size, b.cols());
  work.topRows(size) = a.transpose();
  work.bottomRows(b.cols()) = b.transpose();
  Determinant found{1, 0};
  for (Index i = 0; i < size; ++i) {
    const double largest = work.col(i).head(size).lpNorm<Eigen::Infinity>();
    if (!(largest > 0)) continue;
    work.col(i) *= 1 / largest;
    found.log_size += std::log(largest);
  }
  eliminate(work, found);
  if (determinant != nullptr) *determinant = found;
  for (Index side = 0; side < b.cols(); ++side) {
    for (Index k = size - 1; k >= 0; --k) {
      const Index known = size - k - 1;
      x(k, side) = (work(size + side, k) - work.col(k).segment(k + 1, known).dot(x.col(side).tail(known))) / work(k, k);
    }
  }
  return x;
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

Spectrum eigenvalues(Matrix a) {
  Spectrum values(a.rows(), std::numeric_limits<double>::quiet_NaN());
  if (a.size() == 0 || !a.allFinite()) return values;
  // States in very different units would lose digits. That the entries are read as the transpose changes nothing.
  balance(a.data(), static_cast<std::size_t>(a.rows()));
  const Eigen::EigenSolver<Matrix> solver(a, false);
  if (solver.info() == Eigen::Success) std::copy_n(solver.eigenvalues().data(), a.rows(), values.begin());
  return values;
}

double spectral_radius(const Spectrum& values) {
  double largest = 0;
  for (const Complex value : values) largest = std::max(largest, std::abs(value));
  return largest;
}

/// Newton's iteration for the matrix sign function, scaled by the determinant.
Matrix unstable_projection(const Matrix& a) {
  constexpr int kMostIterations = 60;
  // Convergence is quadratic, so a change of this size leaves only rounding error.
  constexpr double kLastChange = 1e-8;
  const Matrix identity = Matrix::Identity(a.rows(), a.rows());
  Matrix sign = a;
  for (int iteration = 0; iteration < kMostIterations; ++iteration) {
    Determinant determinant;
    const Matrix inverse = solve(sign, identity, &determinant);
    const double factor = std::exp(determinant.log_size / static_cast<double>(a.rows()));
    const Matrix next = 0.5 / factor * sign + 0.5 * factor * inverse;
    if ((next - sign).norm() <= kLastChange * next.norm()) return 0.5 * (identity + next);
    sign = next;
  }
  return std::numeric_limits<double>::quiet_NaN() * identity;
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
