#include "analysis/attractors/twins.hpp"

namespace regimap {
namespace {

/// Twins are compared so many times in a trial.
constexpr int kLooks = 24;
/// Chaos has bursts that part twins too, but seldom in most trials. The first outcome to occur so often counts.
constexpr int kTrialsToDecide = 2;

/// Takes `orbit` and a twin on for `duration`. `whole` gives the ranges of the states.
Task<bool> twins_part(Inquiry& inquiry, Orbit& orbit, States measured, double duration, const RunBlock& whole) {
  Orbit twin = orbit;
  const double start = orbit.t();
  int apart = 0;
  for (int look = 1; look <= kLooks; ++look) {
    for (Orbit* const one : {&orbit, &twin}) {
      Leg leg = inquiry.leg(*one, whole.steps);
      leg.until = start + duration * look / kLooks;
      leg.tolerance /= one == &twin ? threshold::kOtherErrors : 1;
      const Halt halt = co_await inquiry.follow(*one, leg);
      if (halt != Halt::arrived) co_return true;
    }
    double gap = 0;
    for (const std::size_t i : measured) {
      // A logarithm with deep troughs ranges over many units.
      const double unit =
          std::max(inquiry.size(orbit, i), has(orbit.system().stretched, i) ? whole.extent.range(i) : 0);
      gap = std::max(gap, std::abs(inquiry.gap(orbit, twin, i, unit)));
    }
    apart += gap > threshold::kParted ? 1 : 0;
  }
  // Once may be chance: in a jump, the least lag is a wide gap.
  co_return apart > 1;
}

}  // namespace

Task<bool> twins_stay_together(Inquiry& inquiry, std::span<const RunBlock> blocks, const Orbit& orbit, States exempt) {
  const System& system = orbit.system();
  const RunBlock whole = merged(blocks);
  const States measured = States::first(system.states) - inquiry.passive(system, whole.engaged) - exempt;
  const double e_folds = threshold::kTwinShare * std::log(threshold::kParted / inquiry.tolerance());
  const double duration = std::min(e_folds / stretching_rate(blocks).mean, time_of(threshold::kTwinSteps, blocks));
  Orbit copy = orbit;
  copy.tangents = {};
  int parted = 0, stayed = 0;
  while (std::max(parted, stayed) < kTrialsToDecide) {
    const bool parts = co_await twins_part(inquiry, copy, measured, duration, whole);
    ++(parts ? parted : stayed);
  }
  co_return stayed > parted;
}

}  // namespace regimap
