#include "engine/integrators/implicit/dense_output.hpp"

#include <algorithm>

#include "engine/integrators/dense_roots.hpp"

namespace regimap::radau {

std::array<double, kStages + 1> Course::polynomial() const {
  std::array<double, kStages + 1> coefficients{start};
  for (int node = 0; node < kStages; ++node)
    for (int k = 0; k < kStages; ++k) coefficients[k + 1] += kPowers[node][k] * changes[node];
  return coefficients;
}

double Course::at(double x) const { return start + (x == 1 ? changes.back() : dot(taylor_weights(x, 0), changes)); }

std::optional<double> Course::first_zero() const {
  // Between the nodes, a polynomial leaves the range of its values at them by less than the width of that range.
  const auto [least, most] = std::minmax_element(changes.begin(), changes.end());
  const double low = std::min(*least, 0.0), high = std::max(*most, 0.0);
  if (start + low > high - low) return {};

  const auto coefficients = polynomial();
  const auto read = [&](double x) {
    Reading reading{x};
    for (int k = kStages; k >= 0; --k) {
      reading.rate = reading.rate * x + reading.value;
      reading.value = reading.value * x + coefficients[k];
    }
    return reading;
  };
  const std::function<double(double)> value = [&](double x) { return read(x).value; };
  Reading from = read(0);
  for (const double node : kNodes) {
    const Reading to = read(node);
    if (const auto root = first_root(from, to, value)) return root;
    from = to;
  }
  return {};
}

}  // namespace regimap::radau
