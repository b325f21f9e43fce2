// One tile of a refined map: orbits for the nodes that a Subdivision asks about, and labels for the rest.
#pragma once

#include "sweeps/analyses/probes.hpp"

namespace regimap {

inline bool is_refined(const Axis& axis) { return axis.spaced && axis.size() > 1; }
std::vector<bool> refined_axes(const std::vector<Axis>& axes);

struct FineMap {
  const Sweep& sweep;  ///< with the fine axes
  const Grid& grid;
  const OrbitFields& fields;
  const ExtraField& computed;
  std::size_t spacing;  ///< of the first cells to be computed
};

/// As Analysis::compute.
bool refine_tile(const FineMap& map, const Solver& solver, Tile& tile, const std::atomic<bool>* cancel);

}  // namespace regimap
