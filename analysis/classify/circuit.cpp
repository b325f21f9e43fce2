#include "analysis/classify/circuit.hpp"

#include "engine/orbit/sides.hpp"

namespace regimap {
namespace {

/// A gain of 1e-5 a lap must be known to six digits for the time of a late loss.
constexpr double kTightTolerance = 1e-13;

States find_rare(const Orbit& anchor, const LocalField& field, States living) {
  const System& system = anchor.system();
  const States acting = living & ~(system.accumulators & ~anchor.engaged);
  Numbers influence(system.states);
  for_each_state(acting, [&](std::size_t j, std::size_t) {
    for_each_state(acting, [&](std::size_t i, std::size_t) {
      // What acts only on a negligible species is no measure for the others.
      const bool negligible = has(system.logarithmic, i) && anchor.state()[i] < -30 && i != j;
      if (!negligible) influence[j] += std::abs(field.slope(i, j)) * field.unit(j) / field.unit(i);
    });
  });
  States rare = 0;
  const double most = std::max(largest(influence), largest(field.rates(acting & ~system.species)));
  for_each_state(living & system.species, [&](std::size_t i, std::size_t) {
    if (!anchor.absent(i) && (influence[i] < 1e-3 * most || (influence[i] < 0.03 * most && field.rate(i) < 0)))
      rare |= only(i);
  });
  return rare & system.logarithmic;
}

}  // namespace

Circuit::Circuit(const Orbit& anchor, double forcing_period) : period(forcing_period), units(anchor.system().states) {
  const System& system = anchor.system();
  for (std::size_t i = 0; i < system.states; ++i) {
    units[i] = anchor.unit(i);
    if (!has(system.logarithmic, i) || !anchor.absent(i)) living |= only(i);
  }
  const LocalField field(anchor);
  rare = find_rare(anchor, field, living);
  if (stroboscopic()) {
    // With no section to keep, any species may turn out to fade.
    rare = living & system.logarithmic;
    return;
  }
  // A clock that is reset recurs like any other state.
  const States passive = system.accumulators & ~anchor.engaged;
  States across = living & ~rare & ~passive;
  if (largest(field.rates(across)) == 0) across = living & ~passive;
  if (largest(field.rates(across)) == 0) across = living;
  rare &= ~across;
  const double speed = largest(field.rates(across));
  section.normal = Numbers(system.states);
  for_each_state(speed > 0 ? across : 0, [&](std::size_t i, std::size_t) {
    section.normal[i] = field.rate(i) / units[i] / speed / units[i];
    section.offset += section.normal[i] * anchor.state()[i];
  });
}

void Circuit::aim(Leg& leg, const Orbit& orbit) const {
  if (stroboscopic()) {
    leg.until = orbit.t() + period;
  } else {
    leg.section = &section;
  }
}

void Circuit::note_crossing(const Orbit& anchor, const Orbit& orbit) {
  constexpr double kWidest = 3;
  const States common = living & ~rare & ~(orbit.system().accumulators & ~orbit.engaged);
  common_span = std::max(common_span, std::min(distance(anchor, orbit, common), kWidest));
  if (!stroboscopic()) rare_span = std::max(rare_span, std::min(distance(anchor, orbit, rare), kWidest));
}

double Circuit::distance(const Orbit& a, const Orbit& b, States states) const {
  if (a.mode() != b.mode() || a.motion != b.motion) return kInfinity;
  double most = 0;
  for_each_state(states, [&](std::size_t i, std::size_t) {
    most = std::max(most, std::abs(a.state()[i] - b.state()[i]) / units[i]);
  });
  return most;
}

Task<bool> go_round(Pursuit& pursuit, const Circuit& circuit, Orbit& orbit, Observer* observer, int* returns) {
  const std::optional<Orbit> start = returns != nullptr && circuit.returns > 1 ? std::optional(orbit) : std::nullopt;
  const std::int64_t first_step = orbit.steps;
  Leg leg = pursuit.leg(orbit, 8 * circuit.steps / pursuit.stride + 100);
  leg.tolerance = std::min(leg.tolerance, kTightTolerance);
  leg.observer = observer;
  orbit.engaged = 0;
  int count = 0;
  while (count < circuit.returns) {
    circuit.aim(leg, orbit);
    const Halt halt = co_await pursuit.request.follow(orbit, leg);
    if (!circuit.is_return(leg, halt)) {
      if (halt == Halt::returned) continue;
      break;
    }
    ++count;

    if (start && count < *returns && circuit.distance(*start, orbit, circuit.recurrent(orbit)) < 1e-7) *returns = count;
  }
  pursuit.spent += orbit.steps - first_step;
  co_return count == circuit.returns;
}

bool resettle(Orbit& orbit) {
  hold_constraints(orbit);
  Leg leg;
  return !begin(orbit, leg).has_value();
}

}  // namespace regimap
