#include "sweeps/verify/laps.hpp"

namespace regimap::plain {
namespace {

/// Calls `next` for one return after another, while it gives one.
template <class Next>
std::optional<Lap> search(const Passage& before, Passage lap, const States& states, const Next& next) {
  // An orbit that spirals in on a cycle may come closer after a few laps than after one, but not this much closer.
  constexpr double kFarCloser = 1e-4;
  constexpr int kMostMultiple = 4;
  std::optional<Lap> near;
  for (int returns = 1, last = 0; (!near || returns <= last) && next(lap, returns); ++returns) {
    double gap = kInfinity;
    if (lap.end.mode() == lap.start.mode()) gap = before.gap(lap.start, lap.end, states);
    if (gap < kClosedGap && (!near || gap < kFarCloser * near->gap)) return Lap{lap, gap};
    if (near || !(gap < kNearGap)) continue;
    near = Lap{lap, gap};
    last = kMostMultiple * returns;
  }
  return near;
}

/// The middle of the step, among the next few, in which the orbit moves fastest: it is clear of events and of sticking.
Orbit fastest_point(const PlainRun& run, const Passage& before, const States& states) {
  constexpr int kSteps = 24;
  Orbit orbit = before.end, best = orbit;
  double fastest = 0, middle = orbit.t();
  for (int k = 0; k < kSteps; ++k) {
    const Passage step = run.follow(orbit, 1, before.end.t() + before.duration());
    if (is_final(step.halt) || !(step.duration() > 0)) break;
    double speed = 0;
    for (const std::size_t i : states) speed = std::max(speed, std::abs(orbit.field()[i]) / before.extent(i));
    if (speed > fastest) {
      fastest = speed;
      best = orbit;
      middle = orbit.t() + step.duration() / 2;
    }
    orbit = step.end;
  }
  return run.follow(best, kSteps, middle).end;
}

/// The plane through `orbit` that is normal to its motion, with each state in units of its range.
PoincareSection normal_plane(const Orbit& orbit, const Passage& before, const States& states) {
  constexpr double kLeastRange = 1e-2;
  PoincareSection section{Numbers(orbit.system().states)};
  for (const std::size_t i : states) {
    if (std::abs(comparable(orbit, i)) == -kAbsent) continue;
    const double range = before.statistics.range(i) + kLeastRange * orbit.unit(i);
    section.normal[i] = orbit.field()[i] / range / range;
  }
  double length = 0;
  for (const std::size_t i : states) length += std::abs(section.normal[i]) * orbit.unit(i);
  for (double& component : section.normal) component /= length;
  section.offset = section.height(orbit);
  return section;
}

std::optional<Lap> through_section(const PlainRun& run, const Passage& before, const States& states) {
  const Orbit start = fastest_point(run, before, states);
  const double until = start.t() + before.duration();
  PoincareSection section = normal_plane(start, before, states);
  // An angle that turns never comes back to a plane, but it does reach the same one a turn further on.
  double turn = 0;
  for (const std::size_t i : states& run.angles()) {
    if (turn != 0 || std::abs(before.gain(i)) < run.periods()[i]) continue;
    turn = run.periods()[i];
    section = {Numbers(run.system().states)};
    section.normal[i] = std::copysign(1.0, before.gain(i));
    section.offset = section.height(start);
  }
  if (!std::isfinite(section.offset)) return {};
  Leg leg;
  leg.section = &section;
  return search(before, Passage(run, start), states, [&](Passage& lap, int) {
    if (turn != 0) {
      section.offset += turn;
      leg.section_side = -1;
    }
    do {
      run.extend(lap, before.steps() - lap.steps(), until, leg);
    } while (lap.halt == Halt::returned && leg.section_side < 0);
    return lap.halt == Halt::returned;
  });
}

std::optional<Lap> at_whole_periods(const PlainRun& run, const Passage& before, const States& states, double period) {
  const Orbit start = fastest_point(run, before, states);
  return search(before, Passage(run, start), states, [&](Passage& lap, int periods) {
    Leg leg;
    run.extend(lap, before.steps() - lap.steps(), start.t() + periods * period, leg);
    return lap.halt == Halt::arrived;
  });
}

}  // namespace

std::optional<Lap> find_lap(const PlainRun& run, const Passage& before, const States& states) {
  const double forcing_period = run.forcing().period.value_or(0);
  if (forcing_period > 0 && before.statistics.clocked()) {
    if (before.duration() < forcing_period) return {};
    if (auto lap = at_whole_periods(run, before, states, forcing_period)) return lap;
  }
  return through_section(run, before, states);
}

}  // namespace regimap::plain
