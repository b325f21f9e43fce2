// What goes round the panels of any picture, and how it is fitted to a page.
#pragma once

#include <functional>

#include "cli/plot/legend.hpp"
#include "sweeps/reports/wording.hpp"

namespace regimap::plot {

enum class LegendPlace : std::uint8_t { right, below, none, top_left, top_right, bottom_left, bottom_right };

struct FigureOptions {
  std::string title;
  std::optional<std::string> caption;  ///< replaces the usual one, but for the count of doubtful cells not shown
  LegendPlace legend = LegendPlace::right;
  Wording wording;
  std::optional<Point> size;  ///< of one panel
  std::optional<Point> page;  ///< of the whole picture
  double dpi = kDefaultDpi;

  Label name(const std::string& name) const { return Label::marked(wording.name(name)); }
  Label field(const std::string& name) const { return Label::marked(wording.field(name)); }
  Label label(std::string_view label) const { return Label::marked(wording.label(label)); }
};

/// What has been drawn, for the legend, the title and the caption to go round.
struct Frame {
  Box panels;
  double headroom = 8;  ///< taken by headings above the panels
  Legend legend = {};
  std::optional<double> legend_top = {};  ///< at the right, if not level with the panels
  std::vector<Label> caption = {};        ///< its sentences
  Label warning = {};                     ///< the part of the caption that users cannot replace
};

void finish_figure(Canvas& canvas, const Frame& frame, const FigureOptions& options);

/// Draws a figure whose panels have the given size, or with none their usual one.
using Drawer = std::function<void(Canvas& canvas, std::optional<Point> panel_size)>;

/// With `options.page` it draws a few times, to find the panels that fill the page while text keeps its size.
void save_figure(const std::string& path, const FigureOptions& options, const Drawer& draw);

}  // namespace regimap::plot
