// The bifurcations of cycles that leave their arcs as they are.
#include <numbers>

#include "analysis/continuation/equations/cycle.hpp"
#include "analysis/continuation/equations/rest.hpp"
#include "analysis/continuation/points/junction.hpp"
#include "analysis/continuation/regions/sides.hpp"

namespace regimap::continuation {
namespace {

/// A species counts as rare below this share of its typical size.
constexpr double kRare = 1e-4;

std::optional<Lap> retraced(const Place& place, double laps) {
  const Atlas& atlas = place.problem->atlas();
  const auto [point, regime] = point_on(atlas, lap_of(place), 0.5);
  return trace_lap(atlas, point, regime, laps * place.evaluation.solution.period);
}

/// Two laps. A smooth cycle is simply repeated, which works however unstable it is.
std::optional<Lap> twice_round(const Place& place) {
  Lap lap = lap_of(place);
  if (lap.front().exit) return retraced(place, 2);
  for (Node node : std::vector(lap.front().nodes)) {
    node.point[place.problem->atlas().time()] += place.evaluation.solution.period;
    lap.front().nodes.push_back(std::move(node));
  }
  return lap;
}

/// The cycle of twice the period leaves at right angles to the parameter, and both ways lead to the same one.
std::vector<Place> doubled(const Place& place) {
  std::optional<Lap> lap = twice_round(place);
  if (!lap) return {};
  const auto cycle = shoot(place.problem->atlas(), std::move(*lap), &place.evaluation.solution);
  Place start{cycle, cycle->unknowns(), {}, {}, {}};
  const std::optional<Evaluation> evaluation = cycle->evaluate(start.unknowns, false);
  if (!evaluation) return {};
  const Vector scale = cycle->scale(start.unknowns);
  const Index size = evaluation->residual.size();
  start.tangent = Vector::Zero(size + 2);
  start.tangent.head(size) =
      kernel(branch_jacobian(*evaluation, scale).leftCols(size), 1).cwiseProduct(scale.head(size));
  std::vector<Place> arms = both_ways(start);
  if (arms.size() == 2) arms.pop_back();
  return arms;
}

/// The cycle of which this one is several laps, if it is.
std::shared_ptr<const Cycle> single_lap(const Place& place, int laps, double tolerance) {
  std::optional<Lap> lap = retraced(place, 1.0 / laps);
  if (!lap) return nullptr;
  auto cycle = shoot(place.problem->atlas(), std::move(*lap), &place.evaluation.solution);
  const std::optional<Evaluation> evaluation = cycle->evaluate(cycle->unknowns(), false);
  return evaluation && evaluation->residual.norm() < tolerance ? cycle : nullptr;
}

/// A cycle with one impact in several laps grazes where its laps become alike; what lies beyond is the short cycle.
void end_if_repeating(Junction& junction) {
  // Each number costs a lap, and cycles of more laps are seldom reached.
  constexpr int kMostLaps = 7;
  // A short cycle closes to the error of its integration.
  constexpr double kCloses = 1e-8;
  for (int laps = 2; junction.onward && laps <= kMostLaps; ++laps) {
    if (!single_lap(*junction.onward, laps, kCloses)) continue;
    junction.onward.reset();
    junction.point.detail.clear();
    junction.ending = "becomes " + std::to_string(laps) + " laps of a shorter cycle";
  }
}

/// The doubling at which a cycle closes after half its period, if it does.
std::optional<Junction> halving(const Place& place) {
  const Atlas& atlas = place.problem->atlas();
  const Solution& solution = place.evaluation.solution;
  // The two laps part as the square root of the error in the parameter.
  constexpr double kSameLaps = 1e-4;
  const auto cycle = single_lap(place, 2, kSameLaps);
  if (!cycle) return std::nullopt;
  const std::optional<Place> half = locate(cycle, cycle->unknowns(), {Role::flip});
  if (!half || displacement(atlas, solution, half->evaluation.solution).norm() > kSameLaps) return std::nullopt;
  Junction junction = junction_at(*half, PointType::period_doubling, {Role::flip});
  junction.ending = "its period halves";
  junction.arms = both_ways(*half);
  return junction;
}

std::optional<Place> with_invader(const Place& place, Index species) {
  const Atlas& atlas = place.problem->atlas();
  const Solution& solution = place.evaluation.solution;
  // First so rare that it has no effect, to see how far it rises and falls in one lap.
  constexpr double kTrace = -300;
  const auto trial = shoot(atlas, with_chart(atlas, lap_of(place), species, Chart::logarithm, kTrace), &solution);
  const std::optional<Evaluation> evaluation = trial->evaluate(trial->unknowns(), true);
  if (!evaluation || !(evaluation->solution.max[species] > 0)) return std::nullopt;
  Lap lap = trial->lap(trial->unknowns());
  const double rise = std::log(kRare * atlas.typical(species) / evaluation->solution.max[species]);
  for (Arc& arc : lap)
    for (Node& node : arc.nodes) node.point[species] += rise;
  const auto cycle = std::make_shared<Cycle>(atlas, lap, &solution);
  std::optional<Place> arm = correct(cycle, cycle->unknowns(), cycle->unknowns() - trial->unknowns());
  return arm && arm->admissible() ? arm : std::nullopt;
}

Junction invasion(const Place& place, Index species) {
  Junction junction = junction_at(place, PointType::branch, {Role::invasion, species});
  junction.point.subject = place.problem->atlas().model().states[species].name;
  return junction;
}

/// The rest point of `regime` next to a small cycle at which the condition holds.
std::optional<Place> rest_within(const Place& place, Regime regime, Condition condition) {
  const Atlas& atlas = place.problem->atlas();
  const Solution& solution = place.evaluation.solution;
  std::vector<double> centre = atlas.state(lap_of(place).front().nodes.front().point, cycle_of(place).charts());
  for (std::size_t i = 0; i < centre.size(); ++i)
    if (!std::isnan(solution.min[i])) centre[i] = 0.5 * (solution.min[i] + solution.max[i]);
  regime.charts = atlas.charts_for(centre, SolutionKind::equilibrium);
  std::optional<Place> rest = find_rest(atlas, regime, atlas.point(centre, regime.charts, solution.parameters));
  if (rest) rest = locate(rest->problem, rest->unknowns, condition);
  // A usual step, which is many times the amplitude at which a cycle is reported to vanish.
  constexpr double kWithin = 0.05;
  const bool near = rest && displacement(atlas, solution, rest->evaluation.solution).norm() < kWithin;
  return near && rest->admissible() ? rest : std::nullopt;
}

/// The junction as the cycle meets it: it ends there, and the rest points lead away.
Junction ending_cycle(Junction junction, const std::string& what) {
  junction.passes = false;
  junction.ending = "shrinks to " + what;
  junction.arms = both_ways(junction.place);
  return junction;
}

std::optional<Junction> collapse_at_boundary(const Place& place, const Regime& regime, Index exit) {
  std::optional<Place> found = rest_within(place, regime, {Role::margin, exit});
  if (!found) return std::nullopt;
  const std::vector<Place> own = both_ways(*found);
  if (own.size() != 1) return std::nullopt;
  if (own.front().tangent.dot(found->tangent) > 0) found = found->reversed();
  std::optional<Junction> junction = rest_junction({Role::margin, exit, *found});
  if (!junction || !junction->reported) return std::nullopt;
  junction->arms.push_back(own.front());
  junction->ending = "shrinks to a boundary equilibrium";
  return junction;
}

/// A cycle shrinks onto a rest point at a Hopf point or, if it switches, at a boundary equilibrium or a two-fold.
std::optional<Junction> collapse(const Place& place) {
  // In radians: the eigenvalue of the Hopf point turns once in the cycle's period, within a twentieth of a turn.
  constexpr double kSameTurn = 0.3;
  for (const Arc& arc : lap_of(place)) {
    const Regime& regime = arc.region->regime;
    if (arc.exit) {
      if (std::optional<Junction> junction = collapse_at_boundary(place, regime, *arc.exit)) return junction;
      if (regime.slides()) continue;
      const Regime sliding = sliding_along(place.problem->atlas(), regime, arc.region->boundaries[*arc.exit]);
      if (const std::optional<Place> found = rest_within(place, sliding, {Role::pressure}))
        return ending_cycle(two_fold_junction(*found), "a two-fold");
    } else if (const std::optional<Place> found = hopf_within(place)) {
      for (const Complex value : found->evaluation.spectrum)
        if (std::abs(value * place.evaluation.solution.period - Complex(0, 2 * std::numbers::pi)) < kSameTurn)
          return ending_cycle(hopf_junction(*found, value.imag()), "a Hopf point");
    }
  }
  return std::nullopt;
}

}  // namespace

std::optional<Place> hopf_within(const Place& cycle) {
  const double frequency = 2 * std::numbers::pi / cycle.evaluation.solution.period;
  return rest_within(cycle, lap_of(cycle).front().region->regime, {Role::oscillation, 0, frequency});
}

std::optional<Junction> cycle_junction(const Crossing& crossing, const Solution& before) {
  const Place& place = crossing.place;
  if (crossing.role == Role::size && crossing.index == Cycle::kAmplitude) return collapse(place);
  if (crossing.role <= Role::size) {
    std::optional<Junction> junction = change_of_arcs(crossing, before);
    if (junction) end_if_repeating(*junction);
    return junction;
  }
  if (crossing.role == Role::fold || crossing.role == Role::branching) {
    std::optional<Junction> doubling = halving(place);
    return doubling ? doubling : singular_junction(crossing);
  }
  Junction junction;
  if (crossing.role == Role::flip) {
    junction = junction_at(place, PointType::period_doubling, {Role::flip});
    junction.arms = doubled(place);
  } else if (crossing.role == Role::invasion) {
    junction = invasion(place, crossing.index);
    if (std::optional<Place> arm = with_invader(place, crossing.index)) junction.arms.push_back(std::move(*arm));
  } else {
    // A real multiplier on the unit circle is a fold or a flip. A double one splits by the root of its error.
    constexpr double kReal = 1e-6;
    if (std::abs(place.evaluation.spectrum[crossing.index].imag()) < kReal) return std::nullopt;
    junction = junction_at(place, PointType::torus, {Role::oscillation});
  }
  junction.passes = true;
  return junction;
}

std::optional<Junction> fading_species(const Place& place) {
  const Cycle& cycle = cycle_of(place);
  const Atlas& atlas = cycle.atlas();
  const Solution& solution = place.evaluation.solution;
  const Index column = place.unknowns.size() - 2;
  // As a species fades, its logarithm takes up all but this share of the arclength, and the parameter stands still.
  constexpr double kStill = 0.01;
  // A step that shows the trend, and how near the cycle without the species must be: a hundred times what is rare.
  constexpr double kShortStep = 1e-3, kSameCycle = 0.01;
  if (std::abs(place.tangent[column]) > kStill * atlas.parameter_scale(0, place.parameter(0))) return std::nullopt;
  for (const Index species : cycle.moving()) {
    if (species == atlas.time() || cycle.charts()[species] != Chart::logarithm) continue;
    if (solution.max[species] > kRare * atlas.typical(species)) continue;
    // The tangent does not tell whether it falls, since the nodes also move along the orbit.
    const std::optional<Place> next = step_from(place, kShortStep);
    if (!next || next->evaluation.solution.max[species] >= solution.max[species]) continue;
    const auto others = shoot(atlas, with_chart(atlas, lap_of(place), species, Chart::absent, 0), &solution);
    const std::optional<Place> found = locate(others, others->unknowns(), {Role::invasion, species});
    if (!found || displacement(atlas, solution, found->evaluation.solution).norm() > kSameCycle) continue;
    Junction junction = invasion(*found, species);
    junction.ending = junction.point.subject + " dies out";
    junction.arms = both_ways(*found);
    return junction;
  }
  return std::nullopt;
}

}  // namespace regimap::continuation
