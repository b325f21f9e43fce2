#include "sweeps/benchmark/accuracy.hpp"

#include <algorithm>
#include <cmath>

namespace regimap {
namespace {

bool is_open(const Verdict& verdict) {
  return verdict.outcome == Outcome::undecided || verdict.outcome == Outcome::failed;
}

double orbit_error(const Verdicts& verdicts, const Verdicts& reference, std::size_t orbit) {
  double error = kNaN;
  // fmax passes over NaN, which is what a number that does not apply holds.
  const auto compare = [&](double value, double exact) {
    error = std::fmax(error, std::abs(value - exact) / std::max(1.0, std::abs(exact)));
  };
  const Verdict &verdict = verdicts[orbit], &truth = reference[orbit];
  // In chaos and in runaway growth the numbers depend on where integration stopped.
  const bool settled = verdict.attractor == truth.attractor && truth.attractor != Attractor::unknown &&
                       truth.attractor != Attractor::aperiodic && truth.attractor != Attractor::unbounded;
  compare(verdict.t_lost, truth.t_lost);
  if (settled) compare(verdict.period, truth.period);
  for (std::size_t state = 0; state < reference.states(orbit).size(); ++state) {
    const StateSummary &found = verdicts.states(orbit)[state], &exact = reference.states(orbit)[state];
    if (verdict.t_end == truth.t_end) compare(found.final, exact.final);
    if (!settled) continue;
    for (const auto member : {&StateSummary::min, &StateSummary::max, &StateSummary::mean})
      compare(found.*member, exact.*member);
  }
  return error;
}

}  // namespace

Accuracy measure_accuracy(const Verdicts& verdicts, const Verdicts& reference) {
  Accuracy accuracy{.compared = std::min(verdicts.size(), reference.size())};
  std::vector<double> errors;
  for (std::size_t orbit = 0; orbit < accuracy.compared; ++orbit) {
    if (!is_open(verdicts[orbit]) && !is_open(reference[orbit]) && verdicts[orbit].outcome != reference[orbit].outcome)
      ++accuracy.other_outcome;
    else if (const double error = orbit_error(verdicts, reference, orbit); !std::isnan(error))
      errors.push_back(error);
  }
  std::sort(errors.begin(), errors.end());
  if (!errors.empty()) accuracy.error = errors[errors.size() * 99 / 100];
  return accuracy;
}

std::size_t count_open(const Verdicts& verdicts) {
  std::size_t count = 0;
  for (std::size_t orbit = 0; orbit < verdicts.size(); ++orbit) count += is_open(verdicts[orbit]) ? 1 : 0;
  return count;
}

}  // namespace regimap
