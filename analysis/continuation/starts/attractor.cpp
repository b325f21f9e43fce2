#include "analysis/continuation/starts/attractor.hpp"

#include "analysis/continuation/equations/cycle.hpp"
#include "analysis/continuation/equations/rest.hpp"
#include "analysis/continuation/points/comparison.hpp"
#include "analysis/continuation/regions/sides.hpp"
#include "analysis/solver.hpp"

namespace regimap::continuation {
namespace {

/// How far the rest point may be from where the classifier says that an orbit ends, relative to the states' sizes.
constexpr double kNearAttractor = 0.05;
/// A rest point may be on, or just beyond, a surface that is within this clearance.
constexpr double kNearSurface = 1e-3;

/// A guess with the species that are dying out at 0.
Solution guess_from(const Sample& sample, const Simulation& orbit, std::array<double, 2> parameters) {
  Solution guess;
  guess.parameters = parameters;
  guess.state = sample.state;
  guess.time = sample.t;
  guess.mode = sample.mode;
  for (std::size_t i = 0; i < guess.state.size(); ++i)
    if ((has(orbit.verdict.extinct, i) && !(orbit.states[i].max > 0)) || !std::isfinite(guess.state[i]))
      guess.state[i] = 0;
  return guess;
}

/// Where the orbit was last seen, with its mode.
Sample last_sample(const Atlas& atlas, const Simulation& orbit) {
  const Trajectory& path = orbit.trajectory;
  Sample last;
  last.mode = path.samples.empty() ? atlas.model().start_mode : path.samples.back().mode;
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
    double gap = period;
    for (auto event = path.events.rbegin(); event != path.events.rend() && event->after.t > sample->t - gap; ++event)
      gap = std::min(gap, std::abs(event->after.t - sample->t));
    if (!path.events.empty()) gap = std::min(gap, path.samples.back().t - sample->t);
    if (gap > widest) best = *sample;
    widest = std::max(widest, gap);
  }
  return best;
}

/// The time since the orbit last came near to where it ends, but for whole turns of its angles. It is a guess at the
/// period where the classifier has none.
double time_of_return(const Atlas& atlas, const Trajectory& path) {
  constexpr double kReturn = 0.1;
  double furthest = 0, nearest = std::numeric_limits<double>::infinity(), time = kNaN;
  for (auto sample = path.samples.rbegin(); sample != path.samples.rend(); ++sample) {
    Vector way(atlas.states());
    for (Index i = 0; i < way.size(); ++i) way[i] = sample->state[i] - path.samples.back().state[i];
    way -= atlas.whole_turns(way);
    for (Index i = 0; i < way.size(); ++i) way[i] /= atlas.size(i, sample->state[i]);
    furthest = std::max(furthest, way.norm());
    if (!(way.norm() < kReturn * furthest)) {
      if (!std::isnan(time)) break;
    } else if (way.norm() < nearest) {
      nearest = way.norm();
      time = path.samples.back().t - sample->t;
    }
  }
  return time;
}

Vector point_of(const Atlas& atlas, const Solution& guess, const Charts& charts) {
  Vector point = atlas.point(guess.state, charts, guess.parameters);
  point.head(atlas.states()) -= atlas.whole_turns(point);
  if (atlas.forced()) point[atlas.time()] = std::fmod(guess.time, atlas.forcing_period()(point)[0]);
  return point;
}

/// The region of a point, and those on and beyond the surfaces next to it.
std::vector<Regime> regimes_near(const Atlas& atlas, const Vector& point, const Regime& free) {
  const Region& region = atlas.region(free);
  const Vector clearances = atlas.clearances(region.margins, point, free.charts);
  std::vector<Regime> regimes{free};
  Regime corner = free;
  for (Index i = 0; i < clearances.size(); ++i) {
    if (std::abs(clearances[i]) > kNearSurface) continue;
    const Boundary& boundary = region.boundaries[i];
    Regime other = sliding_along(atlas, free, boundary);
    regimes.push_back(other);
    set_side(atlas, other, boundary.surface, boundary.side);
    regimes.push_back(other);
    corner = sliding_along(atlas, corner, boundary);
  }
  if (corner.held().size() > 1) regimes.push_back(corner);
  return regimes;
}

std::optional<Place> rest_near(const Atlas& atlas, Solution guess, double reach) {
  const Charts charts = atlas.charts_for(guess.state, SolutionKind::equilibrium);
  const Vector point = point_of(atlas, guess, charts);
  guess.min = guess.max = guess.state;
  // Rest points of two regimes that are no further apart than this are one, and the first regime keeps it.
  constexpr double kTie = 1e-9;
  std::optional<Place> best;
  for (const Regime& regime :
       regimes_near(atlas, point, by_position(atlas, point, any_regime(atlas, charts, guess.mode), 0))) {
    std::optional<Place> place = find_rest(atlas, regime, point);
    if (const auto rest = std::make_shared<Rest>(atlas, regime, point); !place && !rest->live().empty()) {
      place = correct_nearest(rest, rest->unknowns(point));
      if (place && !coincide(atlas, guess, place->evaluation.solution)) place.reset();
    }
    if (!place || !place->admissible()) continue;
    const double distance = displacement(atlas, guess, place->evaluation.solution).norm();
    if (distance < reach - kTie) best = std::move(place);
    reach = std::min(reach, distance);
  }
  return best;
}

std::optional<Place> cycle_near(const Atlas& atlas, const Solution& guess) {
  constexpr int kMostLaps = 60;
  // Shooting is costly, so after the first laps it waits for the orbit to come markedly nearer.
  constexpr int kFirstLaps = 3, kLapsBetweenShots = 8;
  // A thousand times the accuracy of a step: the cycle has kept its parameter, or has shrunk to a rest point.
  constexpr double kSameParameter = 1e-7, kNoAmplitude = 1e-7;
  const Charts charts = atlas.charts_for(guess.state, SolutionKind::cycle);
  Vector point = point_of(atlas, guess, charts);
  Regime regime = by_position(atlas, point, any_regime(atlas, charts, guess.mode), 0);
  // If the orbit was still far from its cycle, further laps bring it nearer.
  for (int laps = 0; laps < kMostLaps; ++laps) {
    const std::optional<Trace> traced = trace(atlas, point, regime, guess.period, guess.period);
    if (!traced) break;
    std::optional<Lap> lap = traced->arcs;
    if (lap->size() > 1) {
      const auto [start, inside] = point_on(atlas, traced->arcs, 0.5);
      lap = trace_lap(atlas, start, inside, guess.period);
    }
    if (lap && (laps < kFirstLaps || laps % kLapsBetweenShots == 0)) {
      if (lap->size() == 1 && !lap->front().exit) lap->front().starts_on = lap->front().ends_on;
      const auto cycle = shoot(atlas, std::move(*lap));
      std::optional<Place> place = correct_in_place(cycle, cycle->unknowns());
      if (!place && laps == 0 && (place = correct_nearest(cycle, cycle->unknowns())) &&
          std::abs(place->parameter(0) - guess.parameters[0]) >
              kSameParameter * atlas.parameter_scale(0, guess.parameters[0]))
        place.reset();
      if (place && place->admissible() && !(place->evaluation.value_of(Role::size, Cycle::kAmplitude) < kNoAmplitude))
        return place;
    }
    regime = traced->arcs.back().region->regime;
    point = traced->end;
  }
  return std::nullopt;
}

/// A state that is small at rest, as a velocity is, may yet move as much as the others drive it to.
void allow_for_coupling(const Atlas& atlas, const Solution& end, std::vector<double>& sizes) {
  constexpr double kShare = 0.2;
  constexpr int kRounds = 3;
  const Charts charts(atlas.states(), Chart::plain);
  const Vector point = point_of(atlas, end, charts);
  const Regime regime = by_position(atlas, point, any_regime(atlas, charts, end.mode), 0);
  const Matrix slopes =
      atlas.region(regime).field.linearise(point).jacobian.topLeftCorner(atlas.states(), atlas.states());
  const double rate = spectral_radius(eigenvalues(slopes));
  for (int round = 0; round < kRounds && rate > 0; ++round) {
    for (Index i = 0; i < atlas.states(); ++i) {
      for (Index j = 0; j < atlas.states() && !atlas.model().states[i].species; ++j) {
        const double driven = kShare * std::abs(slopes(i, j)) * sizes[j] / rate;
        // Only a state that is negligible by this measure is given a new size; a bound is a poor guess for others.
        if (j != i && std::isfinite(driven) && sizes[i] < kShare * driven) sizes[i] = driven;
      }
    }
  }
}

}  // namespace

