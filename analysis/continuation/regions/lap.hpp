// One lap of a cycle: the regions it passes through, and points on the way from which to shoot.
#pragma once

#include "analysis/continuation/regions/flow.hpp"

namespace regimap::continuation {

struct Node {
  Vector point;
  double duration = 0;  ///< from here to the next node
};

/// The part of a lap inside one region.
struct Arc {
  const Region* region = nullptr;
  std::vector<Node> nodes;
  std::optional<Index> exit;             ///< the boundary at which it ends; none if it runs on into the first arc
  std::vector<Index> transitions;        ///< those that fire there
  std::vector<bool> starts_on, ends_on;  ///< per boundary: whether that end of the arc lies on it

  double duration() const;
};

using Lap = std::vector<Arc>;

/// An arc of no length.
Arc arc_from(const Atlas& atlas, const Region& region, const Vector& start);

double period_of(const Lap& lap);
/// One for each node, in order.
std::vector<Shot> shots_of(const Lap& lap);

/// The point at `share` of the way through the lap's longest arc, and that arc's regime.
std::pair<Vector, Regime> point_on(const Atlas& atlas, const Lap& lap, double share);

struct Trace {
  Lap arcs;  ///< the last has no exit
  Vector end;
};

/// Follows the model for `duration`, from a point that may lie on a surface. `period` is that of the cycle sought.
std::optional<Trace> trace(const Atlas& atlas, Vector point, const Regime& regime, double duration, double period);

/// Follows the model from `point` for `period`, and joins the ends. Nothing unless it ends in the region it began in.
std::optional<Lap> trace_lap(const Atlas& atlas, Vector point, const Regime& regime, double period);

/// The lap without some short arcs, and the lap without the jumps at the ends of some arcs. Arcs with the same field
/// that then meet become one.
std::optional<Lap> without_arcs(Lap lap, const std::vector<bool>& dropped);
std::optional<Lap> without_jumps(Lap lap, const std::vector<bool>& dropped);

/// The lap with one species in another chart. Its coordinate starts at `level`, where the species must have no effect,
/// and then follows its rate.
Lap with_chart(const Atlas& atlas, Lap lap, Index species, Chart chart, double level);

}  // namespace regimap::continuation
