#include "analysis/attractors/corner.hpp"

#include "engine/orbit/constraints.hpp"

namespace regimap {
namespace {

Finding rest_at(const Inquiry& inquiry, const Orbit& orbit) {
  Finding finding;
  finding.attractor = Attractor::pseudo_equilibrium;
  finding.holds = orbit.breaches == 0;
  finding.stability = 0;
  finding.mean = Numbers(orbit.system().states);
  for (std::size_t i = 0; i < finding.mean.size(); ++i) finding.mean[i] = orbit.value(i);
  inquiry.attach_witness(finding, orbit, 0);
  return finding;
}

}  // namespace

Finding check_corner(const Inquiry& inquiry, Orbit orbit, const Extent& laps) {
  const System& system = orbit.system();
  orbit.probe();
  const auto is_within = [&](std::size_t s, double share) {
    return std::abs(orbit.guard(s)) <= share * orbit.guard_size(s);
  };
  std::vector<std::size_t> surfaces;
  States held;
  for (std::size_t s = 0; s < system.surfaces; ++s) {
    const Surface& surface = system.piecewise.surfaces[s];
    if (system.timed[s] && orbit.orientation(s) * orbit.guard_rate(s) < 0) return {};
    if (!surface.discontinuous || surface.floor_of || !is_within(s, threshold::kCornered)) continue;
    surfaces.push_back(s);
    held |= system.guard_reads[s];
  }
  if (laps.clocked || surfaces.size() < std::max<std::size_t>(held.size(), 2)) return {};
  for (const std::size_t i : States::first(system.states) - held)
    if (!is_pinned(orbit, i)) return {};

  project_onto_all(orbit, surfaces);
  orbit.probe();
  for (const std::size_t s : surfaces)
    if (!is_within(s, threshold::kConverged)) return {};
  for (const std::size_t i : held) {
    const double range = laps.range(i), corner = orbit.state()[i];
    if (!(range < threshold::kCornered * inquiry.size(orbit, i)) || corner < laps.low[i] - range ||
        corner > laps.high[i] + range)
      return {};
  }
  return rest_at(inquiry, orbit);
}

Finding check_chatter_in_place(const Inquiry& inquiry, const Orbit& orbit, const Extent& laps, const Numbers& start) {
  const System& system = orbit.system();
  if (laps.clocked || system.timed.any() || !(widest_range(inquiry, orbit, laps) < threshold::kSmallestCycle))
    return {};
  for (std::size_t i = 0; i < system.states; ++i)
    if (std::abs(orbit.state()[i] - start[i]) > threshold::kTurnedBack * laps.range(i)) return {};
  return rest_at(inquiry, orbit);
}

}  // namespace regimap