void set_sizes(Atlas& atlas, const Simulation& orbit, std::array<double, 2> parameters) {
  const Model& model = atlas.model();
  const std::vector<double> cell = atlas.cell(parameters[0], parameters[1]);
  // A start beside a rest point at 0 is usually a nudge, and the states get this much larger.
  constexpr double kBeyondNudge = 100;
  // Of its start: a state that ends below the first share has gone to 0, and none is taken for smaller than the second.
  constexpr double kGone = 1e-6, kLeastShare = 0.1;
  // A state that starts at 0 has stayed there if it is within the tolerance of the largest, or if all are rounding
  // error.
  constexpr double kUnmoved = 1e-9, kAllZero = 1e-12;
  std::vector<double> sizes;
  for (std::size_t i = 0; i < model.states.size(); ++i) {
    double initial = std::abs(cell[model.state_input(i)]);
    const double reached = std::max(std::abs(orbit.states[i].min), std::abs(orbit.states[i].max));
    // A state that starts at 0 shows its units only on the way.
    if (initial == 0 && std::isfinite(reached))
      for (const Sample& sample : orbit.trajectory.samples) initial = std::fmax(initial, std::abs(sample.state[i]));
    const double guess = model.states[i].species ? initial : std::max(initial, std::min(1.0, kBeyondNudge * initial));
    sizes.push_back(std::isfinite(reached) && reached > kGone * initial ? std::max(reached, kLeastShare * initial)
                                                                        : guess);
  }
  const double largest = *std::max_element(sizes.begin(), sizes.end());
  for (std::size_t i = 0; i < sizes.size(); ++i)
    if (cell[model.state_input(i)] == 0 && !(sizes[i] > kUnmoved * largest))
      sizes[i] = largest > kAllZero ? largest : 1;
  atlas.set_typical(sizes);
  if (orbit.verdict.attractor != Attractor::equilibrium) return;
  allow_for_coupling(atlas, guess_from(last_sample(atlas, orbit), orbit, parameters), sizes);
  atlas.set_typical(sizes);
}

