#include "analysis/continuation/points/comparison.hpp"

namespace regimap::continuation {
namespace {

/// Points are located to about 1e-9. The states are less sure than the parameters, since a branch may stand upright.
constexpr double kSameParameter = 1e-7, kSameState = 1e-5, kSamePeriod = 1e-4, kSameSpectrum = 1e-5;
/// A step that turns as far as it may bulges from its chord by 0.044 of its length.
constexpr double kBulge = 0.06;

bool periods_agree(const Solution& a, const Solution& b, double tolerance) {
  return std::isnan(a.period) == std::isnan(b.period) && std::isinf(a.period) == std::isinf(b.period) &&
         !(std::abs(a.period - b.period) > tolerance * a.period);
}

/// The displacement, followed by the change in the logarithm of a finite period.
Vector way_with_period(const Atlas& atlas, const Solution& from, const Solution& to) {
  Vector way = displacement(atlas, from, to);
  const double change = std::log(to.period / from.period);
  way.conservativeResize(way.size() + 1);
  way[way.size() - 1] = std::isfinite(change) ? change : 0;
  return way;
}

}  // namespace

Vector displacement(const Atlas& atlas, const Solution& from, const Solution& to) {
  Vector way = Vector::Zero(2 + 2 * atlas.states()), rise(atlas.states());
  for (Index which = 0; which < std::ssize(atlas.parameters()); ++which)
    way[which] = (to.parameters[which] - from.parameters[which]) / atlas.parameter_scale(which, from.parameters[which]);
  for (Index i = 0; i < atlas.states(); ++i) rise[i] = to.min[i] - from.min[i];
  const Vector turns = atlas.whole_turns(rise);
  for (Index i = 0; i < atlas.states(); ++i) {
    if (std::isnan(rise[i])) continue;
    const double size = std::max(atlas.size(i, from.min[i]), atlas.size(i, from.max[i]));
    way[2 + 2 * i] = (rise[i] - turns[i]) / size;
    way[3 + 2 * i] = (to.max[i] - from.max[i] - turns[i]) / size;
  }
  return way;
}

bool coincide(const Atlas& atlas, const Solution& a, const Solution& b) {
  const Vector way = displacement(atlas, a, b);
  return way.head(2).norm() < kSameParameter && way.norm() < kSameState && periods_agree(a, b, kSamePeriod);
}

bool are_equivalent(const Atlas& atlas, const Solution& a, const Solution& b) {
  if (!(displacement(atlas, a, b).head(2).norm() < kSameParameter) || !periods_agree(a, b, kSameSpectrum) ||
      a.spectrum.size() != b.spectrum.size())
    return false;
  const double allowed = kSameSpectrum * spectral_radius(a.spectrum);
  return std::equal(a.spectrum.begin(), a.spectrum.end(), b.spectrum.begin(),
                    [&](Complex x, Complex y) { return std::abs(x - y) <= allowed; });
}

bool is_beside(const Atlas& atlas, const Solution& solution, const Solution& from, const Solution& to) {
  const Vector start = way_with_period(atlas, solution, from), chord = way_with_period(atlas, solution, to) - start;
  const double share = chord.isZero(0) ? 0 : std::clamp(-start.dot(chord) / chord.squaredNorm(), 0.0, 1.0);
  return (start + share * chord).norm() <= kBulge * chord.norm() + kSameState;
}

bool lies_on(const Place& place, const Branch& branch) {
  const Atlas& atlas = place.problem->atlas();
  const Solution& own = place.evaluation.solution;
  if (branch.kind != place.problem->kind()) return false;
  const Index column = place.unknowns.size() - 2;
  // Being near is only a hint, which the place's own equations must bear out unless they are singular there.
  const auto may_reach = [&](const Solution& known) {
    if (coincide(atlas, own, known)) return true;
    Vector guess = place.unknowns + (known.parameters[0] - own.parameters[0]) / place.tangent[column] * place.tangent;
    guess.tail(2) << known.parameters[0], own.parameters[1];
    const std::optional<Place> there = correct_in_place(place.problem, guess);
    return !there || coincide(atlas, there->evaluation.solution, known);
  };
  for (std::size_t i = 0; i < branch.solutions.size(); ++i) {
    const Solution &from = branch.solutions[i == 0 ? 0 : i - 1], &to = branch.solutions[i];
    if (is_beside(atlas, own, from, to) && (may_reach(from) || may_reach(to))) return true;
  }
  return false;
}

}  // namespace regimap::continuation
