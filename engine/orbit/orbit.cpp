#include "engine/orbit/orbit.hpp"

#include <numbers>

#include "engine/orbit/scales.hpp"

namespace regimap {

Orbit::Orbit(const System& system, std::span<const double> cell)
    : system_(&system), places_(system.places), numbers_(places_.end) {
  system.opening(cell.data(), inputs());
  check_scales(*this, cell);
  for (const std::size_t i : system.species)
    if (cell[places_.state + i] > 0) present.insert(i);
  if (system.disarming.outputs().empty()) return;
  std::array<double, kMaxTransitions> holds{};
  system.disarming(cell.data(), holds.data());
  for (std::size_t k = 0; k < holds.size(); ++k) armed &= holds[k] != 0 ? ~bit(k) : armed;
}

double Orbit::log_value(std::size_t i) const {
  if (absent(i)) return -kInfinity;
  if (has(system_->logarithmic, i)) return state()[i];
  if (has(system_->logits, i))
    return std::log(system_->whole(i)) + std::min(state()[i], 0.0) - std::log1p(std::exp(-std::abs(state()[i])));
  return has(sunk, i) ? std::log(state()[i]) - std::numbers::ln2 * depths[i] : std::log(value(i));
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
