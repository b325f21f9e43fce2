// One lap of a cycle: the regions it passes through, and points on the way from which to shoot.
#pragma once

#include "analysis/continuation/system.hpp"

namespace regimap::continuation {

struct Node {
  Vector point;
  double share = 1;  ///< of the arc's duration, from here to the next node
};

/// The part of a lap inside one region.
struct Arc {
  const Region* region = nullptr;
  double duration = 0;
  std::vector<Node> nodes;
  std::optional<Index> exit;             ///< the boundary at which it ends; none if the lap is this one smooth arc
  std::vector<Index> transitions;        ///< those that fire there
  std::vector<bool> starts_on, ends_on;  ///< per boundary: whether that end of the arc lies on it
};

using Lap = std::vector<Arc>;

double period_of(const Lap& lap);

/// The point at `share` of the way through the lap's longest arc, and that arc's regime.
std::pair<Vector, Regime> point_on(const System& system, const Lap& lap, double share);

/// Follows the model from `point` for `period`, and joins the ends. Nothing unless it ends in the regime it began in.
std::optional<Lap> trace_lap(const System& system, Vector point, const Regime& regime, double period);

/// Follows the model for `duration`, from a point that may lie on a surface. The last arc has no exit.
std::optional<Lap> trace(const System& system, Vector point, const Regime& regime, double duration, double period);

/// The lap without some short arcs, and the lap without the jumps at the ends of some arcs. Arcs with the same field
/// that then meet become one.
std::optional<Lap> without_arcs(Lap lap, const std::vector<bool>& dropped);
std::optional<Lap> without_jumps(Lap lap, const std::vector<bool>& dropped);

/// The lap with one species in another chart. Its coordinate starts at `level`, and then follows its rate.
Lap with_chart(const System& system, Lap lap, Index species, Chart chart, double level);

/// Cuts the interval that starts at a node into equal parts.
bool subdivide(const System& system, Arc& arc, Index node, Index parts, double period);

}  // namespace regimap::continuation
