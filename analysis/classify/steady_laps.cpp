#include "analysis/classify/steady_laps.hpp"

namespace regimap {
namespace {

/// Gains below this, relative to the size of a state, are the integrator's error.
constexpr double kLeastGain = 2e-11;

Numbers gains_of(const ClosedLap& lap) {
  Numbers gains(lap.start.system().states);
  for_each_state(lap.passive | lap.circuit.fading, [&](std::size_t i, std::size_t) {
    const double gain = lap.end.state()[i] - lap.start.state()[i];
    const double size = lap.start.unit(i) + lap.tally.range(i) + (has(lap.passive, i) ? 0 : 1e3);
    gains[i] = std::abs(gain) > kLeastGain * size ? gain : 0;
  });
  return gains;
}

/// The growth rate must be negative on the cycle of the others, and much the same as where the orbit now is.
bool keeps_fading(const ClosedLap& lap, const Numbers& gains) {
  bool fading = true;
  for_each_state(lap.circuit.fading, [&](std::size_t i, std::size_t) {
    const bool gone = lap.end.absent(i);
    fading = fading &&
             (gone || (gains[i] < 0 && lap.circuit.gains[i] < 0.5 * gains[i] && lap.circuit.gains[i] > 2 * gains[i]));
  });
  return fading;
}

/// The whole laps that fit before a guard is reached: infinite if none ever is, NaN if that cannot be told yet.
double laps_to_guard(const ClosedLap& lap, const Numbers& gains) {
  const System& system = lap.start.system();
  double laps = kInfinity;
  for (std::size_t s = 0; s < system.surfaces; ++s) {
    const States accumulators = system.guard_reads[s] & lap.passive;
    const double side = lap.tally.side(s);
    if ((accumulators == 0 && !system.timed[s]) || side == 0) continue;
    const double trend = side * steady_change(lap.start, s, accumulators, gains.data(), lap.end.t() - lap.start.t());
    const double range = lap.tally.most_clearance(s) - lap.tally.least_clearance(s);
    const double doubt = accumulators == 0 ? 0 : 20 * lap.transient * (range + std::abs(trend));
    const double clearance = lap.tally.least_clearance(s) - doubt;
    if (!(trend >= 0) && !(trend < 0 && lap.transient < 1e-8)) return kNaN;
    if (trend < 0) laps = std::min(laps, std::floor(clearance / -trend));
    if (trend >= 0 && clearance < -1e-11 * lap.start.guard_size(s)) return kNaN;
  }
  return laps;
}

Orbit skip(const ClosedLap& lap, const Numbers& gains, double laps) {
  Orbit ahead = lap.end;
  for (std::size_t i = 0; i < gains.size(); ++i) ahead.state()[i] += laps * gains[i];
  for_each_state(lap.circuit.fading, [&](std::size_t i, std::size_t) {
    if (!ahead.absent(i)) ahead.state()[i] += lap.orbit.state()[i] - lap.start.state()[i];
  });
  ahead.t() += laps * (lap.end.t() - lap.start.t());
  ahead.switches += static_cast<std::int64_t>(laps) * (lap.end.switches - lap.start.switches);
  ahead.steps = lap.orbit.steps;
  return ahead;
}

}  // namespace

SurfaceSet steady_surfaces(const System& system) {
  SurfaceSet surfaces = system.timed;
  for (std::size_t s = 0; s < system.surfaces; ++s)
    if ((system.guard_reads[s] & system.accumulators) != 0) surfaces[s] = true;
  return surfaces;
}

CycleReport judge_laps(const ClosedLap& lap) {
  const System& system = lap.start.system();
  CycleReport report;
  const Numbers gains = gains_of(lap);
  double range = 0;
  States drifting = 0;
  for_each_state(lap.circuit.living & ~lap.circuit.fading, [&](std::size_t i, std::size_t) {
    if (gains[i] != 0 || (has(lap.passive, i) && lap.transient > 1e-6)) drifting |= only(i);
    if (gains[i] == 0) range = std::max(range, lap.tally.range(i) / lap.circuit.units[i]);
  });
  const bool still = range < 1e-7 && lap.end.switches == lap.start.switches;
  // Rounding can sustain the last bounces of a Zeno sequence.
  if (!still && range < (lap.end.t() - lap.start.t() < 1e-5 * lap.start.t() ? 1e-4 : 3e-6) &&
      !lap.circuit.stroboscopic())
    return report;
  if (!keeps_fading(lap, gains) || (still && !lap.circuit.stroboscopic())) return report;

  if (const double laps = laps_to_guard(lap, gains); laps != kInfinity) {
    report.closed = !std::isnan(laps);
    if (laps < 4 || !report.closed) return report;
    // The rest are integrated, so that the guard is met at its true time.
    report.ahead = skip(lap, gains, std::min(laps - 2, 1e12));
    report.exact = true;
    if (!resettle(*report.ahead)) report.ahead.reset();
    return report;
  }
  // A breach that the orbit has yet to make has to be integrated, for its time.
  if (lap.orbit.breaches == 0 && lap.end.breaches > 0) return report;

  Finding& finding = report.finding;
  finding.attractor = still         ? (lap.start.sliding() ? Attractor::pseudo_equilibrium : Attractor::equilibrium)
                      : lap.neutral ? Attractor::neutral_cycle
                                    : Attractor::limit_cycle;
  finding.vanishing = lap.circuit.fading;
  finding.holds = lap.end.breaches == lap.start.breaches && lap.end.preserved();
  if (!still) finding.period = lap.end.t() - lap.start.t();
  lap.tally.describe(lap.start, drifting, finding);
  // A species that is not a logarithm cannot be followed through a trough this deep, and comes back too soon.
  for_each_state(system.species & ~system.logarithmic & lap.end.present & ~lap.end.extinct,
                 [&](std::size_t i, std::size_t) {
                   if (lap.tally.lowest(i) > 1e-270) return;
                   finding.period = kNaN;
                   finding.min = finding.max = finding.mean = Numbers();
                 });
  finding.vanishing |= lap.end.extinct & system.species;
  return report;
}

}  // namespace regimap
