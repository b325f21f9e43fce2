#include "analysis/continuation/starts/rest_points.hpp"

#include <random>

#include "analysis/continuation/equations/rest.hpp"
#include "analysis/continuation/points/comparison.hpp"
#include "analysis/continuation/regions/sides.hpp"

namespace regimap::continuation {
namespace {

bool is_real(const Place& place) {
  const auto& rest = dynamic_cast<const Rest&>(*place.problem);
  return place.admissible() && !leaves_mode(rest.atlas(), rest.region().regime, rest.point(place.unknowns));
}

bool is_within(const Box& box, const std::vector<double>& state) {
  // Of the box: a rest point on its edge may come out beyond it, by the error of Newton's method.
  constexpr double kSlack = 1e-9;
  for (std::size_t i = 0; i < state.size(); ++i) {
    const double slack = kSlack * (box.high[i] - box.low[i]);
    if (state[i] < box.low[i] - slack || state[i] > box.high[i] + slack) return false;
  }
  return true;
}

/// Adds a rest point, unless it is known, outside the box, or one of a continuum.
void consider(Place place, const Box& box, std::vector<FoundRest>& found) {
  const auto& rest = dynamic_cast<const Rest&>(*place.problem);
  const Atlas& atlas = rest.atlas();
  const Region& region = rest.region();
  const Solution& solution = place.evaluation.solution;
  if (!is_within(box, solution.state)) return;
  // Of its typical size: a species this near to zero is absent, but for rounding.
  constexpr double kZero = 1e-12;
  for (Index state = 0; state < atlas.states(); ++state) {
    const Chart chart = region.regime.charts[state];
    if (chart != Chart::absent && !atlas.is_dependent(state) && region.mixture.formulas()[state].is(0)) return;
    if (atlas.model().states[state].species &&
        solution.state[state] < (chart == Chart::per_capita ? kZero : -kZero) * atlas.typical(state))
      return;
  }
  const Matrix slopes =
      branch_jacobian(place.evaluation, rest.scale(place.unknowns)).leftCols(place.evaluation.residual.size());
  if (!solve(slopes, Matrix::Identity(slopes.rows(), slopes.rows())).allFinite()) return;
  // Where the fields of both sides vanish, any mixture of them does.
  constexpr double kNoJump = 1e-10;
  const Index live = std::ssize(rest.live());
  for (Index share = live; share < slopes.cols(); ++share)
    if (slopes.col(share).head(live).norm() < kNoJump * slopes.topRows(live).norm()) return;

  const bool real = is_real(place);
  for (FoundRest& known : found) {
    const Regime& other = dynamic_cast<const Rest&>(*known.place.problem).region().regime;
    if (other.mode != region.regime.mode || other.held() != region.regime.held() ||
        !coincide(atlas, known.place.evaluation.solution, solution))
      continue;
    if (real && !known.real) known = {std::move(place), true};
    return;
  }
  found.push_back({std::move(place), real});
}

}  // namespace

std::optional<Place> where_real(const Place& place, std::pair<double, double> interval) {
  constexpr double kStep = 0.02;
  constexpr int kMostSteps = 150;
  for (std::optional<Place> next : {place, place.reversed()}) {
    for (int step = 0; step < kMostSteps && (next = step_from(*next, kStep)); ++step) {
      if (next->parameter(0) < interval.first || next->parameter(0) > interval.second) break;
      if (is_real(*next)) return next;
    }
  }
  return std::nullopt;
}

std::vector<FoundRest> search_rest_points(const Atlas& atlas, const Box& box, std::array<double, 2> parameters,
                                          double effort) {
  std::vector<FoundRest> found;
  if (atlas.forced()) return found;
  constexpr std::size_t kMostPoints = 200;
  const std::size_t modes = atlas.model().modes.size();
  // A start costs more with more states, so a larger model gets fewer of them, within these bounds.
  constexpr double kStartsTimesStates = 4000, kFewestStarts = 100, kMostStarts = 400;
  const auto starts = static_cast<std::size_t>(
      effort * std::clamp(kStartsTimesStates / static_cast<double>(atlas.states()), kFewestStarts, kMostStarts));
  std::mt19937 random(1);
  const auto uniform = [&] { return (static_cast<double>(random()) + 0.5) * 0x1p-32; };
  for (std::size_t start = 0; start < starts && found.size() < kMostPoints; ++start) {
    std::vector<double> state;
    const double absence = start % 3 == 0 ? 0 : uniform();
    for (Index i = 0; i < atlas.states(); ++i) {
      const bool species = atlas.model().states[i].species;
      const double low = species ? std::max(0.0, box.low[i]) : box.low[i], share = uniform();
      // States at rest are often far smaller than the box, so the starts crowd towards 0, or the edge nearest to it.
      const double centre = std::clamp(0.0, low, std::max(low, box.high[i]));
      const double edge = centre == low || (centre < box.high[i] && random() % 2 == 0) ? box.high[i] : low;
      state.push_back(species && uniform() < absence ? 0 : centre + (edge - centre) * share * share);
    }
    const Charts charts = atlas.charts_for(state, SolutionKind::equilibrium);
    const Vector point = atlas.point(state, charts, parameters);
    const Regime regime = by_position(atlas, point, any_regime(atlas, charts, random() % modes), 0);
    std::vector<Regime> regimes{regime};
    // One of the surfaces, and on every other start a corner of two.
    for (std::size_t depth = 0; depth <= start % 2 && !atlas.region(regimes.back()).boundaries.empty(); ++depth) {
      const std::vector<Boundary>& boundaries = atlas.region(regimes.back()).boundaries;
      const Boundary boundary = boundaries[random() % boundaries.size()];
      if (atlas.surfaces()[boundary.surface].discontinuous && !boundary.ends_sliding)
        regimes.push_back(sliding_along(atlas, regimes.back(), boundary));
    }
    for (const Regime& tried : regimes) {
      std::optional<Place> place = find_rest(atlas, tried, point);
      if (!place) continue;
      // The same field may well apply where the point has turned out to lie.
      const Vector at = dynamic_cast<const Rest&>(*place->problem).point(place->unknowns);
      const Regime there = by_position(atlas, at, tried);
      consider(std::move(*place), box, found);
      if (there != tried && (place = find_rest(atlas, there, at))) consider(std::move(*place), box, found);
    }
  }
  return found;
}

}  // namespace regimap::continuation
