#include "analysis/classify/reach.hpp"

namespace regimap {
namespace {

/// V' = -|x|^2 + 2 x'P r falls if |P r| < |x|/2. The margin is for the points between those that are tried.
constexpr double kStrongestRemainder = 0.3;

double radius_of(const SmallMatrix& p, const Numbers& x) {
  double sum = 0;
  for (std::size_t i = 0; i < x.size(); ++i) sum += x[i] * p.times(i, x);
  return std::sqrt(sum);
}

bool is_nearly_linear(const LocalField& there, States free, const SmallMatrix& a, const SmallMatrix& p,
                      const Numbers& x) {
  Numbers remainder = there.rates(free);
  for (std::size_t i = 0; i < x.size(); ++i) remainder[i] -= a.times(i, x);
  double push = 0, length = 0;
  for (std::size_t i = 0; i < x.size(); ++i) {
    const double component = p.times(i, remainder);
    push += component * component;
    length += x[i] * x[i];
  }
  return push <= kStrongestRemainder * kStrongestRemainder * length + 1e-20;
}

/// How far the vanishing species can push the others before they are gone.
Numbers displacement(const RestCandidate& rest, SmallMatrix a) {
  Numbers push = rest.at_orbit.rates(rest.free);
  const Numbers unpushed = rest.without.rates(rest.free);
  for (std::size_t i = 0; i < push.size(); ++i) push[i] -= unpushed[i];
  solve_linear(a, push);
  return push;
}

}  // namespace

std::optional<Reach> find_reach(const RestCandidate& rest, const SmallMatrix& a, const SmallMatrix& p) {
  const System& system = rest.orbit.system();
  Numbers x = rest.offset();
  if (!is_nearly_linear(rest.without, rest.free, a, p, x)) return {};
  const double radius = radius_of(p, x) + (rest.vanishing != 0 ? 2 * radius_of(p, displacement(rest, a)) : 0);

  Reach reach{Numbers(system.guards), Numbers(system.states)};
  const SmallMatrix axes = semi_axes(p);
  LocalField there = rest.field;
  for (std::size_t k = 0; k < x.size(); ++k) {
    reach.memory += 2 * p(k, k);
    // So close in, the two ends of an axis mirror each other.
    double weight = 1;
    for (const double sign : {radius, -radius}) {
      if (weight == 2) break;
      for_each_state(rest.free, [&](std::size_t i, std::size_t row) {
        x[row] = sign * axes(row, k);
        there.point()[i] = rest.field.point()[i] + x[row] * there.unit(i);
      });
      there.evaluate();
      if (!(largest(x) < 0.5) || !is_nearly_linear(there, rest.free, a, p, x)) return {};
      weight = sign > 0 && largest(x) < 1e-2 ? 2 : 1;
      const auto square = [&](double change) { return weight * change * change; };
      for (std::size_t g = 0; g < system.guards; ++g) reach.guards[g] += square(there.guard(g) - rest.field.guard(g));
      for (std::size_t i = 0; i < system.states; ++i) reach.rates[i] += square(there.rate(i) - rest.field.rate(i));
    }
  }
  // Half the sum is exact for a linear quantity; the rest allows for curvature.
  for (double& stray : reach.guards) stray = std::sqrt(0.7 * stray);
  for (double& stray : reach.rates) stray = std::sqrt(0.7 * stray);
  return reach;
}

Reach reach_of_noise(const RestCandidate& rest) {
  const System& system = rest.orbit.system();
  Reach reach{Numbers(system.guards), Numbers(system.states)};
  for (std::size_t g = 0; g < system.guards; ++g)
    reach.guards[g] = std::abs(rest.without.guard(g) - rest.field.guard(g));
  return reach;
}

}  // namespace regimap
