#include "analysis/continuation/junction.hpp"

#include "analysis/continuation/rest.hpp"
#include "analysis/continuation/switching.hpp"

namespace regimap::continuation {
namespace {

/// In arclength: far enough from a junction for Newton's method to be regular and for a margin to show its sign.
/// Cycles need more room, since they are known less accurately.
double first_step(const Place& place) { return place.problem->kind() == SolutionKind::cycle ? 1e-3 : 1e-4; }

/// The place with the direction in which the other branch leaves its own.
Place turned(Place place) {
  const Vector scale = place.problem->scale(place.unknowns);
  const Matrix plane = kernel(branch_jacobian(place.evaluation, scale), 2);
  const Vector own = place.tangent.cwiseQuotient(scale).head(plane.rows());
  const Vector across = plane.col(0) * plane.col(1).dot(own) - plane.col(1) * plane.col(0).dot(own);
  place.tangent.setZero();
  place.tangent.head(plane.rows()) = across.normalized().cwiseProduct(scale.head(plane.rows()));
  return place;
}

const Rest& rest_of(const Place& place) { return dynamic_cast<const Rest&>(*place.problem); }

/// The branches of another regime that pass through the same point, if any do.
std::vector<Place> arms_in(const Regime& regime, const Vector& point, const Place& place) {
  const System& system = place.problem->system();
  const auto rest = std::make_shared<Rest>(system, regime, point);
  if (rest->live().empty() && !rest->has_absent_species()) return {};
  const std::optional<Place> same = correct_nearest(rest, rest->unknowns(point));
  if (!same || displacement(system, place.evaluation.solution, same->evaluation.solution).norm() > 1e-6) return {};
  return both_ways(*same);
}

/// A species appears on, or vanishes from, the rest point of the others.
Junction exchange(const Crossing& crossing, Index species) {
  const Rest& rest = rest_of(crossing.place);
  Junction junction = junction_at(crossing.place, PointType::branch, {crossing.role, crossing.index});
  Solution& solution = junction.point.solution;
  solution.state[species] = solution.min[species] = solution.max[species] = 0;
  junction.point.subject = rest.system().model().states[species].name;
  junction.passes = crossing.role == Role::invasion;
  junction.ending = junction.point.subject + " dies out";
  Regime regime = rest.region().regime;
  regime.charts[species] = junction.passes ? Chart::per_capita : Chart::absent;
  Vector point = rest.point(crossing.place.unknowns);
  point[species] = 0;
  junction.arms = arms_in(regime, point, crossing.place);
  // An invader that nothing holds back has no rest point.
  std::erase_if(junction.arms, [&](const Place& arm) { return std::isnan(arm.evaluation.solution.state[species]); });
  return junction;
}

Junction boundary_equilibrium(const Crossing& crossing) {
  const Place& place = crossing.place;
  const Rest& rest = rest_of(place);
  const System& system = rest.system();
  const Region& region = rest.region();
  const Boundary& boundary = region.boundaries[crossing.index];
  Junction junction = junction_at(place, PointType::boundary_equilibrium, {Role::margin, crossing.index});
  junction.point.subject = system.surfaces()[boundary.surface].name;
  junction.ending = (boundary.ends_sliding ? "leaves " : "reaches ") + junction.point.subject;
  Vector point = rest.point(place.unknowns);
  if (triggers_transition(system, region, boundary, point)) {
    junction.ending += ", where a transition fires";
    return junction;
  }

  // Where the field is continuous the same point is at rest beyond the surface too; elsewhere it starts to slide.
  junction.arms = arms_in(by_position(system, point, beyond(system, region.regime, boundary)), point, place);
  if (rest.silently_beyond(crossing.index, place.unknowns) && !junction.arms.empty()) {
    junction.reported = false;
    junction.onward = junction.arms.front();
    junction.arms.clear();
    return junction;
  }
  if (junction.arms.empty() && !region.regime.sliding()) {
    point[system.spare()] = boundary.side > 0 ? 0 : 1;
    junction.arms = arms_in(sliding_along(system, region.regime, boundary), point, place);
  }
  const Index column = place.unknowns.size() - 2;
  if (junction.arms.size() == 1)
    junction.point.detail = persistence(place.tangent[column], junction.arms.front().parameter(0) - place.parameter(0));
  return junction;
}

}  // namespace

Junction junction_at(const Place& place, PointType type, Condition condition) {
  Junction junction;
  junction.point.type = type;
  junction.point.kind = place.problem->kind();
  junction.point.solution = place.evaluation.solution;
  junction.place = place;
  junction.condition = condition;
  return junction;
}

Junction singular_junction(const Crossing& crossing) {
  const Place& place = crossing.place;
  const Index column = place.unknowns.size() - 2;
  const bool turns = std::abs(place.tangent[column]) < 1e-4 * place.problem->scale(place.unknowns)[column];
  const bool fold = crossing.role == Role::fold && turns, cycle = place.problem->kind() == SolutionKind::cycle;
  const PointType type = !fold ? PointType::branch : cycle ? PointType::cycle_fold : PointType::fold;
  Junction junction = junction_at(place, type, {fold ? Role::fold : Role::branching});
  junction.passes = true;
  if (!fold) junction.arms = both_ways(turned(place));
  return junction;
}

std::optional<Junction> rest_junction(const Crossing& crossing) {
  const Rest& rest = rest_of(crossing.place);
  if (crossing.role == Role::invasion) return exchange(crossing, crossing.index);
  if (crossing.role == Role::pressure) return two_fold_junction(crossing.place);
  if (crossing.role == Role::oscillation) {
    const Complex value = crossing.place.evaluation.spectrum[crossing.index];
    if (!(std::abs(value.imag()) > 100 * std::abs(value.real()))) return std::nullopt;
    return hopf_junction(crossing.place, std::abs(value.imag()));
  }
  if (crossing.role != Role::margin) return singular_junction(crossing);
  const Index species = crossing.index - std::ssize(rest.region().boundaries);
  if (species < 0) return boundary_equilibrium(crossing);
  if (rest.region().regime.charts[species] == Chart::per_capita) return exchange(crossing, species);
  Junction junction = junction_at(crossing.place, PointType::boundary_equilibrium, {Role::margin, crossing.index});
  junction.point.subject = rest.system().model().states[species].name + " = 0";
  junction.ending = "reaches " + junction.point.subject;
  // An epidemic's infected and recovered reach 0 together, and that is the branch point which has just been passed.
  junction.reported = !(std::abs(crossing.place.evaluation.value_of(Role::fold, 0)) <
                        1e-7 * spectral_radius(crossing.place.evaluation.spectrum));
  return junction;
}

std::vector<Place> both_ways(const Place& place) {
  std::vector<Place> arms;
  for (const Place& from : {place, place.reversed()}) {
    std::optional<Place> next;
    for (const double factor : {1.0, 0.1, 10.0})
      if (!next) next = step_from(from, factor * first_step(place));
    if (next && next->admissible()) arms.push_back(std::move(*next));
  }
  return arms;
}

Vector displacement(const System& system, const Solution& from, const Solution& to) {
  Vector way = Vector::Zero(1 + 2 * system.states());
  way[0] = (to.parameters[0] - from.parameters[0]) / system.parameter_scale(0, from.parameters[0]);
  for (Index i = 0; i < system.states(); ++i) {
    if (std::isnan(from.min[i] + to.min[i])) continue;
    const double size = std::max({system.typical(i), -from.min[i], from.max[i]});
    way[1 + 2 * i] = (to.min[i] - from.min[i]) / size;
    way[2 + 2 * i] = (to.max[i] - from.max[i]) / size;
  }
  return way;
}

std::string persistence(double arriving, double leaving) {
  return arriving * leaving > 0 ? "persistence" : arriving * leaving < 0 ? "nonsmooth_fold" : "";
}

}  // namespace regimap::continuation
