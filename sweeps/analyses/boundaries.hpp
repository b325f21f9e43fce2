// The boundaries between the outcomes of a map with two axes, as curves.
#pragma once

#include "sweeps/tiles/analysis.hpp"

namespace regimap {

/// Adds, along the dimension `boundary`: boundary_<axis> for each axis, with NaN between curves, and the outcomes that
/// each point separates. Points lie midway between neighbouring cells.
void write_boundaries(const ResultReader& map, NetcdfWriter& file);

/// Refuses, before any work is done, a layout that already has one of those names.
void check_boundary_names(const Layout& layout, const std::string& sweep_file);

}  // namespace regimap
