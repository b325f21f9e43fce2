#include "cli/plot/chart.hpp"

#include <algorithm>
#include <array>
#include <set>
#include <utility>

namespace regimap::plot {
namespace {

constexpr Pen kRule{kInk, 0.6};
constexpr double kTick = 3, kMinorTick = 1.6, kGap = 2.5;

int tick_count(double length, double spacing) { return std::max(3, static_cast<int>(length / spacing)); }

/// Removes labels at even intervals until those that are left do not touch.
void thin_out(std::vector<Tick>& ticks, double length, const Canvas& canvas, bool horizontal) {
  std::vector<Tick*> named;
  double room = kSmallFont + 2;
  for (Tick& tick : ticks) {
    if (tick.label.empty()) continue;
    named.push_back(&tick);
    if (horizontal) room = std::max(room, canvas.measure(tick.label, kSmallFont).x + 4);
  }
  const auto crowded = [&](std::size_t stride) {
    for (std::size_t i = stride; i < named.size(); i += stride)
      if ((named[i]->place - named[i - stride]->place) * length < room) return true;
    return false;
  };
  std::size_t stride = 1;
  while (crowded(stride)) ++stride;
  for (std::size_t i = 0; i < named.size(); ++i)
    if (i % stride != 0) named[i]->label = {};
}

/// Ticks, numbers and title along the upright edge at `x`, on the side that `outwards` (1 or -1) points to.
void draw_upright_axis(Canvas& canvas, const Box& box, double x, double outwards, const Scale& scale, bool named) {
  std::vector<Tick> ticks = scale.ticks(tick_count(box.height, 36));
  thin_out(ticks, box.height, canvas, false);
  double widest = 0;
  for (const Tick& tick : ticks) {
    const double y = box.bottom() - tick.place * box.height;
    canvas.line({{x, y}, {x + outwards * (tick.label.empty() ? kMinorTick : kTick), y}}, kRule);
    if (!named) continue;
    canvas.text({x + outwards * (kTick + kGap), y}, tick.label, {{outwards < 0 ? 1.0 : 0.0, 0.5}, kSmallFont});
    widest = std::max(widest, canvas.measure(tick.label, kSmallFont).x);
  }
  // A floor on the width keeps the titles of stacked panels in line.
  const double offset = kTick + 3 * kGap + std::max(widest, outwards < 0 ? 14.0 : 0.0);
  if (!named) return;
  // A title longer than its axis would run into the next panel's.
  constexpr double kSize = kFontSize + 1, kLine = 1.2 * kSize, kOverhang = 10;
  const std::vector<Label> lines = canvas.wrap(scale.title, kSize, box.height + kOverhang);
  double left = outwards < 0 ? x - offset - kLine * static_cast<double>(lines.size()) : x + offset;
  for (const Label& line : lines) {
    canvas.text({left, box.centre().y}, line, {.anchor = {0.5, 0}, .size = kSize, .upwards = true});
    left += kLine;
  }
}

/// Keeps far-off points within Cairo's fixed-point range, in about their direction from the frame.
Point within_reach(Point point, const Box& box) {
  constexpr double kReach = 2e4, kInfinite = 1e12;
  const Point centre = box.centre();
  const double dx = std::clamp(point.x - centre.x, -kInfinite, kInfinite);
  const double dy = std::clamp(point.y - centre.y, -kInfinite, kInfinite);
  const double shrink = std::min(1.0, kReach / std::max({std::abs(dx), std::abs(dy), 1.0}));
  return {centre.x + shrink * dx, centre.y + shrink * dy};
}

}  // namespace

Point Chart::at(Point values) const {
  return {box_.left + x_.place(values.x) * box_.width, box_.bottom() - y_.place(values.y) * box_.height};
}

bool Chart::shows_any(std::span<const Point> values) const {
  return std::any_of(values.begin(), values.end(), [&](Point pair) { return box_.contains(at(pair)); });
}

void Chart::frame(bool name_x, bool name_y) const {
  // Just outside the box, so that it hides no cell at the edge.
  const double w = kRule.width;
  canvas_.outline({box_.left - w / 2, box_.top - w / 2, box_.width + w, box_.height + w}, kRule);
  horizontal_axis(name_x);
  vertical_axis(name_y);
}

void Chart::horizontal_axis(bool named) const {
  std::vector<Tick> ticks = x_.ticks(tick_count(box_.width, 42));
  thin_out(ticks, box_.width, canvas_, true);
  const double y = box_.bottom() + kRule.width, middle = y + kTick + kGap + kSmallFont / 2;
  for (const Tick& tick : ticks) {
    const double x = box_.left + tick.place * box_.width;
    canvas_.line({{x, y}, {x, y + (tick.label.empty() ? kMinorTick : kTick)}}, kRule);
    if (named) canvas_.text({x, middle}, tick.label, {{0.5, 0.5}, kSmallFont});
  }
  if (named) canvas_.text({box_.centre().x, middle + kSmallFont}, x_.title, {{0.5, 0}, kFontSize + 1});
}

void Chart::vertical_axis(bool named) const {
  draw_upright_axis(canvas_, box_, box_.left - kRule.width, -1, y_, named);
}

void Chart::heading(const Label& label) const {
  const double size = kFontSize * std::min(1.0, (box_.width - 4) / std::max(1.0, canvas_.measure(label).x));
  canvas_.text({box_.centre().x, box_.top - 8}, label, {{0.5, 0.5}, size});
}

void Chart::curve(std::span<const Point> values, const Pen& pen) const {
  constexpr double kTooClose = 0.08;        // points; finer detail only swells the file
  constexpr std::size_t kLongestRun = 256;  // Cairo's time grows with the square of a path's crossings
  std::vector<Point> run;
  const auto flush = [&] {
    if (run.size() == 1) run.push_back(run.front());
    remember(run);
    if (!run.empty()) canvas_.line(std::exchange(run, {}), pen);
  };
  canvas_.clip(box_);
  for (const Point& pair : values) {
    const Point point = within_reach(at(pair), box_);
    if (std::isnan(point.x + point.y))
      flush();
    else if (run.empty() || std::hypot(point.x - run.back().x, point.y - run.back().y) > kTooClose)
      run.push_back(point);
    if (run.size() < kLongestRun || pen.dash != Dash::solid) continue;
    flush();
    run.push_back(point);
  }
  flush();
  canvas_.clip();
}

void Chart::dots(std::span<const Point> values, const Pen& pen) const {
  const double grain = pen.width / 3;  // dots closer than this only swell the file
  std::set<std::pair<long, long>> taken;
  std::vector<Point> spots;
  for (const Point& pair : values)
    if (const Point spot = at(pair);
        box_.contains(spot) && taken.emplace(std::lround(spot.x / grain), std::lround(spot.y / grain)).second)
      spots.push_back(spot);
  canvas_.dots(std::move(spots), pen);
}

bool Chart::mark(Point values, const Marker& marker) const {
  const bool inside = Box{box_.left - 0.5, box_.top - 0.5, box_.width + 1, box_.height + 1}.contains(at(values));
  if (!inside) return false;
  const Point spot = at(values);
  draw_marker(canvas_, spot, marker);
  for (const double dx : {-2.5, 2.5})
    for (const double dy : {-2.5, 2.5}) ink_.insert(ink_.end(), 3, {spot.x + dx, spot.y + dy});
  return true;
}

void Chart::remember(std::span<const Point> line) const {
  constexpr double kSpacing = 2;
  constexpr std::size_t kMostInk = 1 << 16;
  for (std::size_t i = 1; i < line.size() && ink_.size() < kMostInk; ++i) {
    const Point from = line[i - 1], to = line[i];
    const int parts = 1 + static_cast<int>(std::hypot(to.x - from.x, to.y - from.y) / kSpacing);
    for (int part = 0; part < parts; ++part) {
      const Point point{std::lerp(from.x, to.x, 1.0 * part / parts), std::lerp(from.y, to.y, 1.0 * part / parts)};
      if (box_.contains(point)) ink_.push_back(point);
    }
  }
}

double Chart::crowding(Point values) const {
  constexpr double kNear = 20, kNoteWeight = 30;
  const Box near{at(values).x - kNear, at(values).y - kNear, 2 * kNear, 2 * kNear};
  const auto ink = std::count_if(ink_.begin(), ink_.end(), [&](Point point) { return near.contains(point); });
  const auto notes = std::count_if(notes_.begin(), notes_.end(), [&](const Box& room) { return near.meets(room); });
  return static_cast<double>(ink) + kNoteWeight * static_cast<double>(notes);
}

void Chart::note(Point values, const Label& label) {
  const Point spot = at(values), size = canvas_.measure(label, kSmallFont);
  std::vector<std::pair<double, Box>> rooms;
  for (const double distance : {3.5, 13.0}) {
    for (const Point side : std::array<Point, 6>{{{1, -1}, {-1, -1}, {1, 1}, {-1, 1}, {0, -1.3}, {0, 1.3}}}) {
      const Box room{spot.x + 3.5 * side.x + (side.x - 1) * size.x / 2,
                     spot.y + distance * side.y - (side.y < 0 ? size.y : 0), size.x, size.y};
      const bool fits = box_.contains({room.left, room.top}) && box_.contains({room.right(), room.bottom()});
      if (!fits || std::any_of(notes_.begin(), notes_.end(), [&](const Box& other) { return other.meets(room); }))
        continue;
      const auto covered = std::count_if(ink_.begin(), ink_.end(), [&](Point point) { return room.contains(point); });
      rooms.emplace_back(distance + static_cast<double>(covered), room);
    }
  }
  if (rooms.empty()) return;
  const Box best = std::min_element(rooms.begin(), rooms.end(), [](const auto& a, const auto& b) {
                     return a.first < b.first;
                   })->second;
  notes_.push_back(best);
  canvas_.text({best.left, best.top}, label, {.anchor = {0, 0}, .size = kSmallFont, .halo = true});
}

void draw_colour_bar(Canvas& canvas, const Box& box, const Scale& scale, Colour (*colour)(double share),
                     std::pair<bool, bool> beyond) {
  Image shades = canvas.blank(box);
  for (std::size_t row = 0; row < shades.height; ++row)
    std::fill_n(&shades.at(0, row), shades.width,
                colour(1 - static_cast<double>(row) / static_cast<double>(shades.height)));
  canvas.image(box, shades);
  canvas.outline(box, kRule);
  const auto arrow = [&](double y, double tip, double share) {
    canvas.polygon({{box.left, y}, {box.centre().x, tip}, {box.right(), y}}, colour(share), kRule);
  };
  if (beyond.first) arrow(box.bottom(), box.bottom() + 7, 0);
  if (beyond.second) arrow(box.top, box.top - 7, 1);
  draw_upright_axis(canvas, box, box.right(), 1, scale, true);
}

Box Panels::operator[](std::size_t index) const {
  const std::size_t row = index / columns, column = index % columns;
  return {static_cast<double>(column) * (size.x + gap.x), static_cast<double>(row) * (size.y + gap.y), size.x, size.y};
}

Box Panels::whole() const { return {0, 0, (*this)[columns - 1].right(), (*this)[count - 1].bottom()}; }

}  // namespace regimap::plot
