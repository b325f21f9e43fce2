// What `regimap plot` was asked for, and the pictures that it can make of a result file.
#pragma once

#include "analysis/continuation/diagram.hpp"
#include "cli/plot/chart.hpp"
#include "cli/plot/raster.hpp"

namespace regimap::plot {

struct PlotOptions {
  std::vector<std::string> fields;  ///< datasets or states; none for the usual picture
  ViewRequest view;
  std::string title;
  std::optional<bool> log;        ///< of the values; chosen from them if empty
  std::optional<Extent> range;    ///< of the values
  std::optional<Point> size;      ///< of one panel
  std::optional<Diagram> curves;  ///< to lay over a map

  /// A scale for values that span `extent`, unless `range` or `log` say otherwise.
  Scale value_scale(const Extent& extent, Label name, double margin, bool suits_log = false) const {
    return Scale::around(range.value_or(extent), log.value_or(suits_log && (!range || range->low > 0)), std::move(name),
                         range ? 0 : margin);
  }
};

}  // namespace regimap::plot
