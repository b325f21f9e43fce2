#include "engine/orbit/leg.hpp"

#include <algorithm>
#include <utility>

#include "engine/orbit/instant.hpp"
#include "engine/orbit/zeno.hpp"

namespace regimap {
namespace {

constexpr int kMostStalls = 200;

/// Notes how narrowly the orbit has just crossed upwards through a surface that has second-order sliding.
void note_winding(Orbit& orbit, std::size_t surface) {
  const auto& motions = orbit.system().motions;
  for (std::size_t motion = 1; motion < motions.size(); ++motion) {
    if (motions[motion].order != 2 || motions[motion].surface != surface) continue;
    Winding& winding = orbit.winding;
    const double width = orbit.guard_rate(surface) / orbit.guard_rate_size(surface);
    const bool again = winding.motion == motion;
    winding = {motion, width, again && width < 1.01 * winding.width ? winding.calm + 1 : 0,
               again && width < winding.width ? winding.tightening + 1 : 0};
  }
}

std::optional<Halt> conclude(Orbit& orbit, Leg& leg, const Instant& instant) {
  if (instant.halt) return instant.halt;
  if (instant.jumped && leg.section != nullptr) {
    const double height = leg.section->height(orbit);
    if (std::abs(height) > 1e-9) leg.section_side = height > 0 ? 1 : -1;
  }
  if (instant.struck && reach_accumulation(orbit, leg.until, instant.jumped)) return Halt::zeno;
  if (leg.halt_when_lost && orbit.breaches > 0) return Halt::lost;
  return {};
}

bool is_resting(const Orbit& orbit) {
  for (std::size_t i = 0; i < orbit.system().states; ++i)
    if (std::abs(orbit.field()[i]) * orbit.t() > 1e-6 * orbit.unit(i)) return false;
  return true;
}

std::optional<Halt> meet_guard(Orbit& orbit, Leg& leg, std::size_t guard) {
  const System& system = orbit.system();
  Arrival arrival{.continuous = true, .surface = guard};
  if (guard >= system.surfaces + 2) {
    // The next level of a lattice is approached from the side opposite to the one on which the last was left.
    arrival.surface = system.lattices[guard - system.surfaces - 2];
    orbit.level(arrival.surface) += orbit.side(arrival.surface);
    orbit.side(arrival.surface) *= -1;
  } else if (guard >= system.surfaces) {
    arrival.surface = system.motions[orbit.motion].surface;
    arrival.departure = guard == system.surfaces ? 1 : -1;
  }
  hold_constraints(orbit);
  if (arrival.departure != 0) {
    // The step had drifted off the surface. Back on it, the end of sliding may still lie a little ahead.
    orbit.probe();
    if (orbit.guard(guard) > kStillPressing * orbit.guard_size(guard) && orbit.stalls < 3) return {};
    // A rest point at the very end of sliding is overshot by the integrator's error, so it gets its test first.
    if (leg.pause_at_rest && orbit.lingered && is_resting(orbit) && !std::exchange(orbit.hesitated, true))
      return Halt::out_of_steps;
    orbit.hesitated = false;
  }
  if (const auto species = system.piecewise.surfaces[arrival.surface].floor_of) {
    orbit.state()[*species] = 0;
    orbit.probe();
    // One that has risen since the last event dies too, unless it never got beyond the integrator's error.
    if (std::abs(orbit.field()[*species]) > 1e-25) orbit.present |= only(*species);
  } else if (arrival.departure == 0) {
    project(orbit, system.normals[arrival.surface]);
    // Only the integrator's error can reach a surface that orbits merely tend to.
    if (orbit.lingered && guard == arrival.surface && is_invariant(orbit, guard)) return {};
  }
  const Instant instant = settle(orbit, arrival, leg.events);
  if (instant.eventful && !orbit.sliding() && orbit.side(arrival.surface) > 0) note_winding(orbit, arrival.surface);
  return conclude(orbit, leg, instant);
}

/// Gets past a point where the solution has no series, as at the zero of a square root, by one tiny Euler step.
std::optional<Halt> nudge(Orbit& orbit, Leg& leg) {
  const System& system = orbit.system();
  orbit.probe();
  const double dt = std::min(1e-11 * std::max(std::abs(orbit.t()), 1e-3), leg.until - orbit.t());
  bool collapsed = false, runs_away = false, too_fast = false;
  for (std::size_t i = 0; i < system.states; ++i) {
    const double change = orbit.field()[i] * dt;
    if (orbit.absent(i) && has(system.logarithmic, i)) continue;
    if (!std::isfinite(change)) return Halt::non_finite;
    if (std::abs(change) < 1e-2 * orbit.unit(i) || (change > 0 && orbit.unit(i) < 1e-20)) continue;
    if (has(system.species, i) && change < 0 && orbit.value(i) < 1e-4) {
      orbit.state()[i] = has(system.logarithmic, i) ? kAbsent : 0;
      collapsed = true;
    } else {
      too_fast = true;
      runs_away = runs_away || (change * orbit.value(i) > 0 && std::abs(orbit.value(i)) > 1e3);
    }
  }
  if (runs_away) return Halt::escaped;
  if (too_fast && !collapsed) return Halt::step_underflow;
  if (!collapsed) {
    for (std::size_t i = 0; i < system.states; ++i) orbit.state()[i] += orbit.field()[i] * dt;
    orbit.t() += dt;
  }
  Instant instant = settle(orbit, {.continuous = !collapsed}, leg.events);
  instant.jumped = instant.jumped || collapsed;
  return conclude(orbit, leg, instant);
}

std::optional<Halt> handle(Orbit& orbit, Leg& leg, int stop) {
  if (stop == kCeiling) return Halt::escaped;
  if (stop == kArrived || stop == kPaused) return {};
  const bool crept = orbit.t() - orbit.last_stop <= 1e-9 * std::max(std::abs(orbit.t()), 1e-3);
  orbit.stalls = crept ? orbit.stalls + 1 : 0;
  orbit.last_stop = orbit.t();
  if (orbit.stalls > kMostStalls) return stop == kStalled ? Halt::step_underflow : Halt::chattering;
  if (stop == kStalled) return nudge(orbit, leg);
  const auto guard = static_cast<std::size_t>(stop - kGuard);
  if (guard < orbit.system().guards) return meet_guard(orbit, leg, guard);
  leg.section_side *= -1;
  return Halt::returned;
}

}  // namespace

std::optional<Halt> begin(Orbit& orbit, Leg& leg) {
  orbit.history.forget();
  return conclude(orbit, leg, settle(orbit, {}, leg.events));
}

std::optional<Halt> react(Orbit& orbit, Leg& leg, int stop) {
  const std::optional<Halt> halt = handle(orbit, leg, stop);
  if (stop >= kGuard) orbit.last_stop = orbit.t();
  if (halt) return halt;
  if (orbit.t() >= leg.until) return Halt::arrived;
  if (orbit.steps >= leg.last_step) return Halt::out_of_steps;
  return {};
}

}  // namespace regimap
