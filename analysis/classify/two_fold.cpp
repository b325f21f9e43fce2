#include "analysis/classify/two_fold.hpp"

#include "analysis/classify/circuit.hpp"
#include "analysis/classify/rest.hpp"
#include "engine/orbit/sides.hpp"

namespace regimap {

Task<Finding> slide_to_the_end(Pursuit& pursuit, Orbit orbit) {
  const std::int64_t first_step = orbit.steps, switches = orbit.switches;
  Finding finding;
  for (std::int64_t stride = 16; stride <= 1024 && !finding; stride *= 2) {
    Leg leg = pursuit.leg(orbit, stride);
    // The mean of two large, opposed fields loses twice as many digits as either.
    leg.ceiling *= 1e-3;
    const Halt halt = co_await pursuit.request.follow(orbit, leg);
    if (orbit.switches != switches || (halt != Halt::escaped && halt != Halt::out_of_steps)) break;
    if (halt == Halt::escaped) {
      finding = describe_escape(orbit);
    } else if (const RestReport rest = test_rest(orbit, 1e-7); rest.finding) {
      if (rest.repulsion == 0 && (rest.finding.vanishing != 0 || winding_decays(at_rest(orbit, rest.finding))))
        finding = rest.finding;
      break;
    }
  }
  pursuit.spent += orbit.steps - first_step;
  co_return finding;
}

Orbit at_rest(Orbit orbit, const Finding& rest) {
  for (std::size_t i = 0; i < rest.mean.size(); ++i) {
    if (std::isnan(rest.mean[i]) || has(rest.vanishing, i) || orbit.absent(i)) continue;
    orbit.state()[i] = has(orbit.system().logarithmic, i) ? std::log(rest.mean[i]) : rest.mean[i];
  }
  return orbit;
}

bool is_winding(const Orbit& orbit) {
  const Winding& winding = orbit.winding;
  return !orbit.sliding() &&
         ((winding.tightening >= 4 && winding.width < 0.1) || (winding.calm >= 16 && winding.width < 0.5));
}

std::optional<Orbit> mean_orbit(const Orbit& orbit, double shift) {
  Orbit mean = orbit;
  const auto settle_on_line = [&] {
    mean.motion = orbit.winding.motion;
    mean.side(orbit.system().motions[mean.motion].surface) = 0;
    for (int round = 0; round < 4; ++round) hold_constraints(mean);
    return resettle(mean) && mean.motion == orbit.winding.motion && mean.mode() == orbit.mode();
  };
  if (!settle_on_line()) return {};
  double speed = 0;
  for (std::size_t i = 0; i < orbit.system().states; ++i)
    speed = std::max(speed, std::abs(mean.field()[i]) / mean.unit(i));
  for (std::size_t i = 0; i < orbit.system().states && speed > 0; ++i)
    mean.state()[i] += shift * mean.field()[i] / speed;
  if (!settle_on_line()) return {};
  mean.switches = orbit.switches;
  mean.winding = {};
  return mean;
}

Task<Finding> follow_mean_motion(Pursuit& pursuit, const Orbit& orbit) {
  const double shift = std::min(2 * orbit.winding.width, 0.3);
  const std::optional<Orbit> behind = mean_orbit(orbit, -shift);
  const std::optional<Orbit> before = mean_orbit(orbit, shift);
  if (!behind || !before) co_return Finding();
  const Finding first = co_await slide_to_the_end(pursuit, *behind);
  // A wide winding may settle on a cycle round a rest point, so it is believed only to escape.
  const bool tight = orbit.winding.tightening >= 4 && orbit.winding.width < 0.1;
  if (!first || (!tight && first.attractor != Attractor::unbounded)) co_return Finding();
  const Finding second = co_await slide_to_the_end(pursuit, *before);
  bool same = first.attractor == second.attractor && first.vanishing == second.vanishing;
  for (std::size_t i = 0; same && i < first.mean.size(); ++i)
    same = !(std::abs(first.mean[i] - second.mean[i]) > 1e-8 * (std::abs(first.mean[i]) + orbit.scale(i)));
  co_return same ? first : Finding();
}

/// With A and B the guard's second and third derivatives on a side, an arc that leaves the surface at speed v comes
/// back faster by 2 B v^2 / (3 A^2) below it, and slower by as much above.
bool winding_decays(const Orbit& orbit) {
  const std::size_t surface = orbit.system().motions[orbit.motion].surface;
  const Tape& tape = orbit.system().tapes[0].jets;
  Numbers jets(tape.outputs().size());
  Orbit arc = orbit;
  double gain = 0, size = 0;
  for (const double side : {1.0, -1.0}) {
    arc.side(surface) = side;
    for (std::size_t s = 0; s < orbit.system().surfaces; ++s)
      if (std::abs(orbit.side(s)) == 2) arc.side(s) = side * orbit.side(s) / 2;
    tape(arc.inputs(), jets.data());
    const std::size_t second = surface * kJetOrder + 1;
    gain -= side * jets[second + 1] / (jets[second] * jets[second]);
    size += jets[jets.size() / 2 + second + 1] / (jets[second] * jets[second]);
  }
  return gain < -1e-10 * size;
}

}  // namespace regimap
