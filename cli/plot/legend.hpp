// Markers, and the list that explains them beside the lines and colours of a picture.
#pragma once

#include "cli/plot/canvas.hpp"

namespace regimap::plot {

enum class Glyph : std::uint8_t { none, circle, square, diamond, triangle };

struct Marker {
  Glyph glyph = Glyph::none;
  Colour fill = kInk, edge = kInk;
  double radius = 3;
};

void draw_marker(Canvas& canvas, Point at, const Marker& marker);

struct LegendEntry {
  Label label;
  std::optional<Colour> patch = {};
  std::optional<Pen> pen = {};
  Marker marker = {};
  Label aside = {};  ///< in grey after the label
};

class Legend {
 public:
  /// Ignores an entry whose label is already there.
  void add(LegendEntry entry);
  void append(const Legend& other) {
    for (const LegendEntry& entry : other.entries_) add(entry);
  }
  bool empty() const { return entries_.empty(); }
  double height() const;
  double width(const Canvas& canvas) const;
  void draw(Canvas& canvas, Point top_left) const;
  /// Side by side, in as many rows of that width as it takes.
  void draw_in_rows(Canvas& canvas, Point top_left, double width) const;

  Label heading;

 private:
  double key_width() const;
  double width_of(const Canvas& canvas, const LegendEntry& entry) const;
  /// `at` is the middle of its left edge.
  void draw_entry(Canvas& canvas, const LegendEntry& entry, Point at) const;

  std::vector<LegendEntry> entries_;
};

}  // namespace regimap::plot
