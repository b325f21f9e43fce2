// The linear algebra and root finding of continuation, in one place because Eigen's decompositions compile slowly.
#pragma once

#include <Eigen/Core>
#include <complex>
#include <functional>
#include <vector>

namespace regimap::continuation {

using Index = Eigen::Index;
using Vector = Eigen::VectorXd;
using Matrix = Eigen::MatrixXd;
using Complex = std::complex<double>;
using Spectrum = std::vector<Complex>;

/// Kept as a logarithm, since that of a large matrix overflows.
struct Determinant {
  int sign = 0;
  double log_size = 0;
};

/// The solution of a x = b, which is not finite if `a` is singular.
Matrix solve(const Matrix& a, const Matrix& b, Determinant* determinant = nullptr);

Matrix product(const Matrix& a, const Matrix& b);

/// The chosen entries, in the order given.
Vector pick(const Vector& values, const std::vector<Index>& chosen);
Matrix pick(const Matrix& a, const std::vector<Index>& rows, const std::vector<Index>& columns);

/// Orthonormal columns that span the `dimension` directions which `a` shrinks most.
Matrix kernel(const Matrix& a, Index dimension);

/// NaN if `a` is not finite.
Spectrum eigenvalues(Matrix a);

double spectral_radius(const Spectrum& values);

/// The projection onto the unstable invariant subspace of `a`, along the stable one. Not finite if an eigenvalue is on
/// the imaginary axis.
Matrix unstable_projection(const Matrix& a);

/// The solution of (a - shift) x = b.
Eigen::VectorXcd solve_shifted(const Matrix& a, Complex shift, const Eigen::VectorXcd& b);

/// Of unit length.
Eigen::VectorXcd eigenvector(const Matrix& a, Complex eigenvalue);

/// A zero of `f`, which has the values `f_low` and `f_high` of opposite signs at the ends, to within `tolerance`.
double find_root(const std::function<double(double)>& f, double low, double high, double f_low, double f_high,
                 double tolerance);

}  // namespace regimap::continuation
