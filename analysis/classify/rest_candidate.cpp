#include "analysis/classify/rest_candidate.hpp"

#include <algorithm>

#include "analysis/verdict.hpp"

namespace regimap {
namespace {

/// A species that has fallen by this logarithm moves nothing else by more than rounding.
constexpr double kFall = 45;

}  // namespace

RestCandidate::RestCandidate(const Orbit& from) : orbit(from), at_orbit(from), without(at_orbit), field(at_orbit) {
  const System& system = orbit.system();
  passive = system.accumulators & ~(orbit.sliding() ? system.guard_reads[system.motions[orbit.motion].surface] : 0);
  for (std::size_t i = 0; i < system.states; ++i) {
    bool frozen = field.rate(i) == 0;
    for (std::size_t j = 0; j < system.states && frozen; ++j)
      frozen = field.slope(i, j) == 0 || (orbit.absent(i) && orbit.absent(j));
    if (!frozen && !has(passive, i) && !(has(system.logarithmic, i) && orbit.absent(i))) free |= only(i);
  }
}

/// `natural` solves for the zeros of each species' whole rate, not of its rate per head, and so can reach zero.
Numbers RestCandidate::newton_step(double damping, bool natural) const {
  SmallMatrix matrix = field.jacobian(free);
  Numbers step = field.rates(free);
  const double norm = damping > 0 ? matrix.norm() : 0;
  for_each_state(free, [&](std::size_t i, std::size_t row) {
    if (natural && has(orbit.system().logarithmic, i)) matrix(row, row) += step[row];
    matrix(row, row) -= damping * norm;
    step[row] = -step[row];
  });
  if (!solve_linear(matrix, step)) step = Numbers(step.size(), kNaN);
  return step;
}

void RestCandidate::move(const Numbers& step) {
  for_each_state(free, [&](std::size_t i, std::size_t row) {
    const double share = step[row];
    field.point()[i] += !has(orbit.system().logarithmic, i) ? share * field.unit(i)
                        : std::abs(share) < 1e-5            ? share - share * share / 2
                                                            : std::log(1 + share);
  });
  field.evaluate();
}

bool RestCandidate::remove_vanishing() {
  const System& system = orbit.system();
  States declining = 0;
  for_each_state(free & system.species,
                 [&](std::size_t i, std::size_t) { declining |= field.rate(i) < 0 ? only(i) : 0; });
  if (declining == 0) return true;
  const Numbers step = newton_step(1e-13, true);
  bool near = true;
  for_each_state(free, [&](std::size_t i, std::size_t row) {
    // Below its scale, a species that is not a logarithm has lost its relative accuracy.
    const bool faint =
        has(system.species & ~system.logarithmic, i) && field.point()[i] < orbit.scale(i) && step[row] < 1;
    // Towards a multiple zero, Newton's method goes only part of the way.
    const bool dwindles = has(declining, i) && orbit.value(i) < 1e-11 && step[row] < -0.15 && step[row] >= -0.75;
    dwindling |= dwindles ? only(i) : 0;
    if (faint || dwindles || (has(declining, i) && step[row] < -0.75 && step[row] > -1.5)) {
      vanishing |= only(i);
    } else {
      near = near && std::abs(step[row]) < 0.5;
    }
  });
  if (!near || vanishing == 0) return near;

  // All fall by one factor, so that species which feed one another keep their proportions.
  free &= ~vanishing;
  for_each_state(vanishing, [&](std::size_t i, std::size_t) {
    double& value = field.point()[i];
    value = has(system.logarithmic, i) ? value - kFall : value * std::exp(-kFall);
    slowest_decline = std::min(slowest_decline, -at_orbit.growth(i));
  });
  field.evaluate();
  without = field;
  return slowest_decline > 0 && !has_immigration() && drop_idle_states();
}

/// However little of it there is, it keeps a species from zero.
bool RestCandidate::has_immigration() const {
  const States logarithmic = orbit.system().logarithmic;
  if ((vanishing & ~logarithmic) == 0) return false;
  LocalField empty = field;
  for_each_state(vanishing, [&](std::size_t i, std::size_t) { empty.point()[i] = has(logarithmic, i) ? kAbsent : 0; });
  empty.evaluate();
  bool fed = false;
  for_each_state(vanishing & ~logarithmic, [&](std::size_t i, std::size_t) { fed = fed || empty.rate(i) > 0; });
  return fed;
}

States RestCandidate::marginal_species() const {
  States marginal = free & orbit.system().logarithmic;
  for_each_state(marginal, [&](std::size_t j, std::size_t) {
    if (field.point()[j] > -18) marginal &= ~only(j);
    for_each_state(free, [&](std::size_t i, std::size_t) {
      if (std::abs(field.slope(i, j)) > 1e-12 * field.rate_size(i)) marginal &= ~only(j);
    });
  });
  return marginal;
}

/// A state that only the vanishing species move, like the susceptibles after an epidemic, stays where they leave it.
bool RestCandidate::drop_idle_states() {
  bool settled = true;
  for_each_state(free, [&](std::size_t i, std::size_t) {
    double activity = std::abs(field.rate(i));
    for_each_state(free, [&](std::size_t j, std::size_t) { activity += std::abs(field.slope(i, j)) * field.unit(j); });
    if (activity > 1e-16 * slowest_decline * field.unit(i)) return;
    free &= ~only(i);
    settled = settled && std::abs(at_orbit.rate(i)) < 1e-9 * slowest_decline * field.unit(i);
  });
  return settled;
}

bool RestCandidate::rates_within(double share) const {
  bool within = true;
  for_each_state(free, [&](std::size_t i, std::size_t) {
    within = within && std::abs(field.rate(i)) <= share * field.rate_size(i);
  });
  return within;
}

bool RestCandidate::converge() {
  double last = 1;
  for (int round = 0; round < 12; ++round) {
    if (rates_within(2e-16)) return true;
    const Numbers step = newton_step(0, false);
    const double length = largest(step);
    if (!(length < 0.6 * last)) return last < 1e-9;
    move(step);
    // The error is now about length^3 / last^2.
    if (length * length * length < 1e-14 * last * last && length < 1e-6) return true;
    last = length;
  }
  return false;
}

bool RestCandidate::relax() {
  field = without;
  if (!rates_within(1e-4)) return false;
  for (int round = 0; round < 8; ++round) {
    if (rates_within(1e-14)) return true;
    const Numbers step = newton_step(1e-7, true);
    if (!(largest(step) < 1e-3)) return false;
    move(step);
  }
  return false;
}

Numbers RestCandidate::offset() const {
  Numbers result(count_of(free));
  for_each_state(free, [&](std::size_t i, std::size_t row) {
    result[row] = (orbit.state()[i] - field.point()[i]) / field.unit(i);
  });
  return result;
}

}  // namespace regimap