std::optional<Place> solution_near(const Atlas& atlas, const Solution& guess, double reach) {
  return std::isnan(guess.period) ? rest_near(atlas, guess, reach) : cycle_near(atlas, guess);
}

std::optional<Place> refine_attractor(const Atlas& atlas, const Simulation& orbit, std::array<double, 2> parameters) {
  const Attractor attractor = orbit.verdict.attractor;
  if (orbit.verdict.outcome == Outcome::skipped) return std::nullopt;
  Sample last = last_sample(atlas, orbit);
  if (!atlas.forced() && (attractor == Attractor::equilibrium || attractor == Attractor::pseudo_equilibrium)) {
    for (std::size_t i = 0; i < last.state.size(); ++i)
      if (std::isfinite(orbit.states[i].mean)) last.state[i] = orbit.states[i].mean;
    return rest_near(atlas, guess_from(last, orbit, parameters), kNearAttractor);
  }
  double period = attractor == Attractor::limit_cycle ? orbit.verdict.period : kNaN;
  const bool unsure = attractor == Attractor::unknown || attractor == Attractor::unbounded;
  if (atlas.forced()) {
    // Whatever the orbit does, there may be a cycle with the period of the forcing nearby.
    const double forcing = atlas.forcing_period()(atlas.point(last.state, Charts(atlas.states()), parameters))[0];
    period = forcing * (period > forcing ? std::round(period / forcing) : 1);
  } else if (unsure) {
    period = time_of_return(atlas, orbit.trajectory);
  }
  if (!(period > 0)) return std::nullopt;
  for (const std::optional<Sample>& sample : {calmest_sample(orbit.trajectory, period), std::optional(last)}) {
    if (!sample) continue;
    Solution guess = guess_from(*sample, orbit, parameters);
    guess.period = period;
    std::optional<Place> place = cycle_near(atlas, guess);
    if (place && (atlas.forced() || !unsure || place->evaluation.solution.stable)) return place;
  }
  return std::nullopt;
}

}  // namespace regimap::continuation
