#include "engine/orbit/impact_law.hpp"

#include <algorithm>

#include "engine/orbit/constraints.hpp"
#include "engine/orbit/contact.hpp"
#include "engine/orbit/thresholds.hpp"

namespace regimap {
namespace {

/// In units: a move that shows any slope of a reset, and one that changes the sign of any state.
constexpr double kNudge = 1e-3, kReversal = 1.5;
/// In units: a speed whose impact shows the direction to five digits, and how far that may be from the force's.
constexpr double kSlowImpact = 1e-6, kOtherDirection = 1e-3;
/// Enough for a factor of 0.999 to take a state to rounding.
constexpr int kMostImpacts = 40000;

const std::vector<Reset>& resets_of(const Orbit& orbit, const Contact& contact) {
  return orbit.system().piecewise.transitions[contact.transition].resets;
}

/// With one state reset there is one direction, whatever the formula.
bool may_switch_direction(const Orbit& orbit, const Contact& contact) {
  const System& system = orbit.system();
  const auto acts = [&](const Reset& reset) { return !has(system.accumulators, reset.state); };
  const auto switches = [](const Tape::Instruction& step) { return step.op == Op::abs || step.op >= Op::table; };
  return std::ranges::count_if(resets_of(orbit, contact), acts) > 1 &&
         std::ranges::any_of(system.resets[contact.transition].instructions(), switches);
}

/// The stuck orbit, with the states that are reset moved by about `distance`; nothing if it cannot be stuck there.
std::optional<Orbit> stuck_nearby(Orbit orbit, const Contact& contact, double distance) {
  double share = 1;
  for (const Reset& reset : resets_of(orbit, contact))
    orbit.state()[reset.state] += distance * orbit.unit(reset.state) * (1 + 1 / ++share);
  steer_to_constraints(orbit);
  const Constraints constraints(orbit);
  for (std::size_t c = 0; c < constraints.values.size(); ++c) {
    double size = 0;
    for (std::size_t i = 0; i < orbit.system().states; ++i)
      size += std::abs(constraints.gradients[c][i]) * orbit.unit(i);
    if (!(std::abs(constraints.values[c]) <= kZeroDerivative * size)) return {};
  }
  return orbit;
}

States moved_by(const Orbit& orbit, const Numbers& jump, double units) {
  States moved;
  for (std::size_t i = 0; i < jump.size(); ++i)
    if (!(std::abs(jump[i]) <= units * orbit.unit(i))) moved.insert(i);
  return moved;
}

/// The direction of a contact's force, scaled to change the speed towards its surface by one.
Numbers force_of(const Orbit& orbit, std::size_t speed) {
  const Constraints constraints(orbit);
  Numbers force = constraints.steered_ways(orbit)[speed];
  const double effect = dot(constraints.gradients[speed], force.data());
  for (double& entry : force) entry /= effect;
  return force;
}

/// The states that a slow impact at `place` throws in another direction than `force`.
States thrown_aside(Orbit place, const Contact& contact, std::size_t speed, const Numbers& force) {
  double longest = 0;
  for (std::size_t i = 0; i < force.size(); ++i) longest = std::max(longest, std::abs(force[i]) / place.unit(i));
  const Numbers gradient = Constraints(place).gradients[speed], still = jump_of(place, contact.transition);
  for (std::size_t i = 0; i < force.size(); ++i) place.state()[i] -= contact.side * kSlowImpact / longest * force[i];
  Numbers jump = jump_of(place, contact.transition);
  for (std::size_t i = 0; i < force.size(); ++i) jump[i] -= still[i];
  const double rebound = dot(gradient, jump.data());
  for (std::size_t i = 0; i < force.size(); ++i) jump[i] -= rebound * force[i];
  return moved_by(place, jump, kOtherDirection * kSlowImpact) - place.system().accumulators;
}

/// The states in which the impact is not of the form.
States find_lawless(const Orbit& orbit, const Contact& contact, bool endless) {
  States lawless;
  if (const auto place = endless ? stuck_nearby(orbit, contact, kNudge) : std::nullopt) {
    lawless = moved_by(*place, jump_of(*place, contact.transition), kNearSurface);
    lawless |= moved_by(orbit, jump_of(orbit, contact.transition), kNearSurface);
  }
  if (!may_switch_direction(orbit, contact)) return lawless;
  const std::vector<Contact> all = contacts_of(orbit);
  const auto speed = 2 * static_cast<std::size_t>(std::ranges::find(all, contact) - all.begin()) + 1;
  if (speed > 2 * all.size()) return lawless;
  const Numbers force = force_of(orbit, speed);
  for (const double distance : {0.0, kReversal, -kReversal})
    if (const auto place = stuck_nearby(orbit, contact, distance))
      lawless |= thrown_aside(*place, contact, speed, force);
  return lawless;
}

bool take_to_limit(Orbit& orbit, std::span<const Contact> contacts, const States& lawless) {
  for (int impact = 0; impact < kMostImpacts; ++impact) {
    States moved;
    for (const Contact& contact : contacts) {
      const Numbers jump = jump_of(orbit, contact.transition);
      for (const std::size_t i : lawless) orbit.state()[i] += jump[i];
      moved |= moved_by(orbit, jump, kOvershoot) & lawless;
    }
    if (moved.empty()) return true;
  }
  return false;
}

/// Whether the rates of `states` are zero, and read nothing that can change.
bool stay_put(Orbit& orbit, const States& states) {
  const System& system = orbit.system();
  const std::vector<Expr>& field = system.motions[orbit.motion].field;
  const auto is_still = [&](std::size_t input) {
    const std::size_t j = input - system.places.state;
    return input < system.places.state || (j < system.states && (has(states, j) || field[j].is(0)));
  };
  orbit.probe();
  for (const std::size_t i : states) {
    const bool rests = std::abs(orbit.field()[i] * orbit.t()) <= kResting * orbit.unit(i);
    if (!rests || !std::ranges::all_of(inputs_of(field[i]), is_still)) return false;
  }
  return true;
}

/// Two faces of one wall would each need a force.
bool is_at_kink(Orbit& orbit, const Contact& contact) {
  const SurfaceSet& kinks = orbit.system().guard_sides[contact.surface];
  if (kinks.any()) orbit.probe();
  for (std::size_t s = 0; s < contact.surface; ++s)
    if (kinks[s] && orbit.side(s) != 0 && std::abs(orbit.guard(s)) <= kNearSurface * orbit.guard_size(s)) return true;
  return false;
}

}  // namespace

Numbers jump_of(const Orbit& orbit, std::size_t transition) {
  const System& system = orbit.system();
  const std::vector<Reset>& resets = system.piecewise.transitions[transition].resets;
  Numbers values(resets.size()), jump(system.states);
  system.resets[transition](orbit.inputs(), values.data());
  for (std::size_t r = 0; r < resets.size(); ++r)
    if (const std::size_t i = resets[r].state; !has(system.accumulators, i)) jump[i] = values[r] - orbit.state()[i];
  return jump;
}

bool completes_impacts(Orbit& orbit, std::span<const Contact> contacts, bool endless) {
  States lawless;
  for (const Contact& contact : contacts) {
    if (endless && is_at_kink(orbit, contact)) return false;
    lawless |= find_lawless(orbit, contact, endless);
  }
  if (lawless.empty()) return true;
  if (endless) {
    if (!take_to_limit(orbit, contacts, lawless)) return false;
    for (std::size_t k = 0; k < orbit.tangents.count(); ++k)
      for (const std::size_t i : lawless) orbit.tangents[k][i] = 0;
  }
  return stay_put(orbit, lawless);
}

}  // namespace regimap
