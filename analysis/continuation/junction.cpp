#include "analysis/continuation/junction.hpp"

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
