#include "engine/orbit/orbit.hpp"

namespace regimap {

Orbit::Orbit(const System& system, std::span<const double> cell)
    : system_(&system), places_(system.places), numbers_(places_.end) {
  system.opening(cell.data(), inputs());
  for (std::size_t i = 0; i < system.states; ++i) present |= cell[places_.state + i] > 0 ? system.species & only(i) : 0;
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
