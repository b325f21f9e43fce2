#include "engine/formula/special.hpp"

#include <limits>

namespace regimap {

double exprel(double u, double order) {
  if (order == 0) return u == 0 ? 1 : std::expm1(u) / u;
  // Integration by parts raises the order by one, and damps errors while the order is below |u|.
  if (!(std::abs(u) <= order + 1)) {
    const double exponential = std::exp(u);
    double value = std::expm1(u) / u;
    for (int k = 1; k <= order && std::isfinite(value); ++k) value = (exponential - k * value) / u;
    return value;
  }
  // The power series for u > 0, and Kummer's transformation of it for u < 0: all terms are positive.
  double term = 1 / (order + 1), sum = term;
  for (int j = 1; term > std::numeric_limits<double>::epsilon() / 4 * sum; ++j) {
    term *= (u < 0 ? -u : u * (order + j) / j) / (order + j + 1);
    sum += term;
  }
  return u < 0 ? std::exp(u) * sum : sum;
}

}  // namespace regimap
