#include "cli/plot/legend.hpp"

#include <algorithm>

namespace regimap::plot {
namespace {

constexpr double kRow = 13.5, kHeading = 15, kTextGap = 5, kAsideGap = 6, kEntryGap = 10;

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

double Legend::height() const { return kRow * static_cast<double>(entries_.size()) + (heading.empty() ? 0 : kHeading); }

double Legend::key_width() const {
  return std::any_of(entries_.begin(), entries_.end(), [](const LegendEntry& entry) { return entry.pen; }) ? 17 : 9;
}

double Legend::width_of(const Canvas& canvas, const LegendEntry& entry) const {
  return key_width() + kTextGap + canvas.measure(entry.label, kSmallFont).x +
         (entry.aside.empty() ? 0 : kAsideGap + canvas.measure(entry.aside, kSmallFont).x);
}

double Legend::width(const Canvas& canvas) const {
  double widest = canvas.measure(heading).x;
  for (const LegendEntry& entry : entries_) widest = std::max(widest, width_of(canvas, entry));
  return widest;
}

void Legend::draw_entry(Canvas& canvas, const LegendEntry& entry, Point at) const {
  const double key = key_width(), words = at.x + key + kTextGap;
  if (entry.patch) {
    const Box patch{at.x, at.y - 4.5, key, 9};
    canvas.rectangle(patch, *entry.patch);
    canvas.outline(patch, {blend(*entry.patch, kBlack, 0.35), 0.4});
  }
  if (entry.pen) canvas.line({at, {at.x + key, at.y}}, *entry.pen);
  draw_marker(canvas, {at.x + key / 2, at.y}, entry.marker);
  canvas.text({words, at.y}, entry.label, {.size = kSmallFont});
  canvas.text({words + kAsideGap + canvas.measure(entry.label, kSmallFont).x, at.y}, entry.aside,
              {.size = kSmallFont, .colour = kGrey});
}

void Legend::draw(Canvas& canvas, Point top_left) const { draw_in_rows(canvas, top_left, 0); }

void Legend::draw_in_rows(Canvas& canvas, Point top_left, double width) const {
  Point at{top_left.x, top_left.y + 5};
  canvas.text(at, heading);
  if (!heading.empty()) at.y += kHeading;
  for (const LegendEntry& entry : entries_) {
    if (at.x > top_left.x && at.x + width_of(canvas, entry) > top_left.x + width) at = {top_left.x, at.y + kRow};
    draw_entry(canvas, entry, at);
    at.x += width_of(canvas, entry) + kEntryGap;
  }
}

}  // namespace regimap::plot
