#include "analysis/classify/return_map.hpp"

namespace regimap {

ReturnMap::ReturnMap(Pursuit& pursuit, const Circuit& circuit, const Orbit& start, const Orbit& end)
    : passive(start.system().accumulators & ~end.engaged), pursuit_(pursuit), circuit_(circuit) {
  double steepest = 0;
  for_each_state(circuit.recurrent(end), [&](std::size_t i, std::size_t) {
    // A state that stands still and comes back to the last bit is a constant, or is held by a surface or a reset.
    if (start.field()[i] == 0 && std::abs(end.state()[i] - start.state()[i]) <= 1e-15 * circuit.units[i]) return;
    coordinates |= only(i);
    const double slope = circuit.stroboscopic() ? 0 : std::abs(circuit.section.normal[i]) * circuit.units[i];
    if (slope <= steepest) return;
    steepest = slope;
    pivot_ = i;
  });
  if (pivot_ < kMaxStates) coordinates &= ~only(pivot_);
  derivative_ = SmallMatrix(count_of(coordinates));
}

Numbers ReturnMap::difference(const Orbit& start, const Orbit& end) const {
  Numbers result(derivative_.size());
  const bool alike = start.mode() == end.mode() && start.motion == end.motion;
  for_each_state(coordinates, [&](std::size_t i, std::size_t k) {
    result[k] = alike ? (end.state()[i] - start.state()[i]) / circuit_.units[i] : kNaN;
  });
  return result;
}

std::optional<Orbit> ReturnMap::moved(const Orbit& start, const Numbers& step) const {
  Orbit orbit = start;
  for_each_state(coordinates, [&](std::size_t i, std::size_t k) { orbit.state()[i] += step[k] * circuit_.units[i]; });
  // While it slides, the orbit has to be on both the surface and the section.
  for (int round = 0; round < (orbit.sliding() ? 3 : 1); ++round) {
    if (pivot_ < kMaxStates) orbit.state()[pivot_] -= circuit_.section.height(orbit) / circuit_.section.normal[pivot_];
    if (!resettle(orbit)) return {};
  }
  if (orbit.mode() != start.mode() || orbit.extinct != start.extinct) return {};
  return orbit;
}

Task<bool> ReturnMap::differentiate(const Orbit& start, const Orbit& end, double nudge, double noise) {
  const std::size_t size = derivative_.size();
  for (std::size_t column = 0; column < size; ++column) {
    Numbers step(size);
    step[column] = nudge;
    std::optional<Orbit> neighbour = moved(start, step);
    if (!neighbour) co_return false;
    const bool returned = co_await go_round(pursuit_, circuit_, *neighbour, nullptr);
    const Numbers change = difference(end, *neighbour);
    if (!returned || !(largest(change) < 0.1)) co_return false;
    for (std::size_t row = 0; row < size; ++row) derivative_(row, column) = change[row] / nudge;
  }
  spectral_radius = 0;
  neutral = false;
  for (const auto multiplier : eigenvalues(derivative_)) {
    spectral_radius = std::max(spectral_radius, std::abs(multiplier));
    // The two multipliers of a sheared family coincide, and then split by the root of the error.
    neutral = neutral || std::abs(std::abs(multiplier) - 1) <
                             (size > 1 ? 2e-3 : 1e-4) + std::min(3 * noise / std::abs(nudge), 0.05);
  }
  co_return true;
}

Numbers ReturnMap::step_over(double laps, Numbers residual) const {
  SmallMatrix matrix = derivative_;
  matrix.add_to_diagonal(-1 - 1 / laps);
  for (double& entry : residual) entry = -entry;
  if (!solve_linear(matrix, residual)) residual = Numbers(residual.size(), kNaN);
  return residual;
}

void ReturnMap::learn(const Numbers& step, const Numbers& residual) {
  double length = 0;
  for (const double entry : step) length += entry * entry;
  for (std::size_t i = 0; i < step.size() && length > 1e-16; ++i)
    for (std::size_t j = 0; j < step.size(); ++j) derivative_(i, j) += residual[i] * step[j] / length;
}

}  // namespace regimap
