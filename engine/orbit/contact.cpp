#include "engine/orbit/contact.hpp"

#include <algorithm>

#include "engine/orbit/constraints.hpp"
#include "engine/orbit/thresholds.hpp"

namespace regimap {

bool is_impact(const System& system, const Contact& contact) {
  return contact.side != 0 && system.impacts[contact.transition][contact.surface];
}

void come_to_wall(Orbit& orbit, std::size_t wall, const SurfaceSet& touching) {
  const System& system = orbit.system();
  project(orbit, system.normals[wall]);
  for (std::size_t s = 0; s < wall; ++s) {
    if (!touching[s] || !system.guard_sides[wall][s] || std::abs(orbit.side(s)) != 1) continue;
    project(orbit, system.normals[s]);
    step_aside(orbit, s, orbit.side(s) * kOvershoot * orbit.guard_size(s));
  }
}

bool has_turned(Orbit orbit, const Contact& contact) {
  const std::size_t s = contact.surface;
  orbit.probe();
  return std::abs(orbit.guard(s)) <= kOnSurface * orbit.guard_size(s) &&
         contact.side * orbit.guard_rate(s) >= -kZeroDerivative * orbit.guard_rate_size(s);
}

std::vector<Contact> contacts_of(const Orbit& orbit) {
  const Motion& motion = orbit.system().motions[orbit.motion];
  return motion.recipe ? motion.recipe->contacts : std::vector<Contact>();
}

std::size_t motion_with(const System& system, std::vector<Contact> contacts) {
  return contacts.empty() ? 0 : system.motion_for({std::move(contacts), {}, {}, {}});
}

void stick(Orbit& orbit, std::span<const Contact> contacts) {
  std::vector<Contact> all = contacts_of(orbit);
  for (const Contact& contact : contacts)
    if (std::ranges::count(all, contact.surface, &Contact::surface) == 0) all.push_back(contact);
  std::sort(all.begin(), all.end());
  for (const Contact& contact : all) orbit.side(contact.surface) = 0;
  orbit.motion = motion_with(orbit.system(), std::move(all));
  steer_to_constraints(orbit);
}

}  // namespace regimap
