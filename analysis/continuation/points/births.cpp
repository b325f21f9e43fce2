// Where a rest point gives birth to cycles: at a Hopf point, a two-fold or a boundary equilibrium.
#include <numbers>

#include "analysis/continuation/equations/cycle.hpp"
#include "analysis/continuation/equations/normal_form.hpp"
#include "analysis/continuation/points/junction.hpp"
#include "analysis/continuation/regions/sides.hpp"

namespace regimap::continuation {
namespace {

/// Relative to the sizes of the states: small enough for the linear terms to guide, large enough to stand out of the
/// integrator's error.
constexpr double kSmallCycle = 3e-3;

/// A rest point in the charts of the cycles round it.
struct Centre {
  Centre(const Rest& rest, const Vector& unknowns) : regime(rest.region().regime) {
    const Atlas& atlas = rest.atlas();
    state = atlas.state(rest.point(unknowns), regime.charts);
    regime.charts = atlas.charts_for(state, SolutionKind::cycle);
    point = atlas.point(state, regime.charts, {unknowns[unknowns.size() - 2], unknowns[unknowns.size() - 1]});
    sizes = atlas.scale(point, regime.charts);
  }

  /// An eigenvector in the `live` states as a wave in these coordinates, whose largest entry has the size of its state.
  Eigen::VectorXcd wave(const Eigen::VectorXcd& eigenvector, const std::vector<Index>& live) const {
    Eigen::VectorXcd entries = Eigen::VectorXcd::Zero(point.size());
    double largest = 0;
    for (Index i = 0; i < eigenvector.size(); ++i) {
      const Index which = live[i];
      entries[which] = eigenvector[i] / (regime.charts[which] == Chart::logarithm ? state[which] : 1);
      largest = std::max(largest, std::abs(entries[which]) / sizes[which]);
    }
    for (Complex& entry : entries) entry /= largest;
    return entries;
  }

  Vector displaced(const Eigen::VectorXcd& wave, double amplitude, double phase) const {
    Vector moved = point;
    for (Index i = 0; i < moved.size(); ++i) moved[i] += (wave[i] * std::polar(amplitude, phase)).real();
    return moved;
  }

