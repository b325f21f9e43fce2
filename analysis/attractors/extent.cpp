#include "analysis/attractors/extent.hpp"

namespace regimap {
namespace {

/// Below this the engine may have scaled a species up, so its true trough is anywhere down to zero.
constexpr double kRescaled = 1e-220;

}  // namespace

Extent::Extent(const System& system, const Statistics& statistics, const SurfaceSet& surfaces)
    : low(system.states),
      high(system.states),
      integral(system.states),
      least_clearance(system.surfaces, kInfinity),
      most_clearance(system.surfaces, -kInfinity),
      side(system.surfaces),
      duration(statistics.duration()),
      clocked(statistics.clocked()) {
  if (empty()) return;
  sliding = statistics.sliding_fraction() * duration;
  for (std::size_t i = 0; i < system.states; ++i) {
    low[i] = statistics.lowest(i);
    high[i] = statistics.highest(i);
    integral[i] = statistics.mean(i) * duration;
  }
  for (std::size_t s = 0; s < system.surfaces; ++s) {
    if (!surfaces[s]) continue;
    least_clearance[s] = statistics.least_clearance(s);
    most_clearance[s] = statistics.most_clearance(s);
    side[s] = statistics.side(s);
  }
}

void Extent::add(const Extent& later) {
  if (later.empty()) return;
  if (empty()) {
    *this = later;
    return;
  }
  for (std::size_t i = 0; i < low.size(); ++i) {
    low[i] = std::min(low[i], later.low[i]);
    high[i] = std::max(high[i], later.high[i]);
    integral[i] += later.integral[i];
  }
  for (std::size_t s = 0; s < side.size(); ++s) {
    least_clearance[s] = std::min(least_clearance[s], later.least_clearance[s]);
    most_clearance[s] = std::max(most_clearance[s], later.most_clearance[s]);
    if (later.side[s] != 0) side[s] = side[s] == 0 || side[s] == later.side[s] ? later.side[s] : kNaN;
  }
  duration += later.duration;
  sliding += later.sliding;
  clocked = clocked || later.clocked;
}

void Extent::describe(const System& system, const States& drifting, Finding& finding) const {
  finding.sliding_fraction = std::min(sliding / duration, 1.0);
  finding.max = finding.mean = finding.min = Numbers(system.states, kNaN);
  for (const std::size_t i : States::first(system.states) - drifting) {
    const double floor = has(system.species, i) ? 0 : -kInfinity;
    const bool sunk = has(system.species - system.stretched, i) && low[i] < kRescaled;
    finding.min[i] = sunk ? 0 : std::max(system.natural(i, low[i]), floor);
    finding.max[i] = std::max(system.natural(i, high[i]), finding.min[i]);
    finding.mean[i] = std::clamp(integral[i] / duration, finding.min[i], finding.max[i]);
  }
}

double widest_range(const Inquiry& inquiry, const Orbit& orbit, const Extent& extent, const States& exempt) {
  double widest = 0;
  for (const std::size_t i : States::first(orbit.system().states) - exempt)
    widest = std::max(widest, extent.range(i) / inquiry.size(orbit, i));
  return widest;
}

}  // namespace regimap
