#include "analysis/attractors/local_field.hpp"

#include "analysis/attractors/thresholds.hpp"

namespace regimap {
namespace {

/// Small enough for a formula to be linear over it, and large enough for the bounds' own rounding not to show.
constexpr double kNudge = 1e-9;

}  // namespace

/// Interval arithmetic never lets errors cancel, so over a tiny box it adds up the terms to first order.
double LocalField::rate_size(std::size_t i) const {
  if (sizes_.empty()) {
    const System& system = orbit_->system();
    thread_local std::vector<Interval> box, rates;
    enclose(box);
    for (std::size_t k = 0; k <= system.places.time; ++k) {
      const std::size_t state = k - system.places.state;
      const double size = std::abs(numbers_[k]) + (state < system.states && has(system.stretched, state) ? 1 : 0);
      box[k] = {numbers_[k] - kNudge * size, numbers_[k] + kNudge * size};
    }
    rates.resize(system.states);
    bound(orbit_->tapes().field, box.data(), rates.data());
    sizes_ = Numbers(system.states);
    for (std::size_t k = 0; k < system.states; ++k)
      sizes_[k] = std::fmin(std::abs(rate(k)) + rates[k].width() / (2 * kNudge), rough_size(k));
  }
  return sizes_[i];
}

bool LocalField::is_inert(std::size_t i) const {
  if (rate(i) != 0) return false;
  // A species that has underflowed would hide its slopes.
  LocalField lifted = *this;
  for (const std::size_t j : orbit_->system().logarithmic)
    if (!orbit_->absent(j)) lifted.point()[j] = std::max(point()[j], threshold::kGhostFloor);
  lifted.evaluate();
  for (std::size_t j = 0; j < places_.states; ++j)
    if (lifted.slope(i, j) != 0) return false;
  return true;
}

bool LocalField::keeps_volume(const States& states) const {
  double divergence = 0, size = 0;
  for (const std::size_t i : states) {
    divergence += slope(i, i);
    size += std::abs(slope(i, i));
  }
  return std::abs(divergence) <= threshold::kRounding * size;
}

}  // namespace regimap