  Regime regime;
  std::vector<double> state;
  Vector point, sizes;
};

/// The cycle that crosses the surface a little to either side of a two-fold, if both fields curve back to it.
std::optional<Place> small_crossing_cycle(const Rest& rest, const Vector& unknowns, double amplitude) {
  const Atlas& atlas = rest.atlas();
  Centre centre(rest, unknowns);
  const Index surface = centre.regime.held().front(), moving = atlas.states();
  centre.regime.sides[surface] = 1;
  Vector start = centre.point;
  const Vector velocity = atlas.region(centre.regime).field(start).head(moving);
  const double half_arc = amplitude / velocity.cwiseQuotient(centre.sizes.head(moving)).norm();
  start.head(moving) -= half_arc * velocity;
  // The upper field takes the share of the lap that it has in the pseudo-equilibrium.
  const double period = 2 * half_arc / rest.point(unknowns)[atlas.share(surface)];
  // The period is an estimate, and the trace must reach into the next lap.
  constexpr double kLaps = 1.3;
  std::optional<Trace> traced =
      trace(atlas, onto_surface(atlas, centre.regime, surface, start), centre.regime, kLaps * period, period);
  if (!traced || traced->arcs.size() < 3 || traced->arcs[1].region->regime.slides()) return std::nullopt;
  Lap lap(traced->arcs.begin(), traced->arcs.begin() + 2);
  const auto cycle = std::make_shared<Cycle>(atlas, lap, nullptr);
  for (Arc& arc : lap) arc.nodes.back().duration += period;
  return correct(cycle, cycle->unknowns(), cycle->unknowns(lap) - cycle->unknowns());
}

/// How the field of one side of a surface turns about a boundary equilibrium.
struct Swirl {
  double frequency = 0;
  Eigen::VectorXcd eigenvector;
  std::vector<Index> live;
};

/// The least damped, of either side.
std::optional<Swirl> swirl_at(const Rest& rest, const Vector& point, const Boundary& boundary) {
  const Atlas& atlas = rest.atlas();
  std::optional<Swirl> best;
  // A double real eigenvalue splits by the square root of its error, and makes no swirl.
  constexpr double kSplitting = 1e-6;
  double growth = -std::numeric_limits<double>::infinity();
  for (const int side : {1, -1}) {
    Regime regime =
        beyond(atlas, sliding_along(atlas, rest.region().regime, boundary), {boundary.surface, side, true}, point);
    std::replace(regime.charts.begin(), regime.charts.end(), Chart::per_capita, Chart::plain);
    const Matrix slopes = pick(atlas.region(regime).mixture.linearise(point).jacobian, rest.live(), rest.live());
    for (const Complex value : eigenvalues(slopes)) {
      if (!(value.imag() > kSplitting * std::abs(value)) || value.real() / value.imag() <= growth) continue;
      growth = value.real() / value.imag();
      best = {value.imag(), eigenvector(slopes, value), rest.live()};
    }
  }
  return best;
}

/// The first and the last stretch of an orbit that leads from one switch to another of the same kind. An unstable
/// cycle is nearer to the first.
std::vector<Lap> laps_within(const Lap& arcs) {
  std::vector<Lap> laps;
  for (auto first = arcs.begin() + 1; first < arcs.end(); ++first) {
    const auto again = std::find_if(first + 1, arcs.end(), [&](const Arc& arc) {
      return arc.region->key == first->region->key && arc.starts_on == first->starts_on;
    });
    if (again == arcs.end()) continue;
    laps.resize(std::min<std::size_t>(laps.size(), 1));
    laps.emplace_back(first, again);
  }
  return laps;
}

/// A cycle that is born at a boundary equilibrium grows in proportion to the parameter's distance from it. Returns it
/// with its tangent pointing away.
std::optional<Place> if_born_at(const Place& cycle, double birth) {
  constexpr double kProbe = 1e-4, kLawError = 0.4;
  const Place away =
      cycle.tangent[cycle.tangent.size() - 2] * (cycle.parameter(0) - birth) > 0 ? cycle : cycle.reversed();
  const std::optional<Place> next = step_from(away, kProbe);
  if (!next) return std::nullopt;
  const auto amplitude = [](const Place& place) { return place.evaluation.value_of(Role::size, Cycle::kAmplitude); };
  const double power = std::log(amplitude(*next) / amplitude(away)) /
                       std::log((next->parameter(0) - birth) / (away.parameter(0) - birth));
  return std::abs(power - 1) < kLawError ? std::optional(away) : std::nullopt;
}

}  // namespace

std::optional<Place> small_cycle(const Place& hopf, double frequency, double amplitude) {
  constexpr int kNodes = 4;
  const auto& rest = dynamic_cast<const Rest&>(*hopf.problem);
  const Atlas& atlas = rest.atlas();
  const Centre centre(rest, hopf.unknowns);
  const Eigen::VectorXcd wave = centre.wave(hopf_form(rest, hopf.unknowns, frequency).eigenvector, rest.live());
  Lap lap{arc_from(atlas, atlas.region(centre.regime), centre.point)};
  lap[0].starts_on = lap[0].ends_on;
  lap[0].nodes.assign(kNodes, {centre.point, 2 * std::numbers::pi / frequency / kNodes});
  const Lap at_rest = lap;
  for (int node = 0; node < kNodes; ++node)
    lap[0].nodes[node].point = centre.displaced(wave, amplitude, 2 * std::numbers::pi * node / kNodes);
  const auto cycle = std::make_shared<Cycle>(atlas, lap, nullptr);
  std::optional<Place> place = correct(cycle, cycle->unknowns(), cycle->unknowns() - cycle->unknowns(at_rest));
  return place && place->admissible() ? place : std::nullopt;
}

Junction two_fold_junction(const Place& place) {
  const auto& rest = dynamic_cast<const Rest&>(*place.problem);
  Junction junction = junction_at(place, PointType::two_fold, {Role::pressure});
  junction.passes = true;
  junction.point.subject = rest.atlas().surfaces()[rest.region().regime.held().front()].name;
  for (const double amplitude : {kSmallCycle, kSmallCycle / 10}) {
    std::optional<Place> cycle = small_crossing_cycle(rest, place.unknowns, amplitude);
    if (!cycle || !cycle->admissible()) continue;
    junction.point.detail = "pseudo_hopf";
    junction.arms.push_back(std::move(*cycle));
    break;
  }
  return junction;
}

Junction hopf_junction(const Place& place, double frequency) {
  const HopfForm form = hopf_form(dynamic_cast<const Rest&>(*place.problem), place.unknowns, frequency);
  Junction junction = junction_at(place, PointType::hopf, {Role::oscillation, 0, frequency});
  junction.passes = true;
  junction.point.frequency = frequency;
  const double coefficient = std::abs(form.balance) <= kCancelled ? 0 : form.lyapunov_coefficient;
  junction.point.lyapunov_coefficient = coefficient;
  junction.point.detail = coefficient < 0 ? "supercritical" : coefficient > 0 ? "subcritical" : "degenerate";
  for (const double amplitude : {kSmallCycle, kSmallCycle / 10, kSmallCycle / 100}) {
    std::optional<Place> cycle = small_cycle(place, frequency, amplitude);
    if (!cycle) continue;
    junction.arms.push_back(std::move(*cycle));
    break;
  }
  return junction;
}

/// Close to the point the model is piecewise linear, so its cycles, if it has any, differ only in size. Orbits from
/// several distances round each nearby rest point supply the guesses.
std::vector<Place> cycles_born_at(const Place& place, const Boundary& boundary, const std::vector<Place>& rest_points) {
  constexpr double kTurns = 5;
  const auto& rest = dynamic_cast<const Rest&>(*place.problem);
  const Atlas& atlas = rest.atlas();
  const std::optional<Swirl> swirl = swirl_at(rest, rest.point(place.unknowns), boundary);
  // The cycle's size is in proportion to the distance from the boundary, by a factor that is not known.
  constexpr std::array kSizes{0.3, 1.0, 3.0, 10.0};
  std::vector<Place> cycles;
  for (const Place& arm : rest_points) {
    const std::optional<Place> near = swirl ? step_from(arm, kSmallCycle) : std::nullopt;
    if (!near) continue;
    const Centre centre(dynamic_cast<const Rest&>(*near->problem), near->unknowns);
    const double period = 2 * std::numbers::pi / swirl->frequency;
    for (const double distance : kSizes) {
      const Vector start = centre.displaced(centre.wave(swirl->eigenvector, swirl->live), distance * kSmallCycle, 0);
      const std::optional<Trace> traced =
          trace(atlas, start, by_position(atlas, start, centre.regime, 0), kTurns * period, period);
      for (Lap& lap : traced ? laps_within(traced->arcs) : std::vector<Lap>{}) {
        const auto cycle = shoot(atlas, std::move(lap));
        std::optional<Place> found = correct_in_place(cycle, cycle->unknowns());
        const auto is_same = [&](const Place& known) {
          return (known.parameter(0) > place.parameter(0)) == (found->parameter(0) > place.parameter(0)) &&
                 known.problem->key() == cycle->key() &&
                 known.evaluation.solution.stable == found->evaluation.solution.stable;
        };
        if (!found || !found->admissible() || std::any_of(cycles.begin(), cycles.end(), is_same)) continue;
        if ((found = if_born_at(*found, place.parameter(0)))) cycles.push_back(std::move(*found));
      }
    }
  }
  return cycles;
}

}  // namespace regimap::continuation
