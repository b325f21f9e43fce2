#include "analysis/attractors/closed_lap.hpp"

#include "analysis/attractors/drift.hpp"

namespace regimap {
namespace {

/// Laps before a guard that are integrated and not skipped, so that the guard is met at its true time.
constexpr double kLastLaps = 2;
/// More laps than this at once would leave the time too few digits for one lap.
constexpr double kMostSkipped = 1e12;

/// What the states that need not recur, and the angles, gain in a lap.
Numbers gains_of(const Inquiry& inquiry, const ClosedLap& closed) {
  const Passage& cycle = closed.cycle;
  Numbers gains(cycle.start.system().states);
  for (const std::size_t i : closed.lap.passive | closed.lap.face.members | inquiry.angles()) {
    const double gain = cycle.end.state()[i] - cycle.start.state()[i];
    const double size = cycle.start.unit(i) + cycle.extent.range(i);
    gains[i] = has(inquiry.angles(), i) ? std::round(gain / inquiry.period_of(i)) * inquiry.period_of(i)
               : std::abs(gain) > threshold::kLeastGain * size ? gain
                                                               : 0;
  }
  return gains;
}

/// The most that the guard of `surface` changes over a move of one unit in each state.
double steepness(const ClosedLap& closed, std::size_t surface) {
  const Orbit& start = closed.cycle.start;
  Numbers normal(start.system().states + 2);
  start.system().normals[surface](start.inputs(), normal.data());
  double sum = 0;
  for (const std::size_t i : closed.lap.recurrent) sum += std::abs(normal[i + 1]) * closed.lap.units[i];
  return sum;
}

/// Whether the orbit, on its way to the cycle, may still reach a guard that the cycle keeps clear of. Within one piece
/// of a model the return map may be exactly linear, and knows nothing of the next piece.
bool may_stray_to_a_guard(const Inquiry& inquiry, const ClosedLap& closed) {
  const System& system = closed.orbit.system();
  const Extent& extent = closed.cycle.extent;
  if (closed.distance <= inquiry.noise() * closed.lap.extent) return false;
  // A guard that the cycle meets may also have near misses, which only the orbit's own lap has been seen to pass.
  const Matrix& derivative = closed.cycle.derivative;
  const bool one_way = closed.straight || (derivative.rows() == 1 && derivative(0, 0) >= 0);
  if (closed.cycle.switches() > 0 && !one_way && closed.distance > threshold::kSwitchingRange * closed.lap.extent)
    return true;
  // Between two laps that are clear of it, a guard can come nearer only by its curvature.
  const double stray = closed.distance * (closed.straight ? std::min(closed.distance / closed.lap.extent, 1.0) : 1);
  for (std::size_t s = 0; s < system.surfaces; ++s) {
    const States& read = system.guard_reads[s];
    if (std::abs(extent.side[s]) != 1 || system.piecewise.surfaces[s].floor_of ||
        (read - closed.lap.face.members).empty())
      continue;
    const double least = extent.least_clearance[s], range = extent.most_clearance[s] - least;
    const double slope = std::max(range / closed.lap.extent, steepness(closed, s));
    if (least > threshold::kConverged * range && least < threshold::kGuardMargin * stray * slope) return true;
  }
  return false;
}

/// The whole laps that fit before a drifting guard is reached: infinite if none ever is, NaN if that is not yet known.
double laps_to_guard(Inquiry& inquiry, const ClosedLap& closed, const Numbers& gains) {
  const Passage& cycle = closed.cycle;
  const System& system = cycle.start.system();
  const States& passive = closed.lap.passive;
  double laps = kInfinity;
  for (std::size_t s = 0; s < system.surfaces; ++s) {
    const double side = cycle.extent.side[s];
    if (!drifts(system, s, passive) || side == 0 || inquiry.is_spent(closed.orbit, s)) continue;
    const double trend = drift_of(cycle.start, s, passive, gains, cycle.duration());
    const double least = cycle.extent.least_clearance[s], range = cycle.extent.most_clearance[s] - least;
    const bool accumulates = !(system.guard_reads[s] & passive).empty();
    if (system.timed[s] && !(system.guard_reads[s] & passive & cycle.end.engaged).empty()) {
      // The time of the next event moves on with each event, and must keep step with the laps.
      if (!(std::abs(trend) <= threshold::kClosed * range)) return kNaN;
      continue;
    }
    const double doubt = accumulates ? threshold::kAccumulatedMargin * closed.transient * (range + std::abs(trend)) : 0;
    if (side * trend < 0) {
      if (!(closed.transient < inquiry.noise())) return kNaN;
      laps = std::min(laps, std::floor((least - doubt) / std::abs(trend)));
    } else if (std::isnan(side) || least - doubt < -threshold::kLeastGain * cycle.start.guard_size(s)) {
      return kNaN;
    }
  }
  return laps;
}

std::optional<Orbit> skip(const ClosedLap& closed, const Numbers& gains, double laps) {
  const Passage& cycle = closed.cycle;
  const Face& face = closed.lap.face;
  if (laps < kLastLaps || !(face.members - cycle.start.system().stretched).empty()) return {};
  Orbit ahead = cycle.end;
  for (std::size_t i = 0; i < gains.size(); ++i) ahead.state()[i] += laps * gains[i];
  // The real species have had every lap since the orbit's own return.
  const double all_laps = laps + std::round((cycle.end.t() - closed.orbit.t()) / cycle.duration());
  for (const std::size_t i : face.members) ahead.state()[i] = closed.orbit.state()[i] + all_laps * gains[i];
  ahead.t() += laps * cycle.duration();
  ahead.switches += static_cast<std::int64_t>(laps) * cycle.switches();
  ahead.steps = closed.orbit.steps;
  if (!resettle(ahead)) return {};
  return ahead;
}

/// In units, how far the states that come back move on the cycle; an accumulator that gains nothing is one of them.
double amplitude(const ClosedLap& closed, const Numbers& gains) {
  double most = 0;
  for (const std::size_t i : closed.lap.recurrent | closed.lap.passive)
    if (has(closed.lap.recurrent, i) || gains[i] == 0)
      most = std::max(most, closed.cycle.extent.range(i) / closed.lap.units[i]);
  return most;
}

/// A state that does nothing but drift has a range too, but does not come back on that scale.
bool closes_on_its_own_scale(const Inquiry& inquiry, const ClosedLap& closed) {
  const Passage& cycle = closed.cycle;
  for (const std::size_t i : closed.lap.recurrent) {
    const double gap = std::abs(closed.lap.gap(inquiry, cycle.start, cycle.end, i));
    if (gap > threshold::kPolished + threshold::kPredictionError * cycle.extent.range(i) / closed.lap.units[i])
      return false;
  }
  return true;
}

void describe(const Inquiry& inquiry, const ClosedLap& closed, const Numbers& gains, bool still, Finding& finding) {
  const Passage& cycle = closed.cycle;
  const System& system = cycle.start.system();
  finding.attractor = still ? (cycle.extent.sliding > 0 ? Attractor::pseudo_equilibrium : Attractor::equilibrium)
                      : closed.neutral ? Attractor::neutral_cycle
                                       : Attractor::limit_cycle;
  finding.isolated = !closed.neutral;
  finding.holds = cycle.end.breaches == cycle.start.breaches && cycle.end.preserved();
  if (!still) finding.period = cycle.duration();
  finding.stability = closed.neutral ? 0 : closed.log_multiplier / cycle.duration();
  finding.stability_error = closed.error / std::exp(closed.log_multiplier) / cycle.duration();

  States drifting;
  finding.rate = Numbers(system.states, kNaN);
  for (const std::size_t i : system.accumulators | inquiry.angles()) {
    finding.rate[i] = gains[i] / cycle.duration();
    if (gains[i] != 0 || (has(closed.lap.passive, i) && closed.transient > threshold::kClosed)) drifting.insert(i);
  }
  cycle.extent.describe(system, drifting, finding);
  record_extinction(system, closed.transverse, finding);
  // With nothing but accumulators, the orbit keeps its offset, and gains or does not.
  if (closed.lap.passive.size() == system.states) {
    finding.attractor = largest(gains) > 0 ? Attractor::unbounded
                        : still            ? finding.attractor
                                           : Attractor::neutral_cycle;
    finding.stability = largest(gains) > 0 ? kNaN : 0;
    if (largest(gains) > 0) return;
  }

  Witness* const witness = inquiry.attach_witness(finding, cycle.start, still ? 0 : cycle.duration());
  if (witness == nullptr) return;
  std::vector<std::complex<double>>& spectrum = witness->spectrum = eigenvalues(cycle.derivative);
  for (const std::size_t i : closed.lap.face.members)
    spectrum.emplace_back(std::exp(closed.transverse.growth[i] * cycle.duration()));
  std::stable_sort(spectrum.begin(), spectrum.end(), [](auto a, auto b) { return std::abs(a) > std::abs(b); });
  // An equilibrium under periodic forcing has Floquet exponents for eigenvalues.
  for (auto& value : spectrum) value = still ? std::log(value) / cycle.duration() : value;
}

}  // namespace

CycleReport judge_closed_lap(Inquiry& inquiry, const ClosedLap& closed) {
  const Passage& cycle = closed.cycle;
  CycleReport report;
  report.finding.reason = Reason::transient;
  const bool stroboscopic = closed.lap.section.stroboscopic();
  const Numbers gains = gains_of(inquiry, closed);
  const bool still = stroboscopic && amplitude(closed, gains) < inquiry.noise();
  const double smallest = cycle.switches() > 0 ? threshold::kSmallestCycle : inquiry.noise();
  if (!still && amplitude(closed, gains) < smallest) return report;
  const bool may_drift = closed.neutral || (closed.log_multiplier == 0 && !still);
  if ((may_drift && !closes_on_its_own_scale(inquiry, closed)) || may_stray_to_a_guard(inquiry, closed)) return report;

  if (const double laps = laps_to_guard(inquiry, closed, gains); laps != kInfinity) {
    report.closed = !std::isnan(laps);
    if (report.closed) report.ahead = skip(closed, gains, std::min(laps - kLastLaps, kMostSkipped));
    return report;
  }
  // A breach that the orbit has yet to make has to be integrated, for its time.
  if (closed.orbit.breaches == 0 && cycle.end.breaches > 0) return report;
  report.finding.reason = Reason::none;
  describe(inquiry, closed, gains, still, report.finding);
  return report;
}

}  // namespace regimap
