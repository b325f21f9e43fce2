#include "analysis/attractors/simplex.hpp"

#include "analysis/attractors/local_field.hpp"

namespace regimap {
namespace {

/// Whether the sum stands still, though its terms do not, where `shares`, scaled to add up to 1, replace the orbit's
/// species.
bool keeps_the_sum(const Orbit& orbit, const double* shares, double sum) {
  const States& species = orbit.system().logarithmic;
  LocalField field(orbit);
  for (const std::size_t i : species) field.point()[i] = shares[i] > 0 ? std::log(shares[i] / sum) : kAbsent;
  field.evaluate();
  double change = 0, size = 0, motion = 0;
  for (const std::size_t i : species) {
    change += shares[i] / sum * field.rate(i);
    motion += shares[i] / sum * std::abs(field.rate(i));
    size += shares[i] / sum * field.rough_size(i);
  }
  return std::abs(change) <= threshold::kRounding * size && motion > threshold::kClosed * size;
}

}  // namespace

bool has_left_its_simplex(const Inquiry& inquiry, const Orbit& orbit) {
  const System& system = orbit.system();
  const double* const start = inquiry.cell().data() + system.places.state;
  double first = 0, now = 0, uneven = 0;
  for (const std::size_t i : system.logarithmic) first += start[i];
  if (!(first < 1 - threshold::kRounding) || system.logarithmic.size() < 2 || orbit.switches > 0) return false;
  Numbers shares(system.states);
  for (const std::size_t i : system.logarithmic) {
    now += orbit.value(i);
    // Irrational weights, so that this second point is not one at which round numbers happen to cancel.
    uneven += shares[i] = std::sqrt(static_cast<double>(i + 2));
  }
  return now > 1 + threshold::kClosed && keeps_the_sum(orbit, start, first) &&
         keeps_the_sum(orbit, shares.data(), uneven);
}

}  // namespace regimap
