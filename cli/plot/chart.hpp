// A pair of axes on a canvas, and the keys that stand beside it.
#pragma once

#include "cli/plot/legend.hpp"
#include "cli/plot/scale.hpp"

namespace regimap::plot {

class Chart {
 public:
  Chart(Canvas& canvas, const Box& box, Scale x, Scale y)
      : canvas_(canvas), box_(box), x_(std::move(x)), y_(std::move(y)) {}

  Canvas& canvas() const { return canvas_; }
  const Box& box() const { return box_; }
  const Scale& x() const { return x_; }
  const Scale& y() const { return y_; }
  /// Where a pair of values lies on the canvas.
  Point at(Point values) const;
  bool shows_any(std::span<const Point> values) const;

  /// The frame and ticks. Inner panels of a figure leave out the numbers and titles.
  void frame(bool name_x = true, bool name_y = true) const;
  void heading(const Label& label) const;
  /// Joins pairs of values, with a gap wherever one is NaN.
  void curve(std::span<const Point> values, const Pen& pen) const;
  /// A dot on each pair of values that is inside the frame.
  void dots(std::span<const Point> values, const Pen& pen) const;
  /// Returns false if the values are outside the frame.
  bool mark(Point values, const Marker& marker) const;
  /// How much has been drawn and written near a pair of values.
  double crowding(Point values) const;
  /// Writes beside a point, clear of earlier notes and, as far as can be, of curves and markers.
  void note(Point values, const Label& label);

 private:
  void horizontal_axis(bool named) const;
  void vertical_axis(bool named) const;
  void remember(std::span<const Point> line) const;

  Canvas& canvas_;
  Box box_;
  Scale x_, y_;
  std::vector<Box> notes_;
  mutable std::vector<Point> ink_;  ///< close points along what has been drawn
};

/// Draws an upright bar in `box`. `beyond` says at which ends, low and high, values run past the scale.
void draw_colour_bar(Canvas& canvas, const Box& box, const Scale& scale, Colour (*colour)(double share),
                     std::pair<bool, bool> beyond);

/// Where the panels of a figure stand: in rows, from the top left.
struct Panels {
  std::size_t count = 1, columns = 1;
  Point size, gap;

  std::size_t rows() const { return (count + columns - 1) / columns; }
  Box operator[](std::size_t index) const;
  Box whole() const;
  bool starts_row(std::size_t index) const { return index % columns == 0; }
  bool ends_column(std::size_t index) const { return index + columns >= count; }
};

}  // namespace regimap::plot
