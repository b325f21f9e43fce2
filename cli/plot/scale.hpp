// From values to places along an axis or a colour bar, and its ticks.
#pragma once

#include <cmath>
#include <limits>
#include <vector>

#include "cli/plot/label.hpp"

namespace regimap::plot {

/// The range of the finite values that it was shown.
struct Extent {
  double low = std::numeric_limits<double>::infinity(), high = -low;
  double least_positive = low;

  void add(double value) {
    if (!std::isfinite(value)) return;
    if (value < low) low = value;
    if (value > high) high = value;
    if (value > 0 && value < least_positive) least_positive = value;
  }
  bool empty() const { return low > high; }
};

struct Tick {
  double place = 0;  ///< from 0 to 1
  Label label;       ///< none on a minor tick
};

struct Scale {
  double low = 0, high = 1;
  bool log = false;
  bool bare = false;  ///< has no ticks
  Label title = {};
  /// If there are any, the axis is a row of equal steps with these names, and `low` and `high` play no part.
  std::vector<Tick> steps = {};
  /// The rising values at the middles of all those steps, if they have values.
  std::vector<double> step_values = {};

  /// Covers `extent` and `margin` times its length on either side. An empty or vanishing extent is widened.
  static Scale around(const Extent& extent, bool log, Label title = {}, double margin = 0.05);

  /// 0 at the low end and 1 at the high end.
  double place(double value) const;
  double value(double place) const;
  /// About `wanted` ticks with labels, and minor ones on a logarithmic scale.
  std::vector<Tick> ticks(int wanted) const;
};

}  // namespace regimap::plot
