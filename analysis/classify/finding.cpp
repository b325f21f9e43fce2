#include "analysis/classify/finding.hpp"

#include "analysis/classify/corner.hpp"
#include "analysis/classify/local_field.hpp"

namespace regimap {

Finding describe_point(const Orbit& orbit, Attractor attractor) {
  Finding finding;
  finding.attractor = attractor;
  finding.holds = orbit.breaches == 0;
  finding.mean = Numbers(orbit.system().states);
  for (std::size_t i = 0; i < orbit.system().states; ++i) finding.mean[i] = orbit.value(i);
  return finding;
}

double steady_change(const Orbit& orbit, std::size_t surface, States accumulators, const double* gains,
                     double duration) {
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
    if (!orbit.absent(i) && orbit.field()[i] < 0 && orbit.value(i) < 1e-6) finding.vanishing |= only(i);
  });
  return finding;
}

Finding describe_halt(const Orbit& orbit, Halt halt) {
  Finding finding;
  switch (halt) {
    case Halt::escaped: return describe_escape(orbit);
    case Halt::zeno: return describe_point(orbit, Attractor::zeno);
    case Halt::cornered: return describe_corner(orbit, 1e-9);
    case Halt::chattering: finding.reason = Reason::chattering; break;
    case Halt::transition_loop: finding.reason = Reason::transition_loop; break;
    case Halt::non_finite:
      finding.reason = Reason::non_finite;
      // A ratio of species that have both underflowed is 0/0.
      for_each_state(orbit.system().logarithmic & orbit.present, [&](std::size_t i, std::size_t) {
        if (orbit.state()[i] < -600) finding.vanishing |= only(i);
      });
      if (count_of(finding.vanishing) < 2 && !orbit.sliding()) finding.vanishing = 0;
      break;
    case Halt::step_underflow: finding.reason = Reason::step_underflow; break;
    case Halt::lost: finding.reason = Reason::stopped_at_loss; break;
    case Halt::out_of_steps: finding.reason = Reason::step_budget; break;
    default: finding.reason = Reason::time_limit;
  }
  return finding;
}

}  // namespace regimap
