#include "analysis/continuation/regions/lap.hpp"

#include "analysis/continuation/regions/sides.hpp"

namespace regimap::continuation {
namespace {

/// Makes one arc of arc `index` and the next, which may be the first or itself.
void join(Lap& lap, std::size_t index) {
  Arc& arc = lap[index];
  if (lap.size() == 1) {
    arc.exit.reset();
    arc.transitions.clear();
    arc.starts_on = arc.ends_on = std::vector<bool>(arc.starts_on.size());
    return;
  }
  const auto next = lap.begin() + static_cast<Index>((index + 1) % lap.size());
  // The first arc's times and levels belong to the lap before, so its nodes would not fit.
  if (next == lap.begin()) {
    arc.nodes.back().duration += next->duration();
  } else {
    arc.nodes.insert(arc.nodes.end(), next->nodes.begin(), next->nodes.end());
  }
  arc.exit = next->exit;
  arc.transitions = next->transitions;
  // Further on, surfaces may matter that did not where this arc began.
  if (next->region->key != arc.region->key && arc.exit && arc.region->margins.formulas()[*arc.exit].is(1))
    arc.region = next->region;
  arc.ends_on = next->ends_on;
  lap.erase(next);
}

bool runs_on(const Lap& lap, std::size_t index) {
  const Region &region = *lap[index].region, &next = *lap[(index + 1) % lap.size()].region;
  return lap[index].transitions.empty() && region.regime.mode == next.regime.mode &&
         region.boundaries.size() == next.boundaries.size() && region.field.formulas() == next.field.formulas();
}

/// Joins each marked arc to the next where nothing happens between them.
void join_marked(Lap& lap, std::vector<bool> marked) {
  for (std::size_t index = 0; index < lap.size();) {
    if (!marked[index] || !runs_on(lap, index)) {
      ++index;
      continue;
    }
    const bool last = index + 1 == lap.size();
    join(lap, index);
    if (last) return;
    marked.erase(marked.begin() + static_cast<Index>(index));
  }
}

}  // namespace

double Arc::duration() const {
  double sum = 0;
  for (const Node& node : nodes) sum += node.duration;
  return sum;
}

Arc arc_from(const Atlas& atlas, const Region& region, const Vector& start) {
  Arc arc;
  arc.region = &region;
  arc.nodes = {{start, 0}};
  for (const double clearance : atlas.clearances(region.margins, start, region.regime.charts))
    arc.starts_on.push_back(std::abs(clearance) <= kOnSurface);
  arc.ends_on.resize(arc.starts_on.size());
  return arc;
}

double period_of(const Lap& lap) {
  double period = 0;
  for (const Arc& arc : lap) period += arc.duration();
  return period;
}

std::vector<Shot> shots_of(const Lap& lap) {
  std::vector<Shot> shots;
  for (const Arc& arc : lap)
    for (const Node& node : arc.nodes) shots.push_back({arc.region, node.point, node.duration});
  return shots;
}

std::pair<Vector, Regime> point_on(const Atlas& atlas, const Lap& lap, double share) {
  const Arc& arc =
      *std::max_element(lap.begin(), lap.end(), [](const Arc& a, const Arc& b) { return a.duration() < b.duration(); });
  auto node = arc.nodes.begin();
  double time = share * arc.duration();
  for (; node + 1 != arc.nodes.end() && time > node->duration; ++node) time -= node->duration;
  return {end_of(atlas, {arc.region, node->point, time}), arc.region->regime};
}

std::optional<Lap> trace_lap(const Atlas& atlas, Vector point, const Regime& regime, double period) {
  // Late times would make the lap needlessly sensitive to the period of the forcing.
  if (atlas.forced()) point[atlas.time()] = std::fmod(point[atlas.time()], atlas.forcing_period()(point)[0]);
  std::optional<Trace> traced = trace(atlas, std::move(point), regime, period, period);
  if (!traced || traced->arcs.front().region->key != traced->arcs.back().region->key) return std::nullopt;
  join(traced->arcs, traced->arcs.size() - 1);
  return std::move(traced->arcs);
}

std::optional<Lap> without_arcs(Lap lap, const std::vector<bool>& dropped) {
  if (std::count(dropped.begin(), dropped.end(), false) == 0) return std::nullopt;
  const std::size_t count = lap.size();
  std::vector<bool> shortened(count);
  for (std::size_t index = 0; index < count; ++index) {
    for (std::size_t next = (index + 1) % count; !dropped[index] && dropped[next]; next = (next + 1) % count) {
      const std::vector<Index>& more = lap[next].transitions;
      lap[index].transitions.insert(lap[index].transitions.end(), more.begin(), more.end());
      lap[index].nodes.back().duration += lap[next].duration();
      shortened[index] = true;
    }
  }
  Lap kept;
  std::vector<bool> marked;
  for (std::size_t index = 0; index < count; ++index) {
    if (dropped[index]) continue;
    kept.push_back(lap[index]);
    marked.push_back(shortened[index]);
  }
  join_marked(kept, marked);
  return kept;
}

std::optional<Lap> without_jumps(Lap lap, const std::vector<bool>& dropped) {
  for (std::size_t index = 0; index < lap.size(); ++index) {
    if (!dropped[index]) continue;
    lap[index].transitions.clear();
    if (!runs_on(lap, index)) return std::nullopt;
  }
  join_marked(lap, dropped);
  return lap;
}

Lap with_chart(const Atlas& atlas, Lap lap, Index species, Chart chart, double level) {
  for (Arc& arc : lap) {
    Regime regime = arc.region->regime;
    regime.charts[species] = chart;
    arc.region = &atlas.region(regime);
    for (Node& node : arc.nodes) node.point[species] = level;
  }
  const std::vector<Flight> flights = fly(atlas, shots_of(lap));
  auto flight = flights.begin();
  for (Arc& arc : lap) {
    for (Node& node : arc.nodes) {
      node.point[species] = level;
      level += flight->end[species] - flight->start[species];
      ++flight;
    }
    level += atlas.jump(arc.transitions, arc.region->regime.charts)(flight[-1].end)[species] - flight[-1].end[species];
  }
  return lap;
}

}  // namespace regimap::continuation
