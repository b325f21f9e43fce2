#include "engine/orbit/saltation.hpp"

#include "engine/orbit/constraints.hpp"
#include "engine/orbit/thresholds.hpp"

namespace regimap {

void Saltation::meet(const double* normal, std::size_t motion, const double* inputs) {
  const std::size_t n = orbit_.system().states;
  const Numbers gradient(normal + 1, normal + 1 + n);
  const double drift = normal[n + 1];
  Numbers field(n);
  orbit_.system().tapes[motion].field(inputs, field.data());
  const double rate = dot(gradient, field.data()) + drift;
  if (!(std::abs(rate) > kOnSurface * (dot_size(gradient, field.data()) + std::abs(drift)))) return;
  for (std::size_t k = 0; k < delays_.size(); ++k) {
    double* const tangent = orbit_.tangents[k];
    const double delay = -(dot(gradient, tangent) + drift * delays_[k]) / rate;
    for (std::size_t i = 0; i < n; ++i) tangent[i] += field[i] * delay;
    delays_[k] += delay;
  }
}

void Saltation::meet_surface(std::size_t surface, std::size_t motion, const double* inputs) {
  Numbers normal(orbit_.system().states + 2);
  orbit_.system().normals[surface](inputs, normal.data());
  meet(normal.data(), motion, inputs);
}

void Saltation::reset(std::size_t transition) {
  const System& system = orbit_.system();
  const std::vector<Reset>& resets = system.piecewise.transitions[transition].resets;
  Numbers inputs(system.inputs + system.states + 1), changes(resets.size());
  std::copy_n(orbit_.inputs(), system.inputs, inputs.data());
  for (std::size_t k = 0; k < delays_.size(); ++k) {
    double* const tangent = orbit_.tangents[k];
    *std::copy_n(tangent, system.states, &inputs[system.inputs]) = delays_[k];
    system.reset_variations[transition](inputs.data(), changes.data());
    for (std::size_t r = 0; r < resets.size(); ++r) tangent[resets[r].state] = changes[r];
  }
}

void Saltation::remove(std::size_t species) {
  for (std::size_t k = 0; k < delays_.size(); ++k) orbit_.tangents[k][species] = 0;
}

void Saltation::finish() {
  for (std::size_t k = 0; k < delays_.size(); ++k) {
    double* const tangent = orbit_.tangents[k];
    const double delay = std::exchange(delays_[k], 0);
    for (std::size_t i = 0; i < orbit_.system().states; ++i) {
      if (delay != 0) tangent[i] -= orbit_.field()[i] * delay;
      if (!std::isfinite(tangent[i]) && orbit_.absent(i)) tangent[i] = 0;
    }
  }
}

namespace {

void apply_to_tangents(Orbit& orbit, const Elimination& elimination) {
  for (std::size_t k = 0; k < orbit.tangents.count(); ++k) elimination.apply(orbit.tangents[k]);
}

}  // namespace

void project_tangents(Orbit& orbit) {
  if (!orbit.sliding() || orbit.tangents.count() == 0) return;
  const Constraints constraints(orbit);
  apply_to_tangents(orbit, Elimination(constraints.gradients, constraints.shortest_ways(orbit)));
}

void steer_tangents(Orbit& orbit) {
  if (!orbit.sliding() || orbit.tangents.count() == 0) return;
  const Constraints constraints(orbit);
  apply_to_tangents(orbit, Elimination(constraints.gradients, constraints.steered_ways(orbit)));
}

}  // namespace regimap
