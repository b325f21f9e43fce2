#include "analysis/continuation/points/junction.hpp"

#include "analysis/continuation/equations/rest.hpp"
#include "analysis/continuation/regions/sides.hpp"

namespace regimap::continuation {
namespace {

/// In arclength: far enough from a junction for Newton's method to be regular and for a margin to show its sign.
/// Cycles need more room, since they are known less accurately.
double first_step(const Place& place) {
  constexpr double kFromCycle = 1e-3, kFromRest = 1e-4;
  return place.problem->kind() == SolutionKind::cycle ? kFromCycle : kFromRest;
}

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
  const Atlas& atlas = place.problem->atlas();
  const auto rest = std::make_shared<Rest>(atlas, regime, point);
  if (rest->live().empty() && !rest->has_absent_species()) return {};
  const std::optional<Place> same = correct_nearest(rest, rest->unknowns(point));
  // Well above the error of a located point, and well below a first step.
  constexpr double kSamePoint = 1e-6;
  if (!same || displacement(atlas, place.evaluation.solution, same->evaluation.solution).norm() > kSamePoint) return {};
  return both_ways(*same);
}

/// A species appears on, or vanishes from, the rest point of the others.
Junction exchange(const Crossing& crossing, Index species) {
  const Rest& rest = rest_of(crossing.place);
  Junction junction = junction_at(crossing.place, PointType::branch, {crossing.role, crossing.index});
  Solution& solution = junction.point.solution;
  solution.state[species] = solution.min[species] = solution.max[species] = 0;
  junction.point.subject = rest.atlas().model().states[species].name;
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
  const Atlas& atlas = rest.atlas();
  const Region& region = rest.region();
  const Boundary& boundary = region.boundaries[crossing.index];
  Junction junction = junction_at(place, PointType::boundary_equilibrium, {Role::margin, crossing.index});
  junction.point.subject = atlas.surfaces()[boundary.surface].name;
  junction.ending = (boundary.ends_sliding ? "leaves " : "reaches ") + junction.point.subject;
  Vector point = rest.point(place.unknowns);
  if (triggers_transition(atlas, region, boundary, point)) {
    junction.ending += ", where a transition fires";
    return junction;
  }

  // Where the field is continuous the same point is at rest beyond the surface too; elsewhere it starts to slide.
  junction.arms = arms_in(beyond(atlas, region.regime, boundary, point), point, place);
  if (rest.silently_beyond(crossing.index, place.unknowns) && !junction.arms.empty()) {
    junction.reported = false;
    junction.onward = junction.arms.front();
    junction.arms.clear();
    return junction;
  }
  if (junction.arms.empty() && !boundary.ends_sliding) {
    point[atlas.share(boundary.surface)] = boundary.side > 0 ? 0 : 1;
    junction.arms = arms_in(sliding_along(atlas, region.regime, boundary), point, place);
  }
  const Index column = place.unknowns.size() - 2;
  if (junction.arms.size() == 1)
    junction.point.detail = persistence(place.tangent[column], junction.arms.front().parameter(0) - place.parameter(0));
  std::vector<Place> rest_points = both_ways(place);
  rest_points.insert(rest_points.end(), junction.arms.begin(), junction.arms.end());
  for (Place& cycle : cycles_born_at(place, boundary, rest_points)) junction.arms.push_back(std::move(cycle));
  return junction;
}

/// The branch point of rest points that is as good as at `place`, with the same tangent.
std::optional<Place> branch_point_at(const Place& place) {
  std::optional<Place> found = locate(place.problem, place.unknowns, {Role::branching});
  if (!found || displacement(place.problem->atlas(), place.evaluation.solution, found->evaluation.solution).norm() >
                    first_step(place))
    return std::nullopt;
  found->tangent = place.tangent;
  return found;
}

/// A species that is not a factor of its own equation reaches zero.
Junction at_floor(const Crossing& crossing, Index species) {
  const Rest& rest = rest_of(crossing.place);
  const Atlas& atlas = rest.atlas();
  const Index boundaries = std::ssize(rest.region().boundaries);
  // An epidemic's recovered reach 0 together with its infected, which are then zero but for the error of the point.
  constexpr double kAlsoZero = 1e-7;
  for (Index other = 0; other < atlas.states(); ++other)
    if (rest.region().regime.charts[other] == Chart::per_capita &&
        std::abs(crossing.place.evaluation.value_of(Role::margin, boundaries + other)) < kAlsoZero)
      return exchange({Role::margin, boundaries + other, crossing.place}, other);
  const std::string& name = atlas.model().states[species].name;
  // If its absence lasts, a branch without it crosses here, and no boundary is involved.
  if (const std::optional<Place> point = branch_point_at(crossing.place)) {
    Junction junction = singular_junction({Role::branching, 0, *point});
    junction.passes = false;
    junction.point.subject = name;
    junction.ending = name + " dies out";
    return junction;
  }
  Junction junction = junction_at(crossing.place, PointType::boundary_equilibrium, {Role::margin, crossing.index});
  junction.point.subject = name + " = 0";
  junction.ending = "reaches " + junction.point.subject;
  return junction;
}

/// Whether both arms leave a branch point on the same side of it, and equally fast.
bool is_pitchfork(const Place& place, const std::vector<Place>& arms) {
  constexpr double kAsymmetry = 0.1;
  if (arms.size() != 2) return false;
  const double first = arms[0].parameter(0) - place.parameter(0), second = arms[1].parameter(0) - place.parameter(0);
  return std::abs(first - second) < kAsymmetry * std::abs(first);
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
  const Index column = crossing.place.unknowns.size() - 2;
  const bool cycle = crossing.place.problem->kind() == SolutionKind::cycle;
  // At a fold the parameter's share of the tangent is zero, to the square root of the noise of the test.
  constexpr double kUpright = 1e-4;
  const bool turns = std::abs(crossing.place.tangent[column]) <
                     kUpright * crossing.place.problem->scale(crossing.place.unknowns)[column];
  // The arms of a pitchfork turn back at it too.
  const std::optional<Place> crossed =
      crossing.role == Role::fold && !cycle ? branch_point_at(crossing.place) : std::nullopt;
  const Place& place = crossed ? *crossed : crossing.place;
  const bool fold = crossing.role == Role::fold && turns && !crossed;
  const PointType type = !fold ? PointType::branch : cycle ? PointType::cycle_fold : PointType::fold;
  Junction junction = junction_at(place, type, {fold ? Role::fold : Role::branching});
  junction.passes = true;
  if (fold) return junction;
  junction.arms = both_ways(turned(place));
  if (is_pitchfork(place, junction.arms)) {
    junction.point.detail = "pitchfork";
    // Only a symmetry makes a pitchfork, and it takes one arm to the other.
    if (cycle) junction.arms.pop_back();
  }
  return junction;
}

std::optional<Junction> rest_junction(const Crossing& crossing) {
  const Rest& rest = rest_of(crossing.place);
  if (crossing.role == Role::invasion) return exchange(crossing, crossing.index);
  if (crossing.role == Role::pressure) return two_fold_junction(crossing.place);
  if (crossing.role == Role::oscillation) {
    const Complex value = crossing.place.evaluation.spectrum[crossing.index];
    // A real eigenvalue that crosses zero may have a small imaginary part by rounding, but not this many times its real
    // one.
    constexpr double kImaginary = 100;
    if (!(std::abs(value.imag()) > kImaginary * std::abs(value.real()))) return std::nullopt;
    return hopf_junction(crossing.place, std::abs(value.imag()));
  }
  if (crossing.role != Role::margin) return singular_junction(crossing);
  const Index species = crossing.index - std::ssize(rest.region().boundaries);
  if (species < 0) return boundary_equilibrium(crossing);
  return rest.region().regime.charts[species] == Chart::per_capita ? exchange(crossing, species)
                                                                   : at_floor(crossing, species);
}

std::vector<Place> both_ways(const Place& place) {
  // If the usual first step fails, the branch may bend too sharply for it, or still be too near the singularity.
  constexpr std::array kFactors{1.0, 0.1, 10.0};
  std::vector<Place> arms;
  for (const Place& from : {place, place.reversed()}) {
    std::optional<Place> next;
    for (const double factor : kFactors)
      if (!next) next = step_from(from, factor * first_step(place));
    if (next && next->admissible()) arms.push_back(std::move(*next));
  }
  return arms;
}

std::string persistence(double arriving, double leaving) {
  return arriving * leaving > 0 ? "persistence" : arriving * leaving < 0 ? "nonsmooth_fold" : "";
}

}  // namespace regimap::continuation
