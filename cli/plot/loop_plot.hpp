// Pictures along a carried axis that turns back: hysteresis loops.
#pragma once

#include "cli/plot/profile_plot.hpp"

namespace regimap::plot {

/// A panel for each of the subject's states or fields, with a line for each way along the axis.
Figure draw_loops(Canvas& canvas, const ResultReader& result, const Subject& subject, const PlotOptions& options);

}  // namespace regimap::plot
