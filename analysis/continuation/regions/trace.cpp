// The arcs of an orbit, as the engine follows the whole model through its events.
#include "analysis/continuation/regions/integration.hpp"
#include "analysis/continuation/regions/lap.hpp"
#include "analysis/continuation/regions/sides.hpp"

namespace regimap::continuation {
namespace {

constexpr std::size_t kMostArcs = 400;
constexpr int kStepsPerNode = 8;
/// A first arc shorter than this share of the period only makes up for a start that is not quite on its surface.
constexpr double kNegligibleShare = 1e-9;
/// The engine locates an event far better than this clearance.
constexpr double kAtBoundary = 1e-7;

/// A transition whose condition holds at the start has fired before it.
Orbit orbit_at(const Atlas& atlas, const Vector& point, const Regime& regime) {
  const System& system = atlas.integration().system;
  std::vector<double> cell = atlas.cell(point[atlas.parameter(0)], point[atlas.parameter(1)]);
  const std::vector<double> state = atlas.state(point, regime.charts);
  std::copy(state.begin(), state.end(), cell.end() - atlas.states());
  Orbit orbit(system, cell);
  for (Index i = 0; i < atlas.states(); ++i) {
    if (regime.charts[i] == Chart::logarithm && has(system.logarithmic, i)) orbit.state()[i] = point[i];
    if (!has(system.species, i)) orbit.scale(i) = atlas.typical(i);
  }
  orbit.t() = point[atlas.time()];
  orbit.mode() = static_cast<double>(regime.mode);
  for (std::size_t surface = 0; surface < regime.sides.size(); ++surface) {
    orbit.side(surface) = regime.sides[surface] < 0 ? -1 : 1;
    orbit.level(surface) = regime.levels[surface];
  }
  orbit.armed = 0;
  return orbit;
}

class ArcRecorder : public Observer {
 public:
  ArcRecorder(const Atlas& atlas, Vector start, const Regime& regime)
      : atlas_(atlas), end_(std::move(start)), regime_(regime) {}

  std::vector<Event> events;
  Lap arcs;
  bool sticks = false;  ///< after endless impacts, which no lap can list
  const Vector& end() const { return end_; }

  void step(const Orbit& orbit, const Piece& piece) override {
    sticks = sticks || orbit.system().motions[orbit.motion].sticks;
    if (sticks || !(piece.duration > 0) || arcs.size() > kMostArcs) return;
    const Region& region = atlas_.region(regime_of(orbit));
    const Vector start = point_of(orbit, piece.t, [&](Index i) { return piece.coefficient(i, 0); });
    std::vector<Index> transitions;
    for (const Event& event : events)
      if (event.kind == EventKind::transition) transitions.push_back(static_cast<Index>(event.index));
    events.clear();
    if (arcs.empty() || !transitions.empty() || region.identity != arcs.back().region->identity) {
      if (!arcs.empty()) close(arcs.back(), std::move(transitions));
      arcs.push_back(arc_from(atlas_, region, start));
      steps_ = 0;
    } else if (++steps_ % kStepsPerNode == 0) {
      arcs.back().nodes.push_back({start, 0});
    }
    arcs.back().nodes.back().duration += piece.duration;
    end_ = point_of(orbit, orbit.t(), [&](Index i) { return orbit.state()[i]; });
  }

 private:
  template <class Working>
  Vector point_of(const Orbit& orbit, double t, Working working) const {
    Vector point = end_;
    for (Index i = 0; i < atlas_.states(); ++i) {
      const Chart chart = regime_.charts[i];
      const double value = orbit.natural(i, working(i));
      if (chart == Chart::logarithm) point[i] = has(orbit.system().logarithmic, i) ? working(i) : std::log(value);
      if (chart == Chart::plain) point[i] = value;
    }
    point[atlas_.time()] = t;
    return point;
  }

  Regime regime_of(const Orbit& orbit) const {
    Regime regime = regime_;
    regime.mode = static_cast<std::size_t>(orbit.mode());
    for (Index surface = 0; surface < std::ssize(regime.sides); ++surface) {
      regime.levels[surface] = orbit.inputs()[orbit.system().piecewise.level_input(surface)];
      const auto side = static_cast<int>(orbit.side(surface));
      set_side(atlas_, regime, surface, side == 0 ? kLying : side);
    }
    const Motion& motion = orbit.system().motions[orbit.motion];
    regime.order = std::max(motion.order, 1);
    for (const std::size_t surface : motion.named.empty() ? motion.held : motion.named)
      if (surface < regime.sides.size()) regime.sides[surface] = 0;
    return regime;
  }

  /// Of the boundaries that the arc has reached, its exit is the one that it meets most squarely.
  void close(Arc& arc, std::vector<Index> transitions) const {
    const Region& region = *arc.region;
    const Vector clearances = atlas_.clearances(region.margins, end_, region.regime.charts);
    std::pair<double, double> best{kInfinity, 0};
    for (Index i = 0; i < clearances.size(); ++i) {
      const std::pair rank{std::max(std::abs(clearances[i]), kAtBoundary),
                           approach(atlas_, region, region.margins, i, end_)};
      if (rank < best) arc.exit = i;
      best = std::min(best, rank);
      arc.ends_on[i] = std::abs(clearances[i]) <= kOnSurface;
    }
    if (arc.exit) arc.ends_on[*arc.exit] = true;
    arc.transitions = std::move(transitions);
  }

  const Atlas& atlas_;
  Vector end_;
  const Regime& regime_;
  int steps_ = 0;
};

Task<bool> follow(Request& request, Orbit& orbit, Leg& leg, Halt& halt) {
  halt = begin(orbit, leg).value_or(Halt::arrived);
  if (halt == Halt::arrived) halt = co_await request.follow(orbit, leg);
  co_return true;
}

}  // namespace

std::optional<Trace> trace(const Atlas& atlas, Vector point, const Regime& regime, double duration, double period) {
  if (!point.allFinite() || !(duration > 0)) return std::nullopt;
  point[atlas.pull()] = 1 / period;
  for (const Index surface : regime.held()) point = onto_surface(atlas, regime, surface, point);
  Orbit orbit = orbit_at(atlas, point, regime);
  ArcRecorder recorder(atlas, point, regime);
  Leg leg;
  leg.until = orbit.t() + duration;
  leg.last_step = kMostSteps;
  leg.tolerance = kTolerance;
  leg.observer = &recorder;
  leg.events = &recorder.events;
  Halt halt = Halt::arrived;
  atlas.integration().driver->run(
      1, [&](std::size_t, Request& request) { return follow(request, orbit, leg, halt); }, nullptr);
  Lap& arcs = recorder.arcs;
  if (halt != Halt::arrived || recorder.sticks || arcs.empty() || arcs.size() > kMostArcs ||
      !recorder.end().allFinite() ||
      !std::all_of(arcs.begin(), arcs.end() - 1, [](const Arc& arc) { return arc.exit.has_value(); }))
    return std::nullopt;
  if (arcs.size() > 1 && arcs.front().transitions.empty() && arcs.front().duration() < kNegligibleShare * period)
    arcs.erase(arcs.begin());
  return Trace{std::move(arcs), recorder.end()};
}

}  // namespace regimap::continuation
