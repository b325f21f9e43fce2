#include "analysis/classify/finding.hpp"

#include "analysis/classify/local_field.hpp"

namespace regimap {
namespace {

Finding at_a_point(const Orbit& orbit, Attractor attractor) {
  Finding finding;
  finding.attractor = attractor;
  finding.holds = orbit.breaches == 0;
  for (std::size_t i = 0; i < orbit.system().states; ++i) finding.mean.push_back(orbit.value(i));
  return finding;
}

/// Whether the surfaces that press on the orbit leave it no direction to move in.
bool is_pinned(Orbit orbit) {
  const System& system = orbit.system();
  orbit.probe();
  Bits held = 0, moving = 0;
  std::size_t surfaces = 0;
  for (std::size_t s = 0; s < system.surfaces; ++s) {
    if (orbit.watch(s) != kForField || !(std::abs(orbit.guard(s)) <= 1e-9 * orbit.guard_size(s))) continue;
    if (system.timed[s] || orbit.clocked()) return false;
    held |= system.guard_reads[s];
    ++surfaces;
  }
  for (std::size_t i = 0; i < system.states; ++i)
    if (has(held, i) || !(has(system.logarithmic, i) && orbit.absent(i))) moving |= bit(i);
  return moving == held && surfaces >= count_of(held) && count_of(held) <= 2;
}

}  // namespace

double steady_change(const Orbit& orbit, std::size_t surface, Bits accumulators, const double* gains, double duration) {
  const System& system = orbit.system();
  std::array<double, kMaxStates + 2> normal;
  system.normals[surface](orbit.inputs(), normal.data());
  double change = system.timed[surface] ? normal[system.states + 1] * duration : 0;
  for (std::size_t i = 0; i < system.states; ++i)
    if (has(accumulators, i)) change += normal[i + 1] * gains[i];
  return change;
}

Finding describe_escape(Orbit orbit) {
  const System& system = orbit.system();
  orbit.probe();
  Finding finding;
  finding.attractor = Attractor::unbounded;
  finding.holds = orbit.preserved();
  for (std::size_t g = 0; g < system.surfaces; ++g)
    finding.holds = finding.holds && orbit.orientation(g) * orbit.guard_rate(g) >= 0;
  for_each_state(system.logarithmic, [&](std::size_t i, std::size_t) {
    if (!orbit.absent(i) && orbit.field()[i] < 0 && orbit.value(i) < 1e-6) finding.vanishing |= bit(i);
  });
  return finding;
}

Finding describe_halt(const Orbit& orbit, Halt halt) {
  Finding finding;
  switch (halt) {
    case Halt::escaped: return describe_escape(orbit);
    case Halt::zeno: return at_a_point(orbit, Attractor::zeno);
    case Halt::cornered:
      if (is_pinned(orbit)) return at_a_point(orbit, Attractor::pseudo_equilibrium);
      finding.reason = Reason::two_surfaces;
      break;
    case Halt::chattering: finding.reason = Reason::chattering; break;
    case Halt::transition_loop: finding.reason = Reason::transition_loop; break;
    case Halt::non_finite: finding.reason = Reason::non_finite; break;
    case Halt::step_underflow: finding.reason = Reason::step_underflow; break;
    case Halt::lost: finding.reason = Reason::stopped_at_loss; break;
    case Halt::out_of_steps: finding.reason = Reason::step_budget; break;
    default: finding.reason = Reason::time_limit;
  }
  return finding;
}

}  // namespace regimap
