#include "cli/plot/loop_plot.hpp"

#include "cli/plot/diagram_plot.hpp"

namespace regimap::plot {
namespace {

// Where the two ways agree, the dashes lie on the wider line and both stay visible.
constexpr Pen kRising{kBlue, 2}, kFalling{kVermilion, 1.3, Dash::dashed};

/// Cells that follow each other on the axis, in one direction.
struct Pass {
  std::vector<std::uint64_t> cells;
  bool rising = true;
};

std::vector<Pass> passes_of(const std::vector<double>& values, const std::vector<std::uint64_t>& shown) {
  std::vector<Pass> passes;
  for (std::size_t at = 1; at < shown.size(); ++at) {
    if (shown[at] != shown[at - 1] + 1) continue;
    const bool rising = values[shown[at]] > values[shown[at - 1]];
    if (passes.empty() || passes.back().rising != rising || passes.back().cells.back() != shown[at - 1])
      passes.push_back({{shown[at - 1]}, rising});
    passes.back().cells.push_back(shown[at]);
  }
  return passes;
}

void draw_arrow(const Chart& chart, Point from, Point to, Colour colour) {
  constexpr double kHead = 4.5, kHalfWidth = 2.6;
  const Point a = chart.at(from), b = chart.at(to), middle{(a.x + b.x) / 2, (a.y + b.y) / 2};
  const double length = std::hypot(b.x - a.x, b.y - a.y), dx = (b.x - a.x) / length, dy = (b.y - a.y) / length;
  if (!chart.box().contains(middle) || !(length > 0)) return;
  const auto corner = [&](double along, double across) {
    return Point{middle.x + along * dx - across * dy, middle.y + along * dy + across * dx};
  };
  chart.canvas().polygon({corner(kHead, 0), corner(-kHead, kHalfWidth), corner(-kHead, -kHalfWidth)}, colour);
}

/// A line that is thin, with an arrow, where the values jump.
void draw_pass(const Chart& chart, const std::vector<Point>& points, const Pen& pen) {
  const auto rise = [&](std::size_t at) {
    if (at == 0 || at >= points.size()) return kNaN;
    return std::abs(chart.y().place(points[at].y) - chart.y().place(points[at - 1].y));
  };
  std::vector<Point> line;
  for (std::size_t at = 0; at < points.size(); ++at) {
    if (is_jump(rise(at - 1), rise(at), rise(at + 1))) {
      line.push_back({kNaN, kNaN});
      chart.curve(std::span(points).subspan(at - 1, 2), {pen.colour, 0.6});
      draw_arrow(chart, points[at - 1], points[at], pen.colour);
    }
    line.push_back(points[at]);
  }
  chart.curve(line, pen);
}

class Loops {
 public:
  Loops(const ResultReader& result, const Subject& subject)
      : result_(result), view_(subject.view), axis_(view_.x.axis.value()), places_(result.axes()[axis_].columns[0]) {}

  /// The field along the whole axis.
  std::vector<double> read(const Field& field, const Shape& slice) const {
    Block block{slice, Shape(slice.size(), 1)};
    block.origin[axis_] = 0;
    block.extent[axis_] = places_.size();
    return result_.read(field, block);
  }

  Extent extent(const std::vector<const Field*>& fields) const {
    Extent extent;
    for (const Field* field : fields) {
      for (const Shape& slice : view_.slices) {
        const std::vector<double> values = read(*field, slice);
        for (const std::uint64_t cell : view_.x.indexes)
          for (const double value : row(*field, values, cell)) extent.add(value);
      }
    }
    return extent;
  }

  Scale scale(const PlotOptions& options) const {
    Extent extent;
    for (const std::uint64_t cell : view_.x.indexes) extent.add(places_[cell]);
    const Axis& axis = result_.axes()[axis_];
    return Scale::around(extent, axis.log, options.name(axis.name), 0.01);
  }

  void draw(const Chart& chart, const Field& field, const Shape& slice, Legend& legend) const {
    const std::vector<double> values = read(field, slice);
    for (const Pass& pass : passes_of(places_, view_.x.indexes)) {
      const Pen pen = pass.rising ? kRising : kFalling;
      std::vector<Point> points;
      for (const std::uint64_t cell : pass.cells)
        for (const double value : row(field, values, cell)) points.push_back({places_[cell], value});
      field.depth > 0 ? chart.dots(points, {pen.colour, pen.width / 1.5}) : draw_pass(chart, points, pen);
      const Label words = Label::symbol(result_.axes()[axis_].name) + (pass.rising ? " rising" : " falling");
      legend.add({.label = words, .pen = pen});
    }
  }

 private:
  static std::span<const double> row(const Field& field, std::span<const double> values, std::uint64_t cell) {
    return values.subspan(cell * field.values_per_cell(), field.values_per_cell());
  }

  const ResultReader& result_;
  const View& view_;
  std::size_t axis_;
  const std::vector<double>& places_;
};

}  // namespace

Figure draw_loops(Canvas& canvas, const ResultReader& result, const Subject& subject, const PlotOptions& options) {
  const Loops loops(result, subject);
  const std::vector<Shape>& slices = subject.view.slices;
  const std::size_t rows = subject.names.size();
  const bool states = subject.kind == Subject::Kind::states;
  const Point usual{slices.size() == 1 ? 280.0 : 160.0, rows == 1 && slices.size() == 1 ? 190.0 : 110.0};
  const Panels panels{slices.size() * rows, slices.size(), options.size.value_or(usual), {14, 12}};
  Figure figure{{panels.whole(), slices.size() > 1 ? 22.0 : 8.0}, {}};
  for (std::size_t row = 0; row < rows; ++row) {
    const std::string& name = subject.names[row];
    const auto fields = states ? std::vector{result.find_field("min_" + name), result.find_field("max_" + name)}
                               : std::vector{result.find_field(name)};
    const Scale y = options.value_scale(loops.extent(fields), states ? options.name(name) : options.field(name), 0.05);
    for (std::size_t s = 0; s < slices.size(); ++s) {
      const std::size_t p = row * slices.size() + s;
      Chart chart(canvas, panels[p], loops.scale(options), y);
      if (options.curves) draw_branches(chart, *options.curves, name, figure.frame.legend);
      for (const Field* field : fields) loops.draw(chart, *field, slices[s], figure.frame.legend);
      chart.frame(panels.ends_column(p), panels.starts_row(p));
      if (row == 0) chart.heading(describe(result.axes(), subject.view.across, slices[s]));
    }
  }
  return figure;
}

}  // namespace regimap::plot
