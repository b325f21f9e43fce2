#include "analysis/continuation/points/loops.hpp"

#include <fmt/core.h>

#include "analysis/continuation/equations/homoclinic.hpp"
#include "analysis/continuation/equations/rest.hpp"

namespace regimap::continuation {
namespace {

/// A cycle lingers where, at its speed there, a whole period would take it less than this share of its way round.
constexpr double kLingering = 0.05;
/// A loop is the limit of a cycle only if their extents and parameters are this close.
constexpr double kNearLoop = 0.05;
/// A branch is followed until its parameter is this close to that of its homoclinic orbit.
constexpr double kAtLoop = 1e-6;
/// Near a saddle-focus it turns back and forth for ever (Shilnikov), with ever closer folds and doublings.
constexpr int kMostTurns = 3;
/// The period grows by this factor between two attempts.
constexpr double kPatience = 1.15;

/// A point of a cycle, and the share of the way round that its speed would cover in a period.
struct Spot {
  std::size_t node = 0;
  double share = 0, pace = 0;
};

/// The slowest point of each shot, by the states as the user wrote them; the slowest of all comes first.
std::vector<Spot> slow_spots(const Place& place) {
  const Atlas& atlas = place.problem->atlas();
  const Solution& solution = place.evaluation.solution;
  const std::vector<Flight>& flights = *place.evaluation.flights;
  std::vector<Spot> spots;
  double length = 0;
  for (std::size_t node = 0; node < flights.size(); ++node) {
    const Flight& flight = flights[node];
    Vector reading(flight.region->watch.outputs().size());
    Spot slowest{node, 0, std::numeric_limits<double>::infinity()};
    double before = 0;
    for (const double share : flight.samples(2, solution.period)) {
      flight.region->watch(flight.at(share).data(), reading.data());
      double speed = 0;
      for (Index i = 0; i < atlas.states(); ++i)
        if (!std::isnan(solution.state[i]))
          speed = std::hypot(speed, reading[reading.size() - atlas.states() + i] /
                                        std::max(atlas.size(i, solution.min[i]), atlas.size(i, solution.max[i])));
      length += speed * (share - before) * flight.duration;
      before = share;
      if (speed < slowest.pace) slowest = {node, share, speed};
    }
    spots.push_back(slowest);
  }
  for (Spot& spot : spots) spot.pace *= solution.period / length;
  std::erase_if(spots, [](const Spot& spot) { return !(spot.pace < kLingering); });
  std::sort(spots.begin(), spots.end(), [](const Spot& a, const Spot& b) { return a.pace < b.pace; });
  return spots;
}

/// The equations of a rest point in the region of a spot, with the spot as a guess.
struct Guess {
  std::shared_ptr<const Rest> rest;
  Vector unknowns;
  Solution spot;
};

Guess rest_at(const Place& place, const Spot& spot) {
  const Atlas& atlas = place.problem->atlas();
  const Flight& flight = (*place.evaluation.flights)[spot.node];
  Regime regime = flight.region->regime;
  Solution here = place.evaluation.solution;
  here.state = here.min = here.max = atlas.state(flight.at(spot.share), regime.charts);
  // The rest point may lack a species that the cycle has.
  std::replace(regime.charts.begin(), regime.charts.end(), Chart::logarithm, Chart::plain);
  const Vector point = atlas.point(here.state, regime.charts, here.parameters);
  const auto rest = std::make_shared<const Rest>(atlas, regime, point);
  return {rest, rest->unknowns(point), here};
}

std::optional<Place> saddle_at(const Place& place, const Spot& spot) {
  const Guess guess = rest_at(place, spot);
  std::optional<Place> found = correct_in_place(guess.rest, guess.unknowns);
  if (!found || displacement(guess.rest->atlas(), guess.spot, found->evaluation.solution).norm() > kNearLoop)
    return std::nullopt;
  const Spectrum& spectrum = found->evaluation.spectrum;
  const bool attracts = !spectrum.empty() && (spectrum.back().real() < 0 || guess.rest->region().regime.slides());
  return attracts && spectrum.front().real() > 0 ? found : std::nullopt;
}

Junction loop_junction(const Place& place, PointType type, Condition condition, const char* what) {
  Junction junction = junction_at(place, type, condition);
  junction.endless = true;
  junction.ending = fmt::format("{}, at {}", kEndlessPeriod, what);
  return junction;
}

/// "saddle_focus" if orbits near the saddle spiral in or out along its leading eigenvalues.
std::string saddle_type(const Spectrum& eigenvalues) {
  const auto last_unstable =
      std::partition_point(eigenvalues.begin(), eigenvalues.end(), [](Complex value) { return value.real() > 0; });
  const bool spirals = (last_unstable != eigenvalues.end() && last_unstable->imag() != 0) ||
                       (last_unstable != eigenvalues.begin() && last_unstable[-1].imag() != 0);
  return spirals ? "saddle_focus" : "saddle";
}

std::optional<Junction> homoclinic_ahead(const Place& place, const Spot& spot) {
  if (!saddle_at(place, spot)) return std::nullopt;
  const std::optional<Place> loop = homoclinic_near(place, spot.node, spot.share);
  if (!loop ||
      displacement(place.problem->atlas(), place.evaluation.solution, loop->evaluation.solution).norm() > kNearLoop)
    return std::nullopt;
  Junction junction = loop_junction(*loop, PointType::homoclinic, {}, "a homoclinic orbit");
  junction.point.solution.parameters[1] = place.parameter(1);
  junction.point.detail = saddle_type(junction.point.solution.spectrum);
  junction.is_curve = true;
  return junction;
}

/// Before a fold on the cycle, the period goes as the inverse square root of the distance to it. A cycle that only
/// passes near the fold does not keep to that law.
std::optional<Junction> fold_ahead(const Place& place, const Spot& spot, const std::vector<Solution>& path) {
  constexpr double kLawError = 0.15;
  const Solution& now = path.back();
  const auto earlier =
      std::find_if(path.rbegin(), path.rend(), [&](const Solution& one) { return 2 * one.period < now.period; });
  if (earlier == path.rend()) return std::nullopt;
  const Guess guess = rest_at(place, spot);
  const std::optional<Place> fold = locate(guess.rest, guess.unknowns, {Role::fold});
  if (!fold || !fold->admissible() ||
      displacement(guess.rest->atlas(), guess.spot, fold->evaluation.solution).norm() > kNearLoop)
    return std::nullopt;
  const double nearer = (earlier->parameters[0] - fold->parameter(0)) / (now.parameters[0] - fold->parameter(0));
  if (!(std::abs(std::sqrt(nearer) * earlier->period / now.period - 1) < kLawError)) return std::nullopt;
  Junction junction = loop_junction(*fold, PointType::fold, {Role::fold}, "a fold on the cycle");
  junction.point.detail = "on_cycle";
  junction.arms = both_ways(*fold);
  return junction;
}

}  // namespace

std::optional<Junction> LoopSearch::after_step(const Place& place, const std::vector<Solution>& path) {
  const Atlas& atlas = place.problem->atlas();
  const Solution& now = path.back();
  if (atlas.forced() || path.size() < 3) return std::nullopt;
  const Solution &before = path.end()[-2], &earlier = path.end()[-3];
  if (!(now.period > before.period)) {
    *this = {};
    return std::nullopt;
  }
  if (!ahead_ && now.period > next_period_) {
    next_period_ = kPatience * now.period;
    const std::vector<Spot> spots = slow_spots(place);
    if (spots.empty()) return std::nullopt;
    ahead_ = homoclinic_ahead(place, spots.front());
    if (!ahead_) return fold_ahead(place, spots.front(), path);
  }
  if (!ahead_) return std::nullopt;
  if ((now.parameters[0] - before.parameters[0]) * (before.parameters[0] - earlier.parameters[0]) < 0) ++turns_;
  const Vector way = displacement(atlas, now, ahead_->point.solution);
  if (way.norm() > 2 * kNearLoop) *this = {};
  // In a spiral the parameter passes that of the loop again and again, so it must also have all but stopped.
  constexpr double kStopped = 10 * kAtLoop;
  const bool settled = std::abs(way[0]) < kAtLoop && std::abs(displacement(atlas, now, earlier)[0]) < kStopped;
  return settled || turns_ > kMostTurns ? ahead_ : std::nullopt;
}

std::optional<Junction> LoopSearch::at_standstill(const Place& place) const {
  if (ahead_ || place.problem->atlas().forced()) return ahead_;
  const std::vector<Spot> spots = slow_spots(place);
  std::vector<Solution> saddles;
  for (const Spot& spot : spots) {
    const std::optional<Place> saddle = saddle_at(place, spot);
    const auto is_same = [&](const Solution& known) {
      return coincide(place.problem->atlas(), known, saddle->evaluation.solution);
    };
    if (saddle && std::none_of(saddles.begin(), saddles.end(), is_same)) saddles.push_back(saddle->evaluation.solution);
  }
  if (saddles.empty()) return std::nullopt;
  if (saddles.size() == 1)
    if (std::optional<Junction> junction = homoclinic_ahead(place, spots.front())) return junction;
  // This cycle, whose parameter no longer moves, stands for the loop; so does its curve at a fixed period.
  const Condition condition{Role::period, 0, std::log(place.evaluation.solution.period)};
  Junction junction = saddles.size() == 1
                          ? loop_junction(place, PointType::homoclinic, condition, "a homoclinic orbit")
                          : loop_junction(place, PointType::heteroclinic, condition, "a ring of saddles");
  junction.point.detail = "approximate";
  return junction;
}

}  // namespace regimap::continuation
