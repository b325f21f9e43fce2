// What `regimap plot` was asked for, and the pictures that it can make of a result file.
#pragma once

#include "analysis/continuation/diagram.hpp"
#include "cli/plot/chart.hpp"
#include "cli/plot/figure.hpp"
#include "cli/plot/raster.hpp"

namespace regimap::plot {

enum class Extreme : std::uint8_t { none, least, greatest };

struct PlotOptions : FigureOptions {
  std::vector<std::string> fields;  ///< datasets or states; none for the usual picture
  ViewRequest view;
  std::optional<bool> log;        ///< of the values; chosen from them if empty
  std::optional<Extent> range;    ///< of the values
  std::optional<Diagram> curves;  ///< to lay over a map
  std::vector<Outcome> only;      ///< if any, cells with other outcomes show no value
  Extreme mark = Extreme::none;   ///< the cell to point out in each panel

  /// A scale for values that span `extent`, unless `range` or `log` say otherwise.
  Scale value_scale(const Extent& extent, Label name, double margin, bool suits_log = false) const {
    return Scale::around(range.value_or(extent), log.value_or(suits_log && (!range || range->low > 0)), std::move(name),
                         range ? 0 : margin);
  }
};

}  // namespace regimap::plot
