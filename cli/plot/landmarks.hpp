// Rest points, sliding segments and tangency points in a phase portrait.
#pragma once

#include "analysis/continuation/portrait.hpp"
#include "cli/plot/chart.hpp"

namespace regimap::plot {

/// The two states that run across and up.
using Plane = std::array<std::size_t, 2>;

/// As broad pale bands, to go under the surfaces and the orbit.
void draw_sliding_segments(const Chart& chart, const Portrait& portrait, Plane plane, Legend& legend);

/// Stable points are filled, unstable ones open, and virtual ones grey. With more than two states they are projected.
void draw_landmarks(const Chart& chart, const Portrait& portrait, Plane plane, Legend& legend);

}  // namespace regimap::plot
