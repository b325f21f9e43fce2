// The curves on which a function of the plane is zero.
#pragma once

#include <functional>

#include "cli/plot/chart.hpp"

namespace regimap::plot {

/// The zeros of `function` within the scales, as values with a NaN between curves, ready for Chart::curve.
/// A jump across zero, as at a switching surface, is not a zero.
std::vector<Point> zero_contour(const std::function<double(Point)>& function, const Scale& x, const Scale& y);

}  // namespace regimap::plot
