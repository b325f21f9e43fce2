#include "analysis/classify/corner.hpp"

#include "analysis/classify/local_field.hpp"
#include "engine/orbit/sides.hpp"

namespace regimap {
namespace {

double distance_to(const Orbit& orbit, std::size_t s) {
  const System& system = orbit.system();
  const bool jumps = orbit.watch(s) == kForField && system.piecewise.surfaces[s].discontinuous;
  if (!jumps || system.guard_reads[s] == 0 || system.piecewise.surfaces[s].floor_of || std::abs(orbit.side(s)) == 2)
    return kInfinity;
  return orbit.guard(s) == 0 ? 0 : std::abs(orbit.guard(s)) / orbit.guard_size(s);
}

}  // namespace

double distance_to_corner(Orbit orbit) {
  orbit.probe();
  double nearest = kInfinity, second = kInfinity;
  for (std::size_t s = 0; s < orbit.system().surfaces; ++s) {
    second = std::min(second, std::max(nearest, distance_to(orbit, s)));
    nearest = std::min(nearest, distance_to(orbit, s));
  }
  return second;
}

Finding describe_corner(Orbit orbit, double distance) {
  const System& system = orbit.system();
  orbit.probe();
  Finding finding;
  finding.reason = Reason::two_surfaces;
  States held = 0, moving = 0;
  std::vector<std::size_t> surfaces;
  for (std::size_t s = 0; s < system.surfaces; ++s) {
    if (!(distance_to(orbit, s) <= distance)) continue;
    if (system.timed[s] || orbit.clocked()) return finding;
    held |= system.guard_reads[s];
    surfaces.push_back(s);
  }
  for (std::size_t i = 0; i < system.states; ++i)
    if (has(held, i) || !(has(system.logarithmic, i) && orbit.absent(i))) moving |= only(i);
  if (moving != held || surfaces.size() < count_of(held)) return finding;

  for (int round = 0; round < 200; ++round)
    for (const std::size_t s : surfaces) project(orbit, system.normals[s]);
  if (!(distance_to_corner(orbit) < 1e-9) && surfaces.size() > 1) return finding;
  return describe_point(orbit, Attractor::pseudo_equilibrium);
}

}  // namespace regimap
