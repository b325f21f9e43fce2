#include "engine/orbit/orbit.hpp"

#include <algorithm>

namespace regimap {

Orbit::Orbit(const System& system, std::span<const double> cell)
    : system_(&system), places_(system.places), numbers_(places_.end) {
  std::copy(cell.begin(), cell.end(), numbers_.begin());
  mode() = static_cast<double>(system.start_mode);

  // A state's starting size is the only hint of its units. One that starts at zero, to rounding, borrows from the
  // others.
  double largest = 0;
  for (std::size_t i = 0; i < system.states; ++i) largest = std::max(largest, std::abs(state()[i]));
  const double common = largest > 0 ? std::min(largest, 1.0) : 1;
  for (std::size_t i = 0; i < system.states; ++i) {
    double& start = state()[i];
    double& floor = numbers_[places_.scale + i];
    if (!has(system.species, i)) {
      floor = std::abs(start) <= 1e-15 * largest ? common : std::clamp(std::abs(start), 1e-12 * common, 1.0);
      continue;
    }
    // Species keep their relative accuracy; the floor is only there to keep sizes above zero.
    floor = has(system.logarithmic, i) ? 1 : 1e-280;
    if (start > 0) present |= bit(i);
    if (has(system.logarithmic, i)) start = start > 0 ? std::log(start) : kAbsent;
  }
}

Sample Orbit::sample() const {
  Sample sample;
  sample.t = t();
  for (std::size_t i = 0; i < system_->states; ++i) sample.state.push_back(value(i));
  sample.mode = static_cast<std::size_t>(mode());
  if (sliding()) sample.sliding = system_->motions[motion].surface;
  return sample;
}

}  // namespace regimap
