#include "engine/orbit/leg.hpp"

#include <algorithm>
#include <utility>

#include "engine/orbit/singular.hpp"
#include "engine/orbit/trough.hpp"
#include "engine/orbit/zeno.hpp"

namespace regimap {
namespace {

/// More stops than this in a row, none of which moves time on, are taken to be endless.
constexpr int kMostStalls = 200;
/// A crossing may be this much wider than the last, and the winding still count as calm.
constexpr double kCalm = 1.01;

/// Notes how narrowly the orbit has just crossed upwards through a surface that has second-order sliding.
void note_winding(Orbit& orbit, std::size_t surface) {
  if (!orbit.system().slidable[surface].second) return;
  const std::size_t motion = orbit.system().sliding_on(surface, 2);
  Winding& winding = orbit.winding;
  const double width = orbit.guard_rate(surface) / orbit.guard_rate_size(surface);
  const bool again = winding.motion == motion;
  winding = {motion, width, again && width < kCalm * winding.width ? winding.calm + 1 : 0,
             again && width < winding.width ? winding.tightening + 1 : 0};
}

void note_side_of_section(const Orbit& orbit, Leg& leg) {
  double size = 0;
  for (std::size_t i = 0; i < leg.section->normal.size(); ++i) size += std::abs(leg.section->normal[i]) * orbit.unit(i);
  const double height = leg.section->height(orbit);
  if (std::abs(height) > kZeroDerivative * size) leg.section_side = height > 0 ? 1 : -1;
}

std::optional<Halt> conclude(Orbit& orbit, Leg& leg, const Instant& instant) {
  if (instant.halt) return instant.halt;
  const std::optional<Halt> halt = instant.struck ? pass_accumulation(orbit, leg, instant) : std::nullopt;
  if ((instant.jumped || halt) && leg.section != nullptr) note_side_of_section(orbit, leg);
  if (halt) return halt;
  if (leg.halt_when_lost && orbit.breaches > 0) return Halt::lost;
  return {};
}

bool is_resting(const Orbit& orbit) {
  for (std::size_t i = 0; i < orbit.system().states; ++i)
    if (std::abs(orbit.field()[i]) * orbit.t() > kResting * orbit.unit(i)) return false;
  return true;
}

std::optional<Halt> meet_end(Orbit& orbit, Leg& leg, std::size_t guard) {
  // The step had drifted off the surface. Back on it, the end of sliding may still lie a little ahead.
  hold_constraints(orbit);
  orbit.probe();
  if (orbit.guard(guard) > kStillPressing * orbit.guard_size(guard) && orbit.stalls < kMostStays) return {};
  // A rest point at the very end of sliding is overshot by the integrator's error, so it gets its test first.
  if (leg.pause_at_rest && orbit.lingered && is_resting(orbit) && !std::exchange(orbit.hesitated, true))
    return Halt::out_of_steps;
  orbit.hesitated = false;
  const Arrival arrival{.continuous = true, .end = orbit.system().end_of(guard)};
  return conclude(orbit, leg, settle(orbit, arrival, leg.events));
}

std::optional<Halt> meet_surface(Orbit& orbit, Leg& leg, std::size_t guard) {
  const System& system = orbit.system();
  std::size_t s = guard;
  if (guard >= system.surfaces) {
    // The next level of a lattice is approached from the side opposite to the one on which the last was left.
    s = system.lattices[guard - system.surfaces - 2];
    orbit.level(s) += orbit.side(s);
    orbit.side(s) *= -1;
  }
  hold_constraints(orbit);
  if (const auto species = system.piecewise.surfaces[s].floor_of) {
    orbit.state()[*species] = 0;
    orbit.probe();
    // One that has risen since the last event dies too, unless it never got beyond the rounding of its rate.
    if (std::abs(orbit.guard_rate(s)) > kNearSurface * orbit.guard_rate_size(s)) orbit.present |= only(*species);
    const double size = orbit.guard_rate_size(s);
    if (size > 0 && std::abs(orbit.guard_rate(s)) <= kOnSurface * size) orbit.drowned |= orbit.present & only(*species);
  } else {
    const bool oblique = system.motions[orbit.motion].recipe && system.guard_reads[s] != 0;
    oblique ? project_onto_all(orbit, {&s, 1}) : project(orbit, system.normals[s]);
    // Only the integrator's error can reach a surface that orbits merely tend to.
    if (orbit.lingered && guard == s && is_invariant(orbit, s)) return {};
  }
  const Instant instant = settle(orbit, {.continuous = true, .surface = s}, leg.events);
  if (instant.eventful && !orbit.sliding() && orbit.side(s) > 0) note_winding(orbit, s);
  return conclude(orbit, leg, instant);
}

std::optional<Halt> meet_stall(Orbit& orbit, Leg& leg) {
  if (const std::optional<Halt> halt = resolve_stall(orbit)) return halt;
  Instant instant = settle(orbit, {}, leg.events);
  instant.jumped = true;
  return conclude(orbit, leg, instant);
}

void note_stop(Orbit& orbit) {
  const bool crept = orbit.t() - orbit.last_stop <= kCreeping * std::abs(orbit.t());
  orbit.stalls = crept ? orbit.stalls + 1 : 0;
  orbit.last_stop = orbit.t();
}

/// An event at the very end of a leg has happened. Rounding would otherwise decide, for those that the clock sets off.
std::optional<Halt> meet_events_at_end(Orbit& orbit, Leg& leg) {
  const System& system = orbit.system();
  orbit.probe();
  for (std::size_t g = 0; g < system.guards; ++g) {
    if (system.is_end(g) || !system.reads_time[g < system.surfaces ? g : system.lattices[g - system.surfaces - 2]])
      continue;
    const double sign = orbit.orientation(g);
    if (!(sign * orbit.guard_rate(g) < 0 && sign * orbit.guard(g) <= kOnSurface * orbit.guard_size(g))) continue;
    note_stop(orbit);
    orbit.lingered = false;
    return meet_surface(orbit, leg, g);
  }
  return {};
}

std::optional<Halt> handle(Orbit& orbit, Leg& leg, int stop) {
  const System& system = orbit.system();
  if (stop == kCeiling) return Halt::escaped;
  // A part that is stuck keeps whatever speed errors give it, and would in time sink through its wall.
  if ((stop == kArrived || stop == kPaused) && system.motions[orbit.motion].sticks) hold_constraints(orbit);
  if (stop == kArrived || stop == kPaused) return {};
  note_stop(orbit);
  if (orbit.stalls > kMostStalls) return stop == kStalled ? Halt::step_underflow : Halt::chattering;
  if (stop == kStalled) return meet_stall(orbit, leg);
  const auto guard = static_cast<std::size_t>(stop - kGuard);
  if (guard >= system.guards) {
    leg.section_side *= -1;
    return Halt::returned;
  }
  return system.is_end(guard) ? meet_end(orbit, leg, guard) : meet_surface(orbit, leg, guard);
}

}  // namespace

std::optional<Halt> begin(Orbit& orbit, Leg& leg) {
  orbit.history.forget();
  const std::optional<Halt> halt = conclude(orbit, leg, settle(orbit, {}, leg.events));
  rescale_troughs(orbit);
  return halt;
}

std::optional<Halt> react(Orbit& orbit, Leg& leg, int stop) {
  const System& system = orbit.system();
  const bool at_end = orbit.t() >= leg.until;
  std::optional<Halt> halt = handle(orbit, leg, stop);
  if (at_end && !halt && system.reads_time.any()) halt = meet_events_at_end(orbit, leg);
  // Projection may have moved the time by a rounding error.
  if (at_end || orbit.t() > leg.until) orbit.t() = leg.until;
  if (stop >= kGuard) orbit.last_stop = orbit.t();
  // A surface that holds the orbit is met all the time, without an event.
  for (const std::size_t s : system.motions[orbit.motion].held) orbit.engaged |= system.guard_reads[s];
  rescale_troughs(orbit);
  if (halt) return halt;
  if (orbit.t() >= leg.until) return Halt::arrived;
  if (orbit.steps >= leg.last_step) return Halt::out_of_steps;
  return {};
}

}  // namespace regimap
