#include "engine/orbit/constraints.hpp"

#include <algorithm>

#include "engine/orbit/thresholds.hpp"

namespace regimap {
namespace {

/// Newton's method needs no more to go from a unit's distance to rounding.
constexpr int kMostCorrections = 4;
/// Near a singular point of a surface the way onto it is longer than this many units, and means nothing.
constexpr double kLongestWay = 2;

void solve_constraints(Orbit& orbit, bool steered, std::span<const std::size_t> surfaces = {}) {
  const std::size_t n = orbit.system().states;
  for (int round = 0; round < kMostCorrections; ++round) {
    const Constraints constraints(orbit, surfaces);
    Numbers shift(n);
    Elimination(constraints.gradients, steered ? constraints.steered_ways(orbit) : constraints.shortest_ways(orbit))
        .apply(shift.data(), constraints.values);
    double longest = 0;
    for (std::size_t i = 0; i < n; ++i) {
      if (!(std::abs(shift[i]) <= kLongestWay * orbit.unit(i))) return;
      longest = std::max(longest, std::abs(shift[i]) / orbit.unit(i));
    }
    for (std::size_t i = 0; i < n; ++i) orbit.state()[i] -= shift[i];
    if (longest < kLastCorrection) return;
  }
}

}  // namespace

Constraints::Constraints(const Orbit& orbit, std::span<const std::size_t> surfaces) {
  Numbers normal(orbit.system().states + 2);
  const auto add = [&](const Tape& tape) {
    tape(orbit.inputs(), normal.data());
    values.push_back(normal[0]);
    gradients.emplace_back(normal.begin() + 1, normal.end() - 1);
  };
  for (const Tape& tape : orbit.tapes().normals) add(tape);
  for (const std::size_t s : surfaces) add(orbit.system().normals[s]);
}

std::vector<Numbers> Constraints::shortest_ways(const Orbit& orbit) const {
  std::vector<Numbers> ways = gradients;
  for (Numbers& way : ways)
    for (std::size_t i = 0; i < way.size(); ++i) way[i] = way[i] * orbit.unit(i) * orbit.unit(i);
  return ways;
}

std::vector<Numbers> Constraints::steered_ways(const Orbit& orbit) const {
  const std::size_t n = orbit.system().states;
  std::vector<Numbers> ways = shortest_ways(orbit);
  Numbers steering(ways.size() * n);
  orbit.tapes().steering(orbit.inputs(), steering.data());
  for (std::size_t c = 0; c < ways.size(); ++c)
    if (!orbit.system().motions[orbit.motion].steering[c].empty()) std::copy_n(&steering[c * n], n, ways[c].data());
  return ways;
}

void project(Orbit& orbit, const Tape& normal) {
  const std::size_t n = orbit.system().states;
  std::array<double, kMaxStates + 2> values;
  const double* const gradient = values.data() + 1;
  for (int round = 0; round < kMostCorrections; ++round) {
    normal(orbit.inputs(), values.data());
    if (values[0] == 0) return;
    double norm = 0, longest = 0;
    for (std::size_t i = 0; i < n; ++i) norm += gradient[i] * orbit.unit(i) * gradient[i] * orbit.unit(i);
    if (norm == 0) {
      // The surface is an instant of time.
      const double shift = values[0] / gradient[n];
      if (std::abs(shift) <= kNearSurface * std::abs(orbit.t())) orbit.t() -= shift;
      return;
    }
    if (!(values[0] * values[0] <= kLongestWay * kLongestWay * norm) || std::isinf(norm)) return;
    for (std::size_t i = 0; i < n; ++i) {
      const double unit = orbit.unit(i), shift = values[0] * (gradient[i] * unit / norm);
      orbit.state()[i] -= shift * unit;
      longest = std::max(longest, std::abs(shift));
    }
    if (longest < kLastCorrection) return;
  }
}

void hold_constraints(Orbit& orbit) {
  const System& system = orbit.system();
  const Motion& motion = system.motions[orbit.motion];
  for (std::size_t s = 0; s < system.surfaces; ++s)
    if (orbit.side(s) == 0 && orbit.watch(s) != kIgnored && !system.piecewise.surfaces[s].floor_of &&
        std::ranges::count(motion.held, s) == 0)
      project(orbit, system.normals[s]);
  if (motion.recipe) return solve_constraints(orbit, false);
  for (const Tape& normal : orbit.tapes().normals) project(orbit, normal);
}

void project_onto_all(Orbit& orbit, std::span<const std::size_t> surfaces) {
  solve_constraints(orbit, false, surfaces);
}

void steer_to_constraints(Orbit& orbit) { solve_constraints(orbit, true); }

void step_aside(Orbit& orbit, std::size_t surface, double amount) {
  const Constraints on(orbit, {&surface, 1});
  const Numbers way = on.shortest_ways(orbit).back();
  const double effect = dot(on.gradients.back(), way.data());
  for (std::size_t i = 0; i < way.size() && effect > 0; ++i) orbit.state()[i] += amount / effect * way[i];
}

double alignment(const Orbit& orbit, std::size_t a, std::size_t b) {
  const System& system = orbit.system();
  if (system.guard_reads[a] != system.guard_reads[b]) return 0;
  std::array<double, kMaxStates + 2> first, second;
  system.normals[a](orbit.inputs(), first.data());
  system.normals[b](orbit.inputs(), second.data());
  double product = 0, first_norm = 0, second_norm = 0;
  for (std::size_t i = 1; i <= system.states + 1; ++i) {
    product += first[i] * second[i];
    first_norm += first[i] * first[i];
    second_norm += second[i] * second[i];
  }
  return product * product > (1 - kOvershoot) * first_norm * second_norm ? std::copysign(1.0, product) : 0;
}

}  // namespace regimap
