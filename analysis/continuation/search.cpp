#include "analysis/continuation/search.hpp"

#include <random>

#include "analysis/continuation/cycle.hpp"
#include "analysis/continuation/explorer.hpp"
#include "analysis/continuation/rest.hpp"
#include "analysis/continuation/switching.hpp"

namespace regimap::continuation {
namespace {

/// The orbit's state with the species that are dying out at 0.
std::vector<double> without_the_extinct(std::vector<double> state, const Simulation& orbit) {
  for (std::size_t i = 0; i < state.size(); ++i) {
    if (has(orbit.verdict.extinct, i) && !(orbit.states[i].max > 0)) state[i] = 0;
    if (!std::isfinite(state[i])) state[i] = 0;
  }
  return state;
}

/// Where the orbit was last seen, with its mode and the surface that it slid on.
Sample last_sample(const System& system, const Simulation& orbit) {
  const Trajectory& path = orbit.trajectory;
  Sample last{0, {}, system.model().start_mode, {}};
  if (!path.samples.empty()) last = path.samples.back();
  last.state.clear();
  for (const StateSummary& state : orbit.states) last.state.push_back(state.final);
  last.t = orbit.verdict.t_end;
  return last;
}

/// The sample of the last lap that is furthest from any event, so that it is clear which side and mode it is in.
std::optional<Sample> calmest_sample(const Trajectory& path, double period) {
  std::optional<Sample> best;
  double widest = -1;
  for (auto sample = path.samples.rbegin(); sample != path.samples.rend(); ++sample) {
    if (sample->t < path.samples.back().t - period) break;
    double gap = path.samples.back().t - sample->t;
    for (auto event = path.events.rbegin(); event != path.events.rend() && event->after.t > sample->t - gap; ++event)
      gap = std::min(gap, std::abs(event->after.t - sample->t));
    if (gap > widest) best = *sample;
    widest = std::max(widest, gap);
  }
  return best;
}

std::optional<Place> refine_rest(const System& system, const Simulation& orbit, std::array<double, 2> parameters) {
  Sample last = last_sample(system, orbit);
  for (std::size_t i = 0; i < last.state.size(); ++i)
    if (std::isfinite(orbit.states[i].mean)) last.state[i] = orbit.states[i].mean;
  const std::vector<double> state = without_the_extinct(last.state, orbit);
  const Charts charts = system.charts_for(state, SolutionKind::equilibrium);
  Vector point = system.point(state, charts, parameters[0], parameters[1]);
  point[system.spare()] = 0.5;
  const Regime free = by_position(system, point, any_regime(system, charts, last.mode), 0);
  std::vector<Regime> regimes{free};
  for (Index surface = 0; surface < std::ssize(free.sides); ++surface) {
    if (std::abs(system.clearances(system.region(free).guards, point, charts)[surface]) > 1e-3 &&
        !system.surfaces()[surface].lattice)
      continue;
    for (const Boundary& boundary : system.region(free).boundaries)
      if (boundary.surface == surface)
        regimes.insert(regimes.end(), {sliding_along(system, free, boundary), beyond(system, free, boundary)});
  }
  Solution seen;
  seen.parameters = parameters;
  seen.min = seen.max = state;
  std::optional<Place> best;
  double nearest = 0.05;
  for (const Regime& regime : regimes) {
    std::optional<Place> place = find_rest(system, regime, point);
    if (!place || !place->admissible()) continue;
    const double distance = displacement(system, seen, place->evaluation.solution).norm();
    if (distance < nearest - 1e-9) best = std::move(place);
    nearest = std::min(nearest, distance);
  }
  return best;
}

std::optional<Place> cycle_through(const System& system, const Sample& sample, double period,
                                   std::array<double, 2> parameters) {
  const Charts charts = system.charts_for(sample.state, SolutionKind::cycle);
  Vector point = system.point(sample.state, charts, parameters[0], parameters[1]);
  if (system.forced()) point[system.time()] = std::fmod(sample.t, system.forcing_period()(point)[0]);
  Regime regime = by_position(system, point, any_regime(system, charts, sample.mode), 0);
  if (sample.sliding && *sample.sliding < regime.sides.size())
    point = onto_surface(system, regime, static_cast<Index>(*sample.sliding), point);
  // If the orbit was still far from its cycle, further laps bring it nearer.
  for (int laps = 0; laps < 60; ++laps) {
    const std::optional<Lap> arcs = trace(system, point, regime, period, period);
    if (!arcs) break;
    const auto [start, inside] = point_on(system, *arcs, 0.5);
    std::optional<Lap> lap = laps < 3 || laps % 8 == 0 ? trace_lap(system, start, inside, period) : std::nullopt;
    if (lap) {
      const auto cycle = shoot(system, std::move(*lap));
      std::optional<Place> place = correct_in_place(cycle, cycle->unknowns());
      if (place && place->admissible() && !(place->evaluation.value_of(Role::size, Cycle::kAmplitude) < 1e-7))
        return place;
    }
    regime = arcs->back().region->regime;
    point = fly(system, *arcs->back().region, arcs->back().nodes.front().point, arcs->back().duration, period)
                .points.back();
  }
  return std::nullopt;
}

bool is_within(const Box& box, const std::vector<double>& state) {
  for (std::size_t i = 0; i < state.size(); ++i) {
    const double slack = 1e-9 * (box.high[i] - box.low[i]);
    if (state[i] < box.low[i] - slack || state[i] > box.high[i] + slack) return false;
  }
  return true;
}

/// Adds a rest point, unless it is known, outside the box, or one of a continuum.
void consider(Place place, const Box& box, std::vector<FoundRest>& found) {
  const auto& rest = dynamic_cast<const Rest&>(*place.problem);
  const System& system = rest.system();
  const Region& region = rest.region();
  const Solution& solution = place.evaluation.solution;
  if (!is_within(box, solution.state)) return;
  for (Index state = 0; state < system.states(); ++state) {
    const Chart chart = region.regime.charts[state];
    if (chart != Chart::absent && !system.is_dependent(state) && region.mixture.formulas()[state].is(0)) return;
    if (system.model().states[state].species &&
        solution.state[state] < (chart == Chart::per_capita ? 1e-12 : -1e-12) * system.typical(state))
      return;
  }
  const Matrix slopes =
      branch_jacobian(place.evaluation, rest.scale(place.unknowns)).leftCols(place.evaluation.residual.size());
  if (!solve(slopes, Matrix::Identity(slopes.rows(), slopes.rows())).allFinite()) return;

  const bool real = place.admissible() && !leaves_mode(system, region.regime, rest.point(place.unknowns));
  for (FoundRest& known : found) {
    const Regime& other = dynamic_cast<const Rest&>(*known.place.problem).region().regime;
    if (other.mode != region.regime.mode || other.sliding() != region.regime.sliding() ||
        !coincide(system, known.place.evaluation.solution, solution))
      continue;
    if (real && !known.real) known = {std::move(place), true};
    return;
  }
  found.push_back({std::move(place), real});
}

}  // namespace

std::vector<double> typical_sizes(const Model& model, std::span<const double> cell, const Simulation& orbit) {
  std::vector<double> sizes;
  for (std::size_t i = 0; i < model.states.size(); ++i) {
    const double initial = std::abs(cell[model.state_input(i)]);
    const double reached = std::max(std::abs(orbit.states[i].min), std::abs(orbit.states[i].max));
    // A start beside a rest point at 0 is usually a nudge, and the states get larger than that.
    const double guess = model.states[i].species ? initial : std::max(initial, std::min(1.0, 100 * initial));
    sizes.push_back(std::isfinite(reached) && reached > 1e-6 * initial ? std::max(reached, 0.1 * initial) : guess);
  }
  const double largest = *std::max_element(sizes.begin(), sizes.end());
  for (std::size_t i = 0; i < sizes.size(); ++i)
    if (cell[model.state_input(i)] == 0 && !(sizes[i] > 1e-9 * largest)) sizes[i] = largest > 1e-12 ? largest : 1;
  return sizes;
}

std::optional<Place> refine_attractor(const System& system, const Simulation& orbit, std::array<double, 2> parameters) {
  const Attractor attractor = orbit.verdict.attractor;
  const bool rests = attractor == Attractor::equilibrium || attractor == Attractor::pseudo_equilibrium;
  if (!system.forced() && rests) return refine_rest(system, orbit, parameters);
  double period = attractor == Attractor::limit_cycle ? orbit.verdict.period : kNaN;
  if (system.forced()) {
    // Whatever the orbit does, there may be a cycle with the period of the forcing nearby.
    const Vector point =
        system.point(last_sample(system, orbit).state, Charts(system.states()), parameters[0], parameters[1]);
    const double forcing = system.forcing_period()(point)[0];
    period = forcing * (period > forcing ? std::round(period / forcing) : 1);
  }
  if (!(period > 0)) return std::nullopt;
  for (std::optional<Sample> sample :
       {calmest_sample(orbit.trajectory, period), std::optional(last_sample(system, orbit))}) {
    if (!sample) continue;
    sample->state = without_the_extinct(sample->state, orbit);
    if (std::optional<Place> place = cycle_through(system, *sample, period, parameters)) return place;
  }
  return std::nullopt;
}

std::vector<FoundRest> search_rest_points(const System& system, const Box& box, std::array<double, 2> parameters) {
  std::vector<FoundRest> found;
  if (system.forced()) return found;
  constexpr std::size_t kMostPoints = 200;
  const std::size_t modes = system.model().modes.size();
  const std::size_t starts = std::clamp<std::size_t>(4000 / system.states(), 100, 400);
  std::mt19937 random(1);
  const auto uniform = [&] { return (static_cast<double>(random()) + 0.5) * 0x1p-32; };
  for (std::size_t start = 0; start < starts && found.size() < kMostPoints; ++start) {
    std::vector<double> state;
    const double absence = start % 3 == 0 ? 0 : uniform();
    for (Index i = 0; i < system.states(); ++i) {
      const bool species = system.model().states[i].species;
      const double low = species ? std::max(0.0, box.low[i]) : box.low[i], share = uniform();
      // Populations at rest are often far smaller than the box.
      state.push_back(species && uniform() < absence ? 0
                                                     : low + (box.high[i] - low) * (species ? share * share : share));
    }
    const Charts charts = system.charts_for(state, SolutionKind::equilibrium);
    Vector point = system.point(state, charts, parameters[0], parameters[1]);
    point[system.spare()] = 0.5;
    const Regime regime = by_position(system, point, any_regime(system, charts, random() % modes), 0);
    std::vector<Regime> regimes{regime};
    if (const std::vector<Boundary>& boundaries = system.region(regime).boundaries; !boundaries.empty()) {
      const Boundary boundary = boundaries[random() % boundaries.size()];
      if (system.surfaces()[boundary.surface].discontinuous) regimes.push_back(sliding_along(system, regime, boundary));
    }
    for (const Regime& tried : regimes) {
      std::optional<Place> place = find_rest(system, tried, point);
      if (!place) continue;
      // The same field may well apply where the point has turned out to lie.
      const Vector at = dynamic_cast<const Rest&>(*place->problem).point(place->unknowns);
      const Regime there = by_position(system, at, tried);
      consider(std::move(*place), box, found);
      if (there != tried && (place = find_rest(system, there, at))) consider(std::move(*place), box, found);
    }
  }
  return found;
}

}  // namespace regimap::continuation
