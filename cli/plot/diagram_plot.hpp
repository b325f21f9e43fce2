// Pictures of a result of `continue`.
#pragma once

#include "cli/plot/options.hpp"

namespace regimap::plot {

/// Each state against the parameter and, if there are any, the curves in two parameters.
void draw_diagram(Canvas& canvas, const Diagram& diagram, const PlotOptions& options);

/// The branches and their bifurcations, as `quantity` (a state, "period" or "sliding_fraction") against the parameter.
void draw_branches(Chart& chart, const Diagram& diagram, const std::string& quantity, Legend& legend);

/// The two-parameter curves, with the parameter `across` on the horizontal axis.
void draw_curves(Chart& chart, const Diagram& diagram, const std::string& across, bool over_map, Legend& legend);

}  // namespace regimap::plot
