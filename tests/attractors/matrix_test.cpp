#include "analysis/linear/matrix.hpp"

#include <random>

#include "tests/support/catch.hpp"

namespace regimap::test {
namespace {

TEST_CASE("Lyapunov's and Stein's equations are solved exactly when the spectrum allows") {
  std::mt19937_64 bits(2);
  const std::size_t size = GENERATE(1, 2, 3, 5, 14);
  for (int round = 0; round < 20; ++round) {
    Matrix a(size, size), p;
    for (std::size_t k = 0; k < size * size; ++k) a.row(0)[k] = 0x1p-52 * static_cast<double>(bits() >> 11U) - 1;
    const double margin = round % 2 == 0 ? 1e-3 : -1e-3;
    Matrix m(size, size);
    m.add(a, (1 - margin) / spectral_radius(a));
    a.add_to_diagonal(-spectral_abscissa(a) - margin);

    REQUIRE(solve_lyapunov(a, p) == (margin > 0));
    Matrix residual = a.transposed() * p;
    residual.add(p * a);
    residual.add_to_diagonal(1);
    if (margin > 0) CHECK(residual.norm() < 1e-6);

    REQUIRE(solve_stein(m, p) == (margin > 0));
    residual = m.transposed() * p * m;
    residual.add(p, -1);
    residual.add_to_diagonal(1);
    if (margin > 0) CHECK(residual.norm() < 1e-6);

    residual = inverse(a) * a;
    residual.add_to_diagonal(-1);
    CHECK(residual.norm() < 1e-8);
  }
}

}  // namespace
}  // namespace regimap::test
