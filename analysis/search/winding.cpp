#include "analysis/search/winding.hpp"

#include "analysis/attractors/escape.hpp"
#include "analysis/search/rest_search.hpp"
#include "engine/orbit/sides.hpp"

namespace regimap {
namespace {

// A winding's width is its speed across the surface, relative to the terms of that speed.

/// A winding is tight below this width, once it has narrowed so many times in a row.
constexpr double kTight = 0.1;
constexpr int kNarrowings = 4;
/// A wider one, up to this, counts after it has failed to widen so many times.
constexpr double kWide = 0.5;
constexpr int kCalmCrossings = 16;
/// The mean motion is off by the square of the width, which from here on is the integrator's own error.
constexpr double kNegligibleWidth = 1e-4;
/// In units: the farthest to either side that the mean motion is started, at twice the width.
constexpr double kFarthestStart = 0.3;
/// The mean of two large, opposed fields loses twice as many digits as either, so its ceiling is lower by this factor.
constexpr double kLowerCeiling = 1e-3;
/// Its legs double from so many steps to so many.
constexpr std::int64_t kFirstLeg = 16, kLastLeg = 1024;
/// Projections onto the line, which is the meeting of two surfaces.
constexpr int kProjections = 4;

bool is_tight(const Winding& winding) { return winding.tightening >= kNarrowings && winding.width < kTight; }

/// The orbit, moved onto the line and `shift` units along it, if it slides there.
std::optional<Orbit> on_the_line(const Orbit& orbit, double shift) {
  Orbit mean = orbit;
  mean.tangents = {};
  const auto settle = [&] {
    mean.motion = orbit.winding.motion;
    mean.side(orbit.system().motions[mean.motion].surface) = 0;
    for (int round = 0; round < kProjections; ++round) hold_constraints(mean);
    return resettle(mean) && mean.motion == orbit.winding.motion && mean.mode() == orbit.mode();
  };
  if (!settle()) return {};
  double speed = 0;
  for (std::size_t i = 0; i < orbit.system().states; ++i)
    speed = std::max(speed, std::abs(mean.field()[i]) / mean.unit(i));
  for (std::size_t i = 0; i < orbit.system().states && speed > 0; ++i)
    mean.state()[i] += shift * mean.field()[i] / speed;
  if (!settle()) return {};
  mean.switches = orbit.switches;
  mean.winding = {};
  return mean;
}

Task<Finding> slide_to_the_end(Inquiry& inquiry, Orbit orbit) {
  const std::int64_t switches = orbit.switches;
  for (std::int64_t steps = kFirstLeg; steps <= kLastLeg; steps *= 2) {
    Leg leg = inquiry.leg(orbit, steps);
    leg.ceiling = ceiling_of(inquiry, orbit);
    const Halt halt = co_await inquiry.follow(orbit, leg);
    if (orbit.switches != switches) break;
    if (halt == Halt::escaped) co_return co_await check_escape(inquiry, orbit, 0);
    if (halt != Halt::out_of_steps) break;
    RestReport rest = seek_rest(inquiry, orbit);
    if (!rest.finding) continue;
    if (rest.repulsion > 0 || !winding_decays(orbit, rest.finding)) break;
    co_return std::move(rest.finding);
  }
  co_return Finding();
}

}  // namespace

double ceiling_of(const Inquiry& inquiry, const Orbit& orbit) {
  return inquiry.ceiling * (orbit.system().motions[orbit.motion].order == 2 ? kLowerCeiling : 1);
}

bool is_winding(const Orbit& orbit) {
  const Winding& winding = orbit.winding;
  return !orbit.sliding() && (is_tight(winding) || (winding.calm >= kCalmCrossings && winding.width < kWide));
}

std::optional<Orbit> mean_orbit(const Orbit& orbit) {
  return orbit.winding.width < kNegligibleWidth ? on_the_line(orbit, 0) : std::nullopt;
}

Task<Finding> follow_mean_motion(Inquiry& inquiry, const Orbit& orbit) {
  const double shift = std::min(2 * orbit.winding.width, kFarthestStart);
  const std::optional<Orbit> behind = on_the_line(orbit, -shift), before = on_the_line(orbit, shift);
  if (!behind || !before) co_return Finding();
  Finding first = co_await slide_to_the_end(inquiry, *behind);
  // A wide winding may settle on a cycle round an equilibrium, so it is believed only to escape.
  if (!first || (!is_tight(orbit.winding) && first.attractor != Attractor::unbounded)) co_return Finding();
  const Finding second = co_await slide_to_the_end(inquiry, *before);
  bool same = first.attractor == second.attractor && first.vanishing == second.vanishing;
  for (std::size_t i = 0; same && i < first.mean.size(); ++i)
    same = !(std::abs(first.mean[i] - second.mean[i]) > inquiry.noise() * (std::abs(first.mean[i]) + orbit.scale(i)));
  if (!same) co_return Finding();
  co_return std::move(first);
}

/// With A and B the guard's second and third derivatives on a side, an arc that leaves the surface at speed v comes
/// back faster by 2 B v^2 / (3 A^2) below it, and slower by as much above.
bool winding_decays(Orbit orbit, const Finding& rest) {
  // The winding shrinks with the species that carry it.
  if (!rest.vanishing.empty()) return true;
  const System& system = orbit.system();
  for (std::size_t i = 0; i < system.states; ++i) {
    const double value = rest.mean[i];
    if (std::isnan(value) || is_pinned(orbit, i)) continue;
    orbit.state()[i] =
        !has(system.stretched, i) ? value : std::log(value / (has(system.logits, i) ? system.whole(i) - value : 1));
  }
  const std::size_t surface = system.motions[orbit.motion].surface;
  Orbit arc = orbit;
  double gain = 0, size = 0;
  for (const double side : {1.0, -1.0}) {
    arc.side(surface) = side;
    for (std::size_t s = 0; s < system.surfaces; ++s)
      if (std::abs(orbit.side(s)) == 2) arc.side(s) = side * orbit.side(s) / 2;
    const Jet jet(system.tapes[0].jets[surface], arc.inputs());
    gain -= side * jet.term(3) / (jet.term(2) * jet.term(2));
    size += jet.size(3) / (jet.term(2) * jet.term(2));
  }
  return gain < -threshold::kNeutralEigenvalue * size;
}

}  // namespace regimap
