#include "analysis/attractors/halt.hpp"

#include "analysis/attractors/inquiry.hpp"
#include "engine/orbit/corner.hpp"

namespace regimap {
namespace {

/// It gets there in finite time, which is faster than any exponent.
Finding rest_at(const Orbit& orbit, Attractor attractor) {
  Finding finding;
  finding.attractor = attractor;
  finding.holds = orbit.breaches == 0;
  finding.stability = -kInfinity;
  finding.mean = Numbers(orbit.system().states);
  for (std::size_t i = 0; i < orbit.system().states; ++i) finding.mean[i] = orbit.value(i);
  return finding;
}

/// Whether the states that have no part in the accumulating events stand still.
bool others_rest(Orbit orbit) {
  const System& system = orbit.system();
  orbit.probe();
  // A forcing may set them going again.
  if (orbit.clocked()) return false;
  States struck;
  for (const Transition& transition : system.piecewise.transitions)
    for (const Reset& reset : transition.resets) struck.insert(reset.state);
  for (const States& read : system.guard_reads) struck |= read;
  for (const std::size_t i : States::first(system.states) - struck - system.accumulators)
    if (!is_pinned(orbit, i) && std::abs(orbit.field()[i]) * orbit.t() > threshold::kArrival * orbit.unit(i))
      return false;
  return true;
}

}  // namespace

Finding check_halt(const Orbit& orbit, Halt halt) {
  switch (halt) {
    case Halt::escaped: {
      Finding finding;
      finding.attractor = Attractor::unbounded;
      return finding;
    }
    case Halt::blocked: return others_rest(orbit) ? rest_at(orbit, Attractor::zeno) : refusal(Reason::chattering);
    case Halt::cornered:
      return rests_in_corner(orbit) ? rest_at(orbit, Attractor::pseudo_equilibrium) : refusal(Reason::two_surfaces);
    case Halt::chattering: return refusal(Reason::chattering);
    case Halt::transition_loop: return refusal(Reason::transition_loop);
    case Halt::non_finite: return refusal(Reason::non_finite);
    case Halt::step_underflow: return refusal(Reason::step_underflow);
    case Halt::lost: return refusal(Reason::stopped_at_loss);
    case Halt::out_of_steps: return refusal(Reason::step_budget);
    default: return refusal(Reason::time_limit);
  }
}

}  // namespace regimap
