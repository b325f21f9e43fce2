#include "analysis/classify/dense.hpp"

#include <Eigen/Eigenvalues>
#include <cmath>

namespace regimap {
namespace {

SmallMatrix product(const SmallMatrix& a, const SmallMatrix& b, bool transpose_first = false) {
  const std::size_t n = a.size();
  SmallMatrix result(n);
  for (std::size_t i = 0; i < n; ++i)
    for (std::size_t k = 0; k < n; ++k)
      for (std::size_t j = 0; j < n; ++j) result(i, j) += (transpose_first ? a(k, i) : a(i, k)) * b(k, j);
  return result;
}

/// Smith's doubling on the Cayley transform, whose powers die away exactly when A is stable.
bool solve_lyapunov_by_doubling(const SmallMatrix& a, SmallMatrix& p) {
  const std::size_t n = a.size();
  const double shift = a.norm();
  SmallMatrix inverse(n);
  for (std::size_t j = 0; j < n; ++j) {
    SmallMatrix shifted = a;
    shifted.add_to_diagonal(-shift);
    Numbers column(n);
    column[j] = 1;
    if (!solve_linear(shifted, column)) return false;
    for (std::size_t i = 0; i < n; ++i) inverse(i, j) = column[i];
  }
  p = product(inverse, inverse, true);
  SmallMatrix power = inverse;
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t j = 0; j < n; ++j) {
      p(i, j) *= 2 * shift;
      power(i, j) = 2 * shift * inverse(i, j) + (i == j ? 1 : 0);
    }
  }
  for (int doubling = 0; doubling < 40 && power.norm() < 1e8; ++doubling) {
    if (power.norm() < 1e-4) return true;
    const SmallMatrix term = product(power, product(p, power), true);
    for (std::size_t i = 0; i < n; ++i)
      for (std::size_t j = 0; j < n; ++j) p(i, j) += term(i, j);
    power = product(power, power);
  }
  return false;
}

}  // namespace

double SmallMatrix::row_norm(std::size_t row) const {
  double sum = 0;
  for (std::size_t j = 0; j < size_; ++j) sum += std::abs((*this)(row, j));
  return sum;
}

double SmallMatrix::norm() const {
  double most = 0;
  for (std::size_t i = 0; i < size_; ++i)
    if (const double sum = row_norm(i); sum > most || std::isnan(sum)) most = sum;
  return most;
}

void SmallMatrix::add_to_diagonal(double value) {
  for (std::size_t i = 0; i < size_; ++i) (*this)(i, i) += value;
}

bool solve_linear(SmallMatrix& matrix, Numbers& right) {
  const std::size_t n = matrix.size();
  for (std::size_t k = 0; k < n; ++k) {
    std::size_t pivot = k;
    for (std::size_t i = k + 1; i < n; ++i)
      if (std::abs(matrix(i, k)) > std::abs(matrix(pivot, k))) pivot = i;
    for (std::size_t j = k; j < n; ++j) std::swap(matrix(k, j), matrix(pivot, j));
    std::swap(right[k], right[pivot]);
    matrix(k, k) = 1 / matrix(k, k);
    for (std::size_t i = k + 1; i < n; ++i) {
      const double factor = matrix(i, k) * matrix(k, k);
      for (std::size_t j = k + 1; j < n; ++j) matrix(i, j) -= factor * matrix(k, j);
      right[i] -= factor * right[k];
    }
  }
  for (std::size_t k = n; k-- > 0;) {
    for (std::size_t j = k + 1; j < n; ++j) right[k] -= matrix(k, j) * right[j];
    right[k] *= matrix(k, k);
    if (!std::isfinite(right[k])) return false;
  }
  return true;
}

bool solve_lyapunov(const SmallMatrix& a, SmallMatrix& p) {
  if (a.size() > 2) return solve_lyapunov_by_doubling(a, p);
  p = SmallMatrix(a.size());
  if (a.size() == 1) p(0, 0) = -0.5 / a(0, 0);
  if (a.size() < 2) return a.size() == 0 || a(0, 0) < 0;
  const double trace = a(0, 0) + a(1, 1), determinant = a(0, 0) * a(1, 1) - a(0, 1) * a(1, 0);
  const double factor = -0.5 / (trace * determinant), norm = a.norm();
  p(0, 0) = factor * (determinant + a(1, 0) * a(1, 0) + a(1, 1) * a(1, 1));
  p(1, 1) = factor * (determinant + a(0, 0) * a(0, 0) + a(0, 1) * a(0, 1));
  p(0, 1) = p(1, 0) = -factor * (a(0, 1) * a(1, 1) + a(0, 0) * a(1, 0));
  return trace < -1e-12 * norm && determinant > 1e-12 * norm * std::min(a.row_norm(0), a.row_norm(1));
}

SmallMatrix semi_axes(const SmallMatrix& p) {
  // Gram and Schmidt, in the inner product of P.
  const std::size_t n = p.size();
  SmallMatrix axes(n);
  const auto inner = [&](std::size_t a, std::size_t b) {
    double sum = 0;
    for (std::size_t i = 0; i <= a; ++i)
      for (std::size_t j = 0; j <= b; ++j) sum += axes(i, a) * p(i, j) * axes(j, b);
    return sum;
  };
  for (std::size_t k = 0; k < n; ++k) {
    axes(k, k) = 1;
    for (std::size_t earlier = 0; earlier < k; ++earlier) {
      const double overlap = inner(k, earlier);
      for (std::size_t i = 0; i <= earlier; ++i) axes(i, k) -= overlap * axes(i, earlier);
    }
    const double scale = 1 / std::sqrt(inner(k, k));
    for (std::size_t i = 0; i <= k; ++i) axes(i, k) *= scale;
  }
  return axes;
}

std::vector<std::complex<double>> eigenvalues(const SmallMatrix& matrix) {
  if (matrix.size() == 0) return {};
  if (matrix.size() == 1 || !std::isfinite(matrix.norm())) return {matrix.size() == 1 ? matrix(0, 0) : matrix.norm()};
  const auto n = static_cast<Eigen::Index>(matrix.size());
  Eigen::MatrixXd copy(n, n);
  for (Eigen::Index i = 0; i < n; ++i)
    for (Eigen::Index j = 0; j < n; ++j) copy(i, j) = matrix(i, j);
  const Eigen::EigenSolver<Eigen::MatrixXd> solver(copy, false);
  if (solver.info() != Eigen::Success) return {matrix.norm()};
  return {solver.eigenvalues().data(), solver.eigenvalues().data() + n};
}

}  // namespace regimap
