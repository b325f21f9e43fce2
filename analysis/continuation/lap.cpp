#include "analysis/continuation/lap.hpp"

#include "analysis/continuation/flow.hpp"
#include "analysis/continuation/switching.hpp"

namespace regimap::continuation {
namespace {

constexpr std::size_t kMaxArcs = 400;

std::vector<bool> boundaries_at(const System& system, const Region& region, const Vector& point) {
  std::vector<bool> on;
  for (const double clearance : system.clearances(region.margins, point, region.regime.charts))
    on.push_back(std::abs(clearance) <= kOnSurface);
  return on;
}

/// When, within a step, a margin first falls below zero.
std::optional<double> leaving_time(const Lookout& lookout, Index step, double length, Index margin, bool starts_on) {
  double low = 0, high = length, before = lookout.value(step, margin), after = lookout.value(step + 1, margin);
  const auto value_at = [&](double time) { return lookout.value_at(step, time, margin); };
  if (after >= 0 && !starts_on && lookout.rate(step, margin) < 0 && lookout.rate(step + 1, margin) > 0) {
    high = lookout.turning_time(step, margin);
    after = value_at(high);
  }
  if (!(after < 0)) return std::nullopt;
  // With round numbers, a step may well end exactly on a boundary in time.
  if (before == 0 && !starts_on && lookout.rate(step, margin) < 0) return 0;
  // From a start on the boundary, the orbit may go in and come out again within the step.
  for (int halving = 0; starts_on || !(before > 0); ++halving) {
    if (halving == 30) return std::nullopt;
    low = std::ldexp(high, -1 - halving);
    before = value_at(low);
    starts_on = false;
  }
  return find_root(value_at, low, high, before, after, 1e-15 * length);
}

/// Extends the arc by up to `duration`, until it meets a boundary; `point` moves along.
bool extend(const System& system, Arc& arc, Vector& point, double duration, double period) {
  const Flight flight = fly(system, *arc.region, point, duration, period);
  const Lookout lookout(system, *arc.region, flight);
  for (Index step = 0; step < std::ssize(flight.steps); ++step) {
    double length = flight.steps[step];
    for (Index margin = 0; margin < arc.region->margins.size(); ++margin) {
      const bool starts_on = arc.duration == 0 && arc.starts_on[margin];
      const std::optional<double> time = leaving_time(lookout, step, flight.steps[step], margin, starts_on);
      if (!time || *time > length) continue;
      length = *time;
      arc.exit = margin;
    }
    arc.duration += length;
    if (!arc.exit) continue;
    point = lookout.point_at(step, length);
    arc.ends_on = boundaries_at(system, *arc.region, point);
    arc.ends_on[*arc.exit] = true;
    return true;
  }
  point = flight.points.back();
  return flight.complete;
}

/// Lets `arc` run on for `time` more.
void prolong(Arc& arc, double time) {
  const double total = arc.duration + time;
  for (Node& node : arc.nodes) node.share *= arc.duration / total;
  arc.nodes.back().share += time / total;
  arc.duration = total;
}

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
  const double own = arc.duration;
  prolong(arc, next->duration);
  // The first arc's times and levels belong to the lap before, so its nodes would not fit.
  if (next != lap.begin()) {
    arc.nodes.back().share -= next->duration / arc.duration;
    for (const Node& node : next->nodes) arc.nodes.push_back({node.point, node.share * (1 - own / arc.duration)});
  }
  arc.exit = next->exit;
  arc.transitions = next->transitions;
  arc.ends_on = next->ends_on;
  lap.erase(next);
}

bool runs_on(const Lap& lap, std::size_t index) {
  const Region &region = *lap[index].region, &next = *lap[(index + 1) % lap.size()].region;
  return lap[index].transitions.empty() && region.regime.mode == next.regime.mode &&
         region.field.formulas() == next.field.formulas();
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

double period_of(const Lap& lap) {
  double period = 0;
  for (const Arc& arc : lap) period += arc.duration;
  return period;
}

std::pair<Vector, Regime> point_on(const System& system, const Lap& lap, double share) {
  const Arc& arc =
      *std::max_element(lap.begin(), lap.end(), [](const Arc& a, const Arc& b) { return a.duration < b.duration; });
  auto node = arc.nodes.begin();
  for (; node + 1 != arc.nodes.end() && share > node->share; ++node) share -= node->share;
  return {fly(system, *arc.region, node->point, share * arc.duration, period_of(lap)).points.back(),
          arc.region->regime};
}

std::optional<Lap> trace(const System& system, Vector point, const Regime& regime, double duration, double period) {
  point[system.spare()] = 1 / period;
  std::optional<Regime> next = settle(system, point, regime);
  Lap arcs;
  while (next && arcs.size() < kMaxArcs) {
    const Region& region = system.region(*next);
    const double left = duration - period_of(arcs);
    Arc& arc = arcs.emplace_back();
    arc.region = &region;
    arc.nodes = {{point}};
    arc.starts_on = boundaries_at(system, region, point);
    // In short stages, so that little is integrated beyond the boundary.
    while (!arc.exit && left - arc.duration > 1e-13 * period)
      if (!extend(system, arc, point, std::min(left - arc.duration, period / 8), period)) return std::nullopt;
    if (!arc.exit) return arcs;
    std::optional<Passage> passage = pass(system, region, region.boundaries[*arc.exit], point);
    if (!passage) break;
    next = passage->regime;
    point = passage->point;
    arc.transitions = passage->transitions;
  }
  return std::nullopt;
}

std::optional<Lap> trace_lap(const System& system, Vector point, const Regime& regime, double period) {
  // Late times would make the lap needlessly sensitive to the period of the forcing.
  if (system.forced()) point[system.time()] = std::fmod(point[system.time()], system.forcing_period()(point)[0]);
  std::optional<Lap> lap = trace(system, std::move(point), regime, period, period);
  if (!lap || lap->front().region->regime.key() != lap->back().region->regime.key()) return std::nullopt;
  join(*lap, lap->size() - 1);
  return lap;
}

std::optional<Lap> without_arcs(Lap lap, const std::vector<bool>& dropped) {
  if (std::count(dropped.begin(), dropped.end(), false) == 0) return std::nullopt;
  const std::size_t count = lap.size();
  std::vector<bool> shortened(count);
  for (std::size_t index = 0; index < count; ++index) {
    for (std::size_t next = (index + 1) % count; !dropped[index] && dropped[next]; next = (next + 1) % count) {
      const std::vector<Index>& more = lap[next].transitions;
      lap[index].transitions.insert(lap[index].transitions.end(), more.begin(), more.end());
      prolong(lap[index], lap[next].duration);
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

Lap with_chart(const System& system, Lap lap, Index species, Chart chart, double level) {
  const double period = period_of(lap);
  for (Arc& arc : lap) {
    Regime regime = arc.region->regime;
    regime.charts[species] = chart;
    arc.region = &system.region(regime);
    Vector end;
    for (Node& node : arc.nodes) {
      node.point[species] = level;
      end = fly(system, *arc.region, node.point, node.share * arc.duration, period).points.back();
      level = end[species];
    }
    level = system.jump(arc.transitions, regime.charts)(end)[species];
  }
  return lap;
}

bool subdivide(const System& system, Arc& arc, Index node, Index parts, double period) {
  arc.nodes[node].share /= static_cast<double>(parts);
  const double share = arc.nodes[node].share;
  for (Index part = 1; part < parts; ++part, ++node) {
    const Flight flight = fly(system, *arc.region, arc.nodes[node].point, share * arc.duration, period);
    if (!flight.complete) return false;
    arc.nodes.insert(arc.nodes.begin() + node + 1, {flight.points.back(), share});
  }
  return true;
}

}  // namespace regimap::continuation
