// Grazing and sliding bifurcations. Each is located on the side where the cycle has fewer arcs, as the zero of a
// margin; the arcs of the other side are found by following the model itself for one lap.
#include "analysis/continuation/equations/cycle.hpp"
#include "analysis/continuation/points/junction.hpp"
#include "analysis/continuation/regions/sides.hpp"

namespace regimap::continuation {
namespace {

using Where = Cycle::Watch::Where;

/// A cosine below this, at the end of an arc, means that the orbit only touches its boundary.
constexpr double kTouching = 1e-5;

bool touches_at_end(const Place& place, const Lap& lap, std::size_t arc) {
  const std::vector<Cycle::Watch>& watches = cycle_of(place).watches();
  for (Index i = 0; i < std::ssize(watches); ++i)
    if (watches[i].arc == arc && watches[i].where == Where::end && watches[i].boundary == lap[arc].exit)
      return std::abs(place.evaluation.value_of(Role::margin, i)) < kTouching;
  return false;
}

bool changes_nothing(const Arc& arc, const Arc& next) {
  return arc.transitions.empty() && arc.region->field.formulas() == next.region->field.formulas();
}

/// Nothing if the model's own equations take no notice.
std::optional<PointType> classify(const Place& place, Index margin) {
  const Atlas& atlas = place.problem->atlas();
  const Lap lap = lap_of(place);
  const Cycle::Watch& watch = cycle_of(place).watches()[margin];
  const std::size_t before = (watch.arc + lap.size() - 1) % lap.size();
  const Arc &arc = lap[watch.arc], &previous = lap[before], &next = lap[(watch.arc + 1) % lap.size()];
  const Region& region = *arc.region;
  const Boundary& boundary = region.boundaries[watch.boundary];
  const Vector& site = place.evaluation.sites[margin];
  const bool silent = !boundary.ends_sliding && is_silent(atlas, region, boundary, site);

  if (watch.where == Where::inside) {
    if (boundary.ends_sliding) return PointType::adding_sliding;
    if (silent) return std::nullopt;
    const Region& other = atlas.region(beyond(atlas, region.regime, boundary, site));
    const bool pushed_back = boundary.side * approach(atlas, other, other.guards, boundary.surface, site) < -kTouching;
    return pushed_back && !triggers_transition(atlas, region, boundary, site) ? PointType::grazing_sliding
                                                                              : PointType::grazing;
  }
  if (watch.where == Where::end) {
    if (changes_nothing(arc, next)) return std::nullopt;
    if (arc.ends_on[watch.boundary]) return boundary.ends_sliding ? PointType::adding_sliding : PointType::grazing;
    return silent ? std::nullopt : std::optional(PointType::border_collision);
  }
  if (changes_nothing(previous, arc)) return std::nullopt;
  if (touches_at_end(place, lap, before))
    return boundary.ends_sliding ? PointType::grazing_sliding : PointType::grazing;
  if (silent) return std::nullopt;
  const bool arrives =
      previous.transitions.empty() && previous.region->boundaries[previous.exit.value()].surface == boundary.surface;
  return !arrives                ? PointType::border_collision
         : boundary.ends_sliding ? PointType::switching_sliding
                                 : PointType::crossing_sliding;
}

/// Turns the tangent away from the nearest zero of a margin or a size.
std::optional<Place> facing_away(const Place& place) {
  // No longer than the least depth of a successor, so that the step stays about the zero that is nearest.
  constexpr double kPeek = 1e-6;
  const std::optional<Place> next = step_from(place, kPeek);
  if (!next) return std::nullopt;
  double fastest = 0;
  for (std::size_t i = 0; i < place.evaluation.tests.size(); ++i) {
    const Test& test = place.evaluation.tests[i];
    if (test.role > Role::size || !test.significant()) continue;
    const double growth = next->evaluation.tests[i].value / test.value - 1;
    if (std::abs(growth) > std::abs(fastest)) fastest = growth;
  }
  return fastest < 0 ? place.reversed() : place;
}

/// False for a lap that has lost the arc between two surfaces, and so starts an arc off the one that it should lie on.
bool is_joined_up(const Place& place) {
  const Atlas& atlas = place.problem->atlas();
  // Leaves room for the error of Newton's method.
  constexpr double kOffSurface = 100 * kOnSurface;
  for (const Arc& arc : lap_of(place)) {
    const Vector clearances = atlas.clearances(arc.region->margins, arc.nodes.front().point, arc.region->regime.charts);
    for (Index i = 0; i < clearances.size(); ++i)
      if (arc.starts_on[i] && std::abs(clearances[i]) > kOffSurface) return false;
  }
  return true;
}

/// The model's own cycle next to a solution that may have run beyond a margin, unless it has the arcs that `arrived`.
std::optional<Place> true_cycle(std::optional<Place> place, const Solution& point, const std::string& arrived) {
  // Twice a usual step. A cycle further off belongs to another branch.
  constexpr double kNextTo = 0.1;
  if (!place) return std::nullopt;
  const Atlas& atlas = place->problem->atlas();
  if (!place->admissible() || !is_joined_up(*place)) {
    const auto [start, regime] = point_on(atlas, lap_of(*place), 0.5);
    std::optional<Lap> lap = trace_lap(atlas, start, regime, place->evaluation.solution.period);
    if (!lap) return std::nullopt;
    const auto cycle = shoot(atlas, std::move(*lap), &point);
    place = cycle->key() == arrived ? std::nullopt : correct_nearest(cycle, cycle->unknowns());
  }
  if (!place || !place->admissible() || place->problem->key() == arrived) return std::nullopt;
  return displacement(atlas, point, place->evaluation.solution).norm() < kNextTo ? facing_away(*place) : std::nullopt;
}

/// The first solution beyond the zero of a margin at `point`.
std::optional<Place> successor(const Place& point, Condition condition, const std::string& arrived) {
  const Solution& solution = point.evaluation.solution;
  // Values of the margin, on either side. Too deep passes a second change of arcs, and too shallow is lost in the
  // error.
  constexpr std::array kDepths{1e-4, -1e-4, 1e-5, -1e-5, 1e-6, -1e-6, 1e-3, -1e-3};
  // If the equations are singular at the point, Newton's method has to start away from it, by these arclengths.
  constexpr std::array kLeaps{3e-3, -3e-3, 1e-2, -1e-2};
  for (const double depth : kDepths) {
    if (depth > 0 && point.problem->key() == arrived) continue;
    if (auto onward = true_cycle(locate(point.problem, point.unknowns, {condition.role, condition.index, depth}),
                                 solution, arrived))
      return onward;
  }
  for (const double length : kLeaps)
    if (auto onward = true_cycle(step_from(point, length), solution, arrived)) return onward;
  return std::nullopt;
}

/// The margin that is zero on a cycle as it stands. It serves where the cycle is one of a family, as for a block that
/// friction holds anywhere, so that Newton's method is of no use.
std::optional<Crossing> margin_at_hand(const std::shared_ptr<const Cycle>& cycle) {
  // Without a correction the lap must close to the error of its integration, and the margin be as small as on a
  // surface.
  constexpr double kCloses = 1e-8, kZeroMargin = 2 * kOnSurface;
  const Vector unknowns = cycle->unknowns();
  const std::optional<Evaluation> evaluation = cycle->evaluate(unknowns, true);
  if (!evaluation || !(evaluation->residual.norm() < kCloses)) return std::nullopt;
  for (const Test& test : evaluation->tests)
    if (test.role == Role::margin && test.index < std::ssize(cycle->watches()) && std::abs(test.value) < kZeroMargin)
      return Crossing{Role::margin,
                      test.index,
                      {cycle, unknowns, Vector::Unit(unknowns.size(), unknowns.size() - 2), *evaluation, {}}};
  return std::nullopt;
}

/// The zero of a margin of the simpler `lap` that lies next to `place`.
std::optional<Crossing> meeting_point(const Place& place, const std::optional<Lap>& lap) {
  // The zero is within ten times the distance at which a short arc is reported; its margin may be ten times as steep.
  constexpr double kNearby = 0.02, kSmallMargin = 0.2;
  // Locating a zero is costly, so once one is found only the smallest few margins are tried.
  constexpr std::size_t kMostTried = 6;
  // Zeros no further apart than this are twins on a symmetric cycle, of which the first is kept.
  constexpr double kTie = 1e-9;
  if (!lap) return std::nullopt;
  const Atlas& atlas = place.problem->atlas();
  const auto cycle = shoot(atlas, *lap, &place.evaluation.solution);
  const std::optional<Place> near = correct_nearest(cycle, cycle->unknowns());
  const Vector guess = near ? near->unknowns : cycle->unknowns();
  const std::optional<Evaluation> evaluation = near ? near->evaluation : cycle->evaluate(guess, true);
  if (!evaluation) return std::nullopt;
  std::vector<std::pair<double, Index>> margins;
  for (const Test& test : evaluation->tests)
    if (test.role == Role::margin && test.index < std::ssize(cycle->watches()) && std::abs(test.value) < kSmallMargin)
      margins.emplace_back(std::abs(test.value), test.index);
  std::sort(margins.begin(), margins.end());
  // Margins differ in their slopes, so the smallest need not be the first to vanish.
  std::optional<Crossing> nearest;
  double least = kNearby;
  for (std::size_t i = 0; i < margins.size() && (i < kMostTried || !nearest); ++i) {
    std::optional<Place> found = locate(cycle, guess, {Role::margin, margins[i].second});
    if (!found || !is_joined_up(*found)) continue;
    const double distance = displacement(atlas, place.evaluation.solution, found->evaluation.solution).norm();
    if (distance < least - kTie) nearest = {Role::margin, margins[i].second, std::move(*found)};
    least = std::min(least, distance);
  }
  return nearest ? nearest : margin_at_hand(cycle);
}

/// Where the short arcs of a cycle vanish. Several may do so at once, by symmetry or where two surfaces meet.
std::optional<Crossing> without_short_arcs(const Crossing& crossing) {
  const Lap lap = lap_of(crossing.place), change = cycle_of(crossing.place).lap(crossing.place.tangent);
  const auto pace = [&](std::size_t arc) { return -change[arc].duration() / lap[arc].duration(); };
  std::vector<bool> tried;
  // An arc that shrinks more slowly may vanish at the same point with another power of the distance, or a little later.
  constexpr std::array kSharesOfPace{0.95, 0.3};
  for (const double share : kSharesOfPace) {
    std::vector<bool> dropped(lap.size());
    for (std::size_t arc = 0; arc < lap.size(); ++arc) dropped[arc] = pace(arc) > share * pace(crossing.index);
    if (dropped == tried) break;
    if (std::optional<Crossing> found = meeting_point(crossing.place, without_arcs(lap, dropped))) return found;
    tried = dropped;
  }
  return std::nullopt;
}

/// Where the impacts of a cycle have become mere touches.
std::optional<Crossing> without_soft_impacts(const Place& place) {
  const Lap lap = lap_of(place);
  std::vector<bool> dropped;
  for (std::size_t arc = 0; arc < lap.size(); ++arc)
    dropped.push_back(!lap[arc].transitions.empty() && touches_at_end(place, lap, arc));
  if (std::count(dropped.begin(), dropped.end(), true) == 0) return std::nullopt;
  return meeting_point(place, without_jumps(lap, dropped));
}

}  // namespace

std::optional<Junction> change_of_arcs(const Crossing& crossing, const Solution& before) {
  const Atlas& atlas = crossing.place.problem->atlas();
  const Index species = crossing.index - std::ssize(cycle_of(crossing.place).watches());
  if (crossing.role == Role::margin && species >= 0) {
    Junction junction = junction_at(crossing.place, PointType::grazing, {Role::margin, crossing.index});
    junction.point.subject = atlas.model().states[species].name + " = 0";
    junction.ending = "reaches " + junction.point.subject;
    return junction;
  }
  const std::optional<Crossing> simpler =
      crossing.role == Role::size ? without_short_arcs(crossing) : without_soft_impacts(crossing.place);
  if (!simpler && crossing.role == Role::size) return std::nullopt;
  const Crossing& meeting = simpler ? *simpler : crossing;
  const Place& place = meeting.place;
  const Index margin = meeting.index;
  if (place.evaluation.sites[margin].size() == 0) return std::nullopt;

  const Cycle& cycle = cycle_of(place);
  const Cycle::Watch& watch = cycle.watches()[margin];
  const std::optional<PointType> type = classify(place, margin);
  Junction junction = junction_at(place, type.value_or(PointType::border_collision), {meeting.role, margin});
  junction.reported = type.has_value();
  junction.point.subject = atlas.surfaces()[lap_of(place)[watch.arc].region->boundaries[watch.boundary].surface].name;
  const std::vector<double> site = atlas.state(place.evaluation.sites[margin], cycle.charts());
  std::vector<double>& state = junction.point.solution.state;
  for (std::size_t i = 0; i < state.size(); ++i)
    if (!std::isnan(state[i])) state[i] = site[i];
  if (atlas.forced()) junction.point.solution.time = place.evaluation.sites[margin][atlas.time()];
  junction.point.solution.mode = lap_of(place)[watch.arc].region->regime.mode;
  junction.ending = "meets " + junction.point.subject + ", and no cycle was found beyond";
  junction.onward = successor(place, junction.condition, crossing.place.problem->key());
  if (!junction.onward) return junction;
  const double arriving = place.parameter(0) - before.parameters[0];
  const double leaving = junction.onward->parameter(0) - place.parameter(0);
  // A family of neutral cycles lies on neither side: its parameter moves only by the error of a point, times a hundred.
  constexpr double kNoMove = 1e-11;
  if (std::min(std::abs(arriving), std::abs(leaving)) > kNoMove * atlas.parameter_scale(0, place.parameter(0)))
    junction.point.detail = persistence(arriving, leaving);
  return junction;
}

}  // namespace regimap::continuation
