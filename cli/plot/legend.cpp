#include "cli/plot/legend.hpp"

#include <algorithm>

namespace regimap::plot {
namespace {

constexpr double kRow = 13.5;

}  // namespace

void draw_marker(Canvas& canvas, Point at, const Marker& marker) {
  const Pen edge{marker.edge, 0.9};
  const double r = marker.radius, x = at.x, y = at.y;
  switch (marker.glyph) {
    case Glyph::none: break;
    case Glyph::circle: canvas.disc(at, r, marker.fill, edge); break;
    case Glyph::square: {
      const double s = 0.88 * r;
      canvas.polygon({{x - s, y - s}, {x + s, y - s}, {x + s, y + s}, {x - s, y + s}}, marker.fill, edge);
      break;
    }
    case Glyph::diamond: {
      const double s = 1.25 * r;
      canvas.polygon({{x - s, y}, {x, y - s}, {x + s, y}, {x, y + s}}, marker.fill, edge);
      break;
    }
    case Glyph::triangle:
      canvas.polygon({{x - 1.1 * r, y + 0.75 * r}, {x, y - 1.2 * r}, {x + 1.1 * r, y + 0.75 * r}}, marker.fill, edge);
  }
}

void Legend::add(LegendEntry entry) {
  if (std::none_of(entries_.begin(), entries_.end(), [&](const LegendEntry& old) { return old.label == entry.label; }))
    entries_.push_back(std::move(entry));
}

double Legend::height() const { return kRow * static_cast<double>(entries_.size()); }

void Legend::draw(Canvas& canvas, Point top_left) const {
  const bool lines = std::any_of(entries_.begin(), entries_.end(), [](const LegendEntry& e) { return e.pen; });
  const double width = lines ? 17 : 9, x = top_left.x;
  double y = top_left.y + 5;
  for (const LegendEntry& entry : entries_) {
    if (entry.patch) {
      const Box patch{x, y - 4.5, width, 9};
      canvas.rectangle(patch, *entry.patch);
      canvas.outline(patch, {blend(*entry.patch, kBlack, 0.35), 0.4});
    }
    if (entry.pen) canvas.line({{x, y}, {x + width, y}}, *entry.pen);
    draw_marker(canvas, {x + width / 2, y}, entry.marker);
    canvas.text({x + width + 5, y}, entry.label, {.size = kSmallFont});
    canvas.text({x + width + 9 + canvas.measure(entry.label, kSmallFont).x, y}, entry.aside,
                {.size = kSmallFont, .colour = kGrey});
    y += kRow;
  }
}

}  // namespace regimap::plot
