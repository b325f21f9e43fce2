#include "engine/integrators/dense_roots.hpp"

#include <boost/math/tools/minima.hpp>
#include <boost/math/tools/toms748_solve.hpp>
#include <cmath>

namespace regimap {

void hermite_cubic(const Reading& from, const Reading& to, double* coefficients) {
  const double h = to.s - from.s, chord = (to.value - from.value) / h;
  coefficients[0] = from.value;
  coefficients[1] = from.rate;
  // Over so short a time the values differ by rounding alone.
  const bool resolved = h > 1e-100 && std::isfinite(chord);
  coefficients[2] = resolved ? (3 * chord - 2 * from.rate - to.rate) / h : 0;
  coefficients[3] = resolved ? (from.rate + to.rate - 2 * chord) / (h * h) : 0;
}

std::optional<double> first_root(const Reading& from, const Reading& to, const std::function<double(double)>& guard) {
  double c[4];
  hermite_cubic(from, to, c);
  const double h = to.s - from.s, spread = std::sqrt(c[2] * c[2] - 3 * c[1] * c[3]);
  const double lowest = c[2] > 0 ? -c[1] / (c[2] + spread) : (spread - c[2]) / (3 * c[3]);
  Reading below = to;
  if (lowest > 0 && lowest < h &&
      ((c[3] * lowest + c[2]) * lowest + c[1]) * lowest + c[0] < 0.5 * std::max(from.value, to.value)) {
    const double reach = 0.5 * std::min(lowest, h - lowest) + 0.05 * h;
    const auto [where, least] =
        boost::math::tools::brent_find_minima([&](double share) { return guard(from.s + share * h); },
                                              std::max(lowest - reach, 0.0) / h, std::min(lowest + reach, h) / h, 24);
    if (least < 0) below = {from.s + where * h, least};
  }
  if (!(below.value < 0)) return {};
  if (!(from.value > 0) || !(below.s > from.s)) return from.s;
  std::uintmax_t evaluations = 200;
  return boost::math::tools::toms748_solve(guard, from.s, below.s, from.value, below.value,
                                           boost::math::tools::eps_tolerance<double>(50), evaluations)
      .second;
}

}  // namespace regimap
