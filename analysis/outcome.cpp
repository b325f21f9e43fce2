#include "analysis/outcome.hpp"

namespace regimap {
namespace {

/// The first rule that applies wins.
Outcome outcome_of(const Finding& finding, const Orbit& orbit, States extinct) {
  const Reason reason = finding.reason;
  const bool conditional = orbit.system().piecewise.preserve.has_value();
  if (!extinct.empty()) return Outcome::extinction;
  if (reason == Reason::non_finite || reason == Reason::step_underflow || reason == Reason::transition_loop)
    return Outcome::failed;
  if (conditional && finding && finding.holds) return orbit.breaches == 0 ? Outcome::preserved : Outcome::recovered;
  switch (finding.attractor) {
    case Attractor::pseudo_equilibrium:
    case Attractor::zeno: return Outcome::pseudo_equilibrium;
    case Attractor::limit_cycle:
    case Attractor::neutral_cycle: return Outcome::cycle;
    case Attractor::equilibrium: return conditional ? Outcome::undecided : Outcome::preserved;
    case Attractor::aperiodic: return Outcome::aperiodic;
    case Attractor::quasiperiodic: return Outcome::quasiperiodic;
    case Attractor::heteroclinic: return Outcome::heteroclinic;
    case Attractor::unbounded: return Outcome::unbounded;
    default: return Outcome::undecided;
  }
}

std::size_t survivors_of(const Finding& finding, const Orbit& orbit, const States& lasting) {
  std::size_t count = 0;
  for (const std::size_t i : lasting)
    count += orbit.log_value(i) > kAbsent / 2 || (!finding.max.empty() && finding.max[i] > 0) ? 1 : 0;
  return count;
}

}  // namespace

void write_verdict(const Finding& finding, const Orbit& last, const Orbit& furthest, const States& listed,
                   Verdict& verdict, std::span<StateSummary> states) {
  verdict.attractor = finding.attractor;
  verdict.extinct = (finding.vanishing | furthest.extinct | last.extinct) & (listed - furthest.drowned - last.drowned);
  // Without a threshold or a reset, a logarithm reaches its end only at a pole, which may well be one of rounding.
  if (const System& system = last.system();
      finding.reason == Reason::non_finite && !system.has_thresholds && system.resets.empty())
    verdict.extinct = verdict.extinct - system.logarithmic;
  verdict.outcome = outcome_of(finding, furthest, verdict.extinct);
  verdict.reason = finding && verdict.outcome == Outcome::undecided ? Reason::rest_without_preserve : finding.reason;
  verdict.t_end = last.t();
  verdict.period = finding.period;
  verdict.sliding_fraction = finding.sliding_fraction;
  verdict.t_lost = furthest.t_lost;
  verdict.lyapunov = finding.lyapunov;
  verdict.stability = finding.stability;
  verdict.survivors = finding ? static_cast<double>(survivors_of(finding, furthest, listed - verdict.extinct)) : kNaN;
  verdict.switches = last.switches;
  for (std::size_t i = 0; i < states.size(); ++i) {
    states[i].final = last.value(i);
    if (!finding.growth.empty() && has(listed, i)) states[i].growth = finding.growth[i];
    if (!finding.rate.empty()) states[i].rate = finding.rate[i];
    if (finding.mean.empty()) continue;
    states[i].mean = finding.mean[i];
    states[i].min = (finding.min.empty() ? finding.mean : finding.min)[i];
    states[i].max = (finding.max.empty() ? finding.mean : finding.max)[i];
  }
}

}  // namespace regimap
