#include "analysis/linear/matrix.hpp"

#include <Eigen/Eigenvalues>
#include <limits>

namespace regimap {
namespace {

constexpr double kNotANumber = std::numeric_limits<double>::quiet_NaN();
/// From this many rows on, Eigen's blocked loops are faster than plain ones.
constexpr std::size_t kLarge = 12;
/// A decay below this share of a matrix's norm cannot be told from its rounding errors.
constexpr double kLeastDecay = 1e-12;
/// Sums of matrix powers: 2^42 terms reach kLeastDecay; the tail is the square of the last power; and powers that grow
/// beyond the root of the precision leave no digits.
constexpr int kMostDoublings = 42;
constexpr double kNegligiblePower = 1e-4, kLargestPower = 1e8;

/// Eigen stores by columns, so this is the transpose.
Eigen::Map<const Eigen::MatrixXd> view(const Matrix& a) {
  return {a.row(0), static_cast<Eigen::Index>(a.columns()), static_cast<Eigen::Index>(a.rows())};
}

Matrix from_view(const Eigen::MatrixXd& a) {
  Matrix result(static_cast<std::size_t>(a.cols()), static_cast<std::size_t>(a.rows()));
  std::copy_n(a.data(), a.size(), result.row(0));
  return result;
}

/// Replaces P by the sum of M'^k P M^k over all k, by Smith's doubling.
bool sum_powers(Matrix power, Matrix& p) {
  for (int doubling = 0; doubling < kMostDoublings && power.norm() < kLargestPower; ++doubling) {
    if (power.norm() < kNegligiblePower) return true;
    p.add(power.transposed() * (p * power));
    power = power * power;
  }
  return false;
}

std::array<std::complex<double>, 2> eigenvalues_of_two(const Matrix& a) {
  const double middle = (a(0, 0) + a(1, 1)) / 2, half = (a(0, 0) - a(1, 1)) / 2;
  const double discriminant = half * half + a(0, 1) * a(1, 0), root = std::sqrt(std::abs(discriminant));
  if (discriminant < 0) return {{{middle, root}, {middle, -root}}};
  // The smaller one comes from the determinant, which keeps its digits.
  const double larger = middle + std::copysign(root, middle);
  return {larger, larger == 0 ? 0 : (a(0, 0) * a(1, 1) - a(0, 1) * a(1, 0)) / larger};
}

template <class Measure>
double greatest(const Matrix& a, double none, const Measure& measure) {
  const auto of = [&](const auto& values) {
    double most = none;
    for (const std::complex<double> value : values)
      if (!std::isnan(most) && !(measure(value) <= most)) most = measure(value);
    return most;
  };
  if (a.rows() < 2) return a.rows() == 0 ? none : measure(a(0, 0));
  return a.rows() == 2 ? of(eigenvalues_of_two(a)) : of(eigenvalues(a));
}

}  // namespace

Matrix Matrix::identity(std::size_t size) {
  Matrix result(size, size);
  result.add_to_diagonal(1);
  return result;
}

void Matrix::add(const Matrix& other, double factor) {
  for (std::size_t k = 0; k < rows_ * columns_; ++k) entries_[k] += factor * other.entries_[k];
}

Matrix Matrix::transposed() const {
  Matrix result(columns_, rows_);
  for (std::size_t i = 0; i < rows_; ++i)
    for (std::size_t j = 0; j < columns_; ++j) result(j, i) = (*this)(i, j);
  return result;
}

Matrix operator*(const Matrix& a, const Matrix& b) {
  if (a.rows() >= kLarge) return from_view(view(b) * view(a));
  Matrix result(a.rows(), b.columns());
  for (std::size_t i = 0; i < a.rows(); ++i)
    for (std::size_t k = 0; k < a.columns(); ++k)
      for (std::size_t j = 0; j < b.columns(); ++j) result(i, j) += a(i, k) * b(k, j);
  return result;
}

Numbers operator*(const Matrix& a, const Numbers& x) {
  Numbers result(a.rows());
  for (std::size_t i = 0; i < a.rows(); ++i) result[i] = dot(a.row(i), x.data(), a.columns());
  return result;
}

bool solve_lyapunov(const Matrix& a, Matrix& p) {
  const std::size_t n = a.rows();
  const double norm = a.norm();
  p = Matrix(n, n);
  if (n > 2) {
    // The Cayley transform turns it into Stein's equation.
    Matrix shifted = a;
    shifted.add_to_diagonal(-norm);
    const Matrix resolvent = inverse(shifted);
    Matrix cayley = Matrix::identity(n);
    cayley.add(resolvent, 2 * norm);
    p.add(resolvent.transposed() * resolvent, 2 * norm);
    return sum_powers(cayley, p);
  }
  if (n == 1) p(0, 0) = -0.5 / a(0, 0);
  if (n < 2) return n == 0 || a(0, 0) < 0;
  const double trace = a(0, 0) + a(1, 1), determinant = a(0, 0) * a(1, 1) - a(0, 1) * a(1, 0);
  const double factor = -0.5 / (trace * determinant);
  p(0, 0) = factor * (determinant + a(1, 0) * a(1, 0) + a(1, 1) * a(1, 1));
  p(1, 1) = factor * (determinant + a(0, 0) * a(0, 0) + a(0, 1) * a(0, 1));
  p(0, 1) = p(1, 0) = -factor * (a(0, 1) * a(1, 1) + a(0, 0) * a(1, 0));
  return trace < -kLeastDecay * norm && determinant > kLeastDecay * norm * std::min(a.row_norm(0), a.row_norm(1));
}

bool solve_stein(const Matrix& m, Matrix& p) {
  p = Matrix::identity(m.rows());
  return sum_powers(m, p);
}

std::vector<std::complex<double>> eigenvalues(const Matrix& matrix) {
  if (matrix.rows() == 0) return {};
  if (!std::isfinite(matrix.norm())) return {kNotANumber};
  if (matrix.rows() == 1) return {matrix(0, 0)};
  if (matrix.rows() == 2) {
    const auto pair = eigenvalues_of_two(matrix);
    return {pair.begin(), pair.end()};
  }
  const Eigen::EigenSolver<Eigen::MatrixXd> solver(Eigen::MatrixXd(view(matrix)), false);
  if (solver.info() != Eigen::Success) return {kNotANumber};
  return {solver.eigenvalues().data(), solver.eigenvalues().data() + matrix.rows()};
}

double spectral_abscissa(const Matrix& matrix) {
  return greatest(matrix, -std::numeric_limits<double>::infinity(), [](std::complex<double> z) { return z.real(); });
}

double spectral_radius(const Matrix& matrix) {
  return greatest(matrix, 0, [](std::complex<double> z) { return std::abs(z); });
}

}  // namespace regimap
