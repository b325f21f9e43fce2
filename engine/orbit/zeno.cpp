#include "engine/orbit/zeno.hpp"

#include <algorithm>
#include <bit>

#include "engine/orbit/contact.hpp"
#include "engine/orbit/impact_law.hpp"

namespace regimap {
namespace {

/// Laps compared, and the most events in a lap.
constexpr std::size_t kLaps = 5, kLongestLap = (EventHistory::kLength - 1) / kLaps;
/// States may repeat their pattern only every few laps of the times: every two, three, four or six.
constexpr std::size_t kLongestPattern = 12;
/// States are kept for extrapolation once the gaps are under this share of the time so far.
constexpr double kCloseGap = 1e-2;
/// A state that would move by more units than this on the way to the limit counts events, and has no limit.
constexpr double kCounter = 1e-2;
/// A converging spiral also quickens, but its ratio creeps up towards one by about (1 - ratio)^2 a lap. A ratio is
/// steady if it changes by less than this share of that.
constexpr double kSteady = 0.1;
/// Gaps that fall by more than this each lap reach rounding error before kLaps of them can confirm their ratio.
constexpr double kSteep = 0.02;
/// Shares of a guard's terms: the most that its rate, and the size of that, may add to it in a lap of lost arcs. Two
/// parabolas then stay within kZeroDerivative of the surface.
constexpr double kLowArc = 8 * kZeroDerivative, kBriefLap = 10 * kShallowRate;
/// Such a lap is under this share of the oldest one in the history.
constexpr double kQuickened = 0.1;
/// In units: what the change of a rate may add over the time that is left. One step is then right to about 1e-10.
constexpr double kLargestBend = 2e-7;
/// Gaps under this share of t are too near kCreeping to wait for smaller ones.
constexpr double kLastGap = 10 * kCreeping;
/// In units: a reset that moves the limit by less has only the error of extrapolation to take back.
constexpr double kIdle = 1e-4;

struct Accumulation {
  std::size_t events;  ///< in a lap
  double ratio, remaining;
};

bool repeats(const EventHistory& history, std::size_t events, std::size_t laps) {
  for (std::size_t age = 0; age < (laps - 1) * events; ++age)
    if (history.kind(age) != history.kind(age + events)) return false;
  return true;
}

std::optional<Accumulation> find_accumulation(const EventHistory& history, bool jumped) {
  const double elapsed = history[0] - history.origin;
  if (history.size() < 4 || history[0] - history[1] > kAccumulatingGap * elapsed) return {};

  for (std::size_t events = 1; events <= kLongestLap && 3 * events < history.size(); ++events) {
    const auto lap = [&](std::size_t age) { return history[age * events] - history[(age + 1) * events]; };
    const double ratio = lap(0) / lap(1), remaining = lap(0) * ratio / (1 - ratio);
    if (!(ratio < 1) || remaining > kAccumulatingGap * elapsed || !repeats(history, events, 3)) continue;
    const bool falls_on = 4 * events >= history.size() ? jumped : lap(2) < 5 * kSteep * lap(3);
    if (ratio < 5 * kSteep && lap(1) < kSteep * lap(2) && falls_on) return Accumulation{events, ratio, remaining};
    if (kLaps * events >= history.size() || !repeats(history, events, kLaps)) continue;
    bool steady = true;
    for (std::size_t age = 1; age + 1 < kLaps; ++age)
      steady =
          steady && std::abs(lap(age) / lap(age + 1) - ratio) < kSteady * (1 - ratio) * std::min(1 - ratio, 5 * ratio);
    if (steady) return Accumulation{events, ratio, remaining};
  }
  return {};
}

/// An impact turns the orbit round. A transition that leaves it heading the same way is a setback, and has no side.
bool is_setback(const Cause& cause) { return cause.transition >= 0 && cause.side == 0; }

/// Crossings that quicken steeply are lost in the integrator's error before their ratio is steady, and that error would
/// keep them going. They are over once they have quickened, and their arcs are too low to tell from the surface.
std::optional<Accumulation> find_lost_arcs(const Orbit& orbit) {
  const EventHistory& history = orbit.history;
  for (std::size_t events = 1; events <= kLongestLap && 3 * events < history.size(); ++events) {
    const auto cause = std::bit_cast<Cause>(history.kind(events - 1));
    if (cause.surface == Cause::kNone || (cause.transition >= 0 && !is_setback(cause))) break;
    if (!repeats(history, events, 3)) continue;
    const std::size_t s = std::bit_cast<Cause>(history.kind(0)).surface, oldest = history.size() - 1;
    const double lap = history[0] - history[events], first_lap = history[oldest - events] - history[oldest];
    const bool low = std::abs(orbit.guard_rate(s)) * lap <= kLowArc * orbit.guard_size(s);
    const bool brief = orbit.guard_rate_size(s) * lap <= kBriefLap * orbit.guard_size(s);
    if (low && brief && lap < kQuickened * first_lap) return Accumulation{events, 0, 0};
  }
  return {};
}

/// Returns whether the gaps are close enough to look into.
bool note_event(Orbit& orbit, Cause cause) {
  EventHistory& history = orbit.history;
  if (cause.transition >= 0 && cause.surface != Cause::kNone &&
      cause.side * orbit.guard_rate(cause.surface) > kZeroDerivative * orbit.guard_rate_size(cause.surface))
    cause.side = 0;
  if (history.size() > 0 && !(orbit.t() > history[0])) return false;
  history.add(orbit.t(), std::bit_cast<std::uint32_t>(cause));
  std::vector<double>& recent = history.states;
  if (history.size() < 2 || history[0] - history[1] > kCloseGap * (history[0] - history.origin)) {
    recent.clear();
    return false;
  }
  const std::size_t n = orbit.system().states;
  recent.resize(std::min(recent.size(), kLongestPattern * n));
  recent.insert(recent.begin(), orbit.state(), orbit.state() + n);
  return true;
}

/// The states close in on their limit as the times do.
void extrapolate(Orbit& orbit, const std::vector<double>& recent, const Accumulation& found) {
  const std::size_t n = orbit.system().states;
  std::size_t back = found.events;
  for (const std::size_t events : {2, 4, 6, 12})
    if (events % found.events == 0 && events * n < recent.size()) back = events;
  const std::size_t laps = back / found.events;
  const double ratio = std::pow(found.ratio, laps);
  for (std::size_t i = 0; i < n && back * n < recent.size(); ++i) {
    const double rest = (recent[i] - recent[back * n + i]) * ratio / (1 - ratio);
    if (std::abs(rest) < kCounter * orbit.unit(i)) orbit.state()[i] += rest;
  }
}

/// One step of Heun's method. Nothing if that is too long for a state outside `exempt`.
std::optional<Orbit> coasted(Orbit orbit, double time, const States& exempt = {}) {
  const std::size_t n = orbit.system().states;
  Numbers first(n), second(n);
  orbit.tapes().field(orbit.inputs(), first.data());
  for (std::size_t i = 0; i < n; ++i) orbit.state()[i] += time * first[i];
  orbit.t() += time;
  orbit.tapes().field(orbit.inputs(), second.data());
  for (std::size_t i = 0; i < n; ++i) {
    const double bend = time / 2 * (second[i] - first[i]);
    if (!has(exempt, i) && std::abs(bend) > kLargestBend * orbit.unit(i)) return {};
    orbit.state()[i] += bend;
  }
  hold_constraints(orbit);
  return orbit;
}

/// Whether the states that take no part in a lap move steadily enough to be extrapolated over `time`.
bool moves_steadily(const Orbit& orbit, std::span<const Cause> lap, double time) {
  States involved;
  for (const Cause& cause : lap) involved |= orbit.system().guard_reads[cause.surface];
  return coasted(orbit, time, involved).has_value();
}

/// Over that time, with Euler's method.
void carry_tangents(Orbit& orbit, double time) {
  const System& system = orbit.system();
  Numbers inputs(system.inputs + system.states), change(system.states);
  std::copy_n(orbit.inputs(), system.inputs, inputs.data());
  for (std::size_t k = 0; k < orbit.tangents.count(); ++k) {
    std::copy_n(orbit.tangents[k], system.states, &inputs[system.inputs]);
    orbit.tapes().variation(inputs.data(), change.data());
    for (std::size_t i = 0; i < system.states; ++i) orbit.tangents[k][i] += time * change[i];
  }
}

/// The surfaces that the orbit is on, and has just bounced off by `transitions`.
std::vector<Contact> bounces_now(const Orbit& orbit, Bits transitions) {
  const System& system = orbit.system();
  std::vector<Contact> contacts;
  for (std::size_t k = 0; k < system.impacts.size(); ++k)
    for (std::size_t s = 0; s < system.surfaces && has(transitions, k); ++s)
      if (system.impacts[k][s] && orbit.side(s) != 0 && !orbit.due(k) &&
          std::abs(orbit.guard(s)) <= kOnSurface * orbit.guard_size(s))
        contacts.push_back({s, k, orbit.side(s) > 0 ? 1 : -1});
  return contacts;
}

/// The impacts of a lap, none if it has only switches and setbacks; nothing if something in it has no limit that the
/// model defines, such as a change of mode. Identical parts strike at once, so the last instant may have more than its
/// cause.
std::optional<std::vector<Contact>> contacts_in(const Orbit& orbit, std::span<const Cause> lap, Bits last_fired) {
  std::vector<Contact> contacts = bounces_now(orbit, is_setback(lap[0]) ? 0 : last_fired);
  for (const Cause& cause : lap) {
    if (cause.surface == Cause::kNone) return {};
    if (cause.transition < 0) continue;
    const Transition& transition = orbit.system().piecewise.transitions[static_cast<std::size_t>(cause.transition)];
    if (transition.to && transition.to != transition.from) return {};
    if (is_setback(cause) || std::ranges::count(contacts, cause.surface, &Contact::surface) > 0) continue;
    contacts.push_back({cause.surface, static_cast<std::size_t>(cause.transition), -cause.side});
    if (!is_impact(orbit.system(), contacts.back())) return {};
  }
  return contacts;
}

/// Whether another event lies between the orbit and `later`.
bool skips_an_event(const Orbit& orbit, Orbit later, std::span<const Contact> contacts, std::span<const Cause> lap) {
  const System& system = orbit.system();
  later.probe();
  for (std::size_t g = 0; g < system.guards; ++g) {
    if (system.is_end(g) || std::ranges::count(lap, g, &Cause::surface) > 0) continue;
    // Surfaces through the limit itself, such as that of the speed in a condition, are crossed in every lap.
    const bool apart = std::abs(later.guard(g)) > kNearSurface * later.guard_size(g);
    if (apart && orbit.orientation(g) * later.guard(g) < 0 && std::ranges::count(contacts, g, &Contact::surface) == 0)
      return true;
  }
  return false;
}

/// Puts the orbit, which is at the limit of its switches, on all their surfaces; and at rest across them, unless it
/// `passes`.
void come_to_surfaces(Orbit& orbit, std::span<const Cause> lap, bool passes) {
  const System& system = orbit.system();
  std::vector<std::size_t> surfaces;
  for (const Cause& cause : lap)
    if (std::ranges::count(surfaces, cause.surface) == 0) surfaces.push_back(cause.surface);
  project_onto_all(orbit, surfaces);
  if (passes || surfaces.size() > 1 || orbit.sliding() || !system.slidable[surfaces[0]].second) return;
  orbit.motion = system.sliding_on(surfaces[0], 2);
  orbit.side(surfaces[0]) = 0;
  steer_to_constraints(orbit);
}

/// Whether the orbit, at the limit of a lap of setbacks, still has a speed across their surfaces.
bool passes_through(Orbit limit, std::span<const Cause> lap) {
  limit.probe();
  return std::ranges::all_of(lap, [&](const Cause& cause) {
    return is_setback(cause) &&
           std::abs(limit.guard_rate(cause.surface)) > kShallowRate * limit.guard_rate_size(cause.surface);
  });
}

/// Setbacks are over if they change nothing at the limit: their conditions are not false again. False if they do.
bool end_setbacks(Orbit& orbit, std::span<const Cause> lap) {
  for (const Cause& cause : lap) {
    if (!is_setback(cause)) continue;
    const auto transition = static_cast<std::uint8_t>(cause.transition);
    const Numbers jump = jump_of(orbit, transition);
    for (std::size_t i = 0; i < jump.size(); ++i)
      if (!(std::abs(jump[i]) <= kIdle * orbit.unit(i))) return false;
    orbit.armed &= ~bit(transition);
  }
  return true;
}

/// Whether the impacts to come pass on just the momentum that sticking at once does.
bool only_impacts(const Orbit& orbit, std::span<const Cause> lap) {
  return std::ranges::all_of(lap, [](const Cause& cause) { return cause.transition >= 0 && cause.side != 0; }) &&
         orbit.system().motions[orbit.motion].held.size() == contacts_of(orbit).size();
}

/// Takes the orbit from its last event to the motion beyond the limit. Nothing if there is none.
std::optional<Halt> go_beyond(Orbit& orbit, const Leg& leg, std::span<const Cause> lap,
                              const std::vector<Contact>& contacts, const Orbit& limit) {
  const Arrival arrival{.former_motion = orbit.motion, .limit = true};
  const double start = orbit.t();
  const bool passes = passes_through(limit, lap);
  if (!only_impacts(orbit, lap)) {
    orbit = limit;
    come_to_surfaces(orbit, lap, passes);
    if (!end_setbacks(orbit, lap)) return {};
  }
  if (!contacts.empty()) {
    stick(orbit, contacts);
    if (!completes_impacts(orbit, contacts, true)) return Halt::chattering;
  }
  // The time that is left is for the integrator, if one step will not do.
  if (auto later = orbit.t() < limit.t() ? coasted(orbit, limit.t() - orbit.t()) : std::nullopt)
    orbit = std::move(*later);
  const std::optional<Halt> halt = settle(orbit, arrival, leg.events).halt;
  if (halt) return halt == Halt::cornered ? halt : std::nullopt;
  carry_tangents(orbit, orbit.t() - start);
  // Unless it is held now, it would only begin the same sequence again.
  const auto held = [&](const Cause& cause) { return std::abs(orbit.side(cause.surface)) != 1; };
  if (contacts.empty() && !passes && !orbit.sliding() && !std::ranges::all_of(lap, held)) return {};
  return Halt::zeno;
}

}  // namespace

std::optional<Halt> pass_accumulation(Orbit& orbit, const Leg& leg, const Instant& instant) {
  if (!note_event(orbit, instant.cause)) return {};
  std::optional<Accumulation> found = find_accumulation(orbit.history, instant.jumped);
  if (!found) found = find_lost_arcs(orbit);
  if (!found || orbit.t() + found->remaining > leg.until) return {};
  std::vector<Cause> lap;
  for (std::size_t age = 0; age < found->events; ++age) lap.push_back(std::bit_cast<Cause>(orbit.history.kind(age)));
  const std::optional<std::vector<Contact>> contacts = contacts_in(orbit, lap, instant.fired);
  const bool can_wait = orbit.history[0] - orbit.history[1] > kLastGap * orbit.t();
  if (contacts && can_wait && !only_impacts(orbit, lap) && !moves_steadily(orbit, lap, found->remaining)) return {};
  Orbit limit = orbit;
  limit.t() += found->remaining;
  extrapolate(limit, orbit.history.states, *found);
  if (contacts && skips_an_event(orbit, limit, *contacts, lap)) return {};
  for (Orbit* one : {&orbit, &limit}) {
    one->history.forget();
    one->t_zeno = one->history.origin = limit.t();
  }
  if (const std::optional<Halt> halt = contacts ? go_beyond(orbit, leg, lap, *contacts, limit) : std::nullopt)
    return halt;
  orbit = limit;
  return Halt::blocked;
}

}  // namespace regimap
