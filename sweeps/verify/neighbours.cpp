#include "sweeps/verify/neighbours.hpp"

namespace regimap::plain {
namespace {

/// A neighbour may take this many times the steps of the orbit itself.
constexpr std::int64_t kSpareSteps = 4;

}  // namespace

Response respond_to_nudge(const PlainRun& run, const Passage& settled, const Orbit& from, const Orbit& towards,
                          const States& states, double share, double duration, std::int64_t steps) {
  // Distances as multiples of the nudge. A gap is in extents, which can be a hundredth of the sizes that `share` is of.
  constexpr double kBack = 1e-3, kApart = 1e-2, kGone = 1000, kUnchanged = 1e-2;
  // The period of a neighbouring cycle may be somewhat longer.
  constexpr double kLaps = 1.5;
  std::optional<Orbit> orbit = run.nudged(from, towards, states, share);
  if (!orbit) return Response::unclear;
  // A state that has little room cuts the nudge short for all the others, whose return must then be that much closer.
  const double back = kBack / std::max(1.0, run.way(from, towards, states));
  std::array<double, 2> distances{};
  for (double& distance : distances) {
    const Passage wait = run.follow(*orbit, kSpareSteps * steps, orbit->t() + duration);
    if (wait.halt != Halt::arrived) return wait.halt == Halt::escaped ? Response::leaves : Response::unclear;
    const Passage look =
        run.follow(wait.end, kSpareSteps * (steps + settled.steps()), wait.end.t() + kLaps * settled.duration());
    if (look.halt != Halt::arrived) return Response::unclear;
    distance = settled.gap(look, states) / std::abs(share);
    if (distance < back) return Response::returns;
    orbit = look.end;
  }
  if (distances[1] > kGone) return Response::leaves;
  const bool unchanged = std::abs(distances[1] - distances[0]) < kUnchanged * distances[1];
  return distances[1] > kApart && unchanged ? Response::stays : Response::unclear;
}

Orbit point_to_nudge(const PlainRun& run, const Passage& lap, const States& states) {
  // The logarithm of a tenth, below a species' peak.
  constexpr double kShallow = 2.3;
  constexpr int kTrials = 8;
  const auto depth = [&](const Orbit& orbit) {
    double deepest = 0;
    for (const std::size_t i : states& run.system().species)
      deepest = std::max(deepest, lap.high(i) - comparable(orbit, i));
    return deepest;
  };
  Orbit orbit = lap.end, best = orbit;
  for (int trial = 1; trial < kTrials && depth(best) > kShallow; ++trial) {
    const Passage part = run.follow(orbit, lap.steps(), orbit.t() + lap.duration() / kTrials);
    if (part.halt != Halt::arrived) break;
    orbit = part.end;
    if (depth(orbit) < depth(best)) best = orbit;
  }
  return best;
}

Separation separate_neighbours(const PlainRun& run, const Passage& before, const States& states, int enough) {
  // On a torus a neighbour drifts off in proportion to time, which takes a million laps to cover this ratio.
  constexpr double kNear = 1e-9, kFar = 1e-3, kStepsBetweenLooks = 64;
  const double interval = before.duration() * kStepsBetweenLooks / static_cast<double>(before.steps());
  Separation separation;
  Orbit orbit = before.end;
  std::optional<Orbit> neighbour;
  double growth = 0, time = 0;
  bool was_far = false;
  while (separation.count < enough && separation.duration < before.duration()) {
    if (!neighbour) neighbour = run.nudged(orbit, before.start, states, kNear);
    if (!neighbour) break;
    const Passage own = run.follow(orbit, before.steps(), orbit.t() + interval);
    const Passage other = run.follow(*neighbour, before.steps(), orbit.t() + interval);
    if (own.halt != Halt::arrived || other.halt != Halt::arrived) break;
    orbit = own.end;
    neighbour = other.end;
    separation.duration += interval;
    // One look alone may fall between the times at which the two make the same jump.
    const double gap = before.gap(orbit, *neighbour, states);
    if (!(std::exchange(was_far, gap > kFar) && gap > kFar)) continue;
    ++separation.count;
    growth += std::log(std::min(gap, 1.0) / kNear);
    time = separation.duration;
    neighbour.reset();
    was_far = false;
  }
  separation.exponent = separation.count > 0 ? growth / time : 0;
  return separation;
}

}  // namespace regimap::plain
