#include "cli/plot/figure.hpp"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <cmath>

namespace regimap::plot {
namespace {

constexpr double kLegendGap = 12, kInset = 5, kLineSpacing = 1.25;
constexpr Colour kCaptionInk = 0x444444;

/// Returns the height of the lines.
double draw_lines(Canvas& canvas, Point top_left, const std::vector<Label>& lines, const TextStyle& style) {
  const double spacing = kLineSpacing * style.size;
  for (std::size_t line = 0; line < lines.size(); ++line)
    canvas.text({top_left.x, top_left.y + spacing * static_cast<double>(line)}, lines[line], style);
  return spacing * static_cast<double>(lines.size());
}

/// `left_edge` is where a legend below begins.
void draw_legend(Canvas& canvas, const Frame& frame, LegendPlace place, double left_edge) {
  const Box& panels = frame.panels;
  if (place == LegendPlace::none || frame.legend.empty()) return;
  if (place == LegendPlace::right)
    return frame.legend.draw(canvas, {panels.right() + kLegendGap, frame.legend_top.value_or(panels.top)});
  if (place == LegendPlace::below) {
    const Box ink = canvas.ink();
    return frame.legend.draw_in_rows(canvas, {left_edge, ink.bottom() + kInset}, ink.right() - left_edge);
  }
  const Point size{frame.legend.width(canvas) + 2 * kInset, frame.legend.height() + kInset};
  const bool left = place == LegendPlace::top_left || place == LegendPlace::bottom_left;
  const bool top = place == LegendPlace::top_left || place == LegendPlace::top_right;
  const Box box{left ? panels.left + kInset : panels.right() - kInset - size.x,
                top ? panels.top + kInset : panels.bottom() - kInset - size.y, size.x, size.y};
  canvas.rectangle(box, kWhite);
  canvas.outline(box, {kGrey, 0.4});
  frame.legend.draw(canvas, {box.left + kInset, box.top + kInset - 1});
}

/// Over the middle of the panels. A long title runs on over the legend, and then over several lines.
void draw_title(Canvas& canvas, const Frame& frame, const std::string& title, double width) {
  constexpr double kSize = kFontSize + 1.5;
  const std::vector<Label> lines = canvas.wrap(Label::marked(title), kSize, width);
  double widest = 0;
  for (const Label& line : lines) widest = std::max(widest, canvas.measure(line, kSize).x);
  const double height = kLineSpacing * kSize * static_cast<double>(lines.size());
  draw_lines(
      canvas,
      {std::max(frame.panels.left, frame.panels.centre().x - widest / 2), frame.panels.top - frame.headroom - height},
      lines, {{0, 0}, kSize});
}

Point size_of(const Box& box) { return {box.width, box.height}; }

/// The size of the panels at which the ink fills `room`. The ink is nearly an affine function of it, so the secant
/// method finds it; legends that wrap make it step, so the best trial that fits is kept.
Point fitted_panel(Point room, const Drawer& draw) {
  constexpr int kTrials = 6;
  constexpr double kTrialDpi = 72, kLeastPanel = 24, kSnug = 0.75, kFirstShare = 0.5;
  Point panel{kFirstShare * room.x, kFirstShare * room.y}, slope{1, 1}, last_panel, last_ink;
  std::optional<Point> best;
  double least_excess = HUGE_VAL;
  for (int trial = 0; trial < kTrials; ++trial) {
    Canvas canvas(kTrialDpi);
    draw(canvas, panel);
    const Point ink = size_of(canvas.ink());
    // Overflow shrinks the text, so it counts for more than spare room.
    const auto misfit = [](double over) { return over > 0 ? 20 * over : -over; };
    const double excess = misfit(ink.x - room.x) + misfit(ink.y - room.y);
    if (excess < least_excess) best = panel;
    least_excess = std::min(least_excess, excess);
    if (excess < 4 * kSnug) break;
    const Point tried = panel;
    for (double Point::*side : {&Point::x, &Point::y}) {
      if (trial > 0 && std::abs(tried.*side - last_panel.*side) > 2 * kSnug)
        slope.*side = std::max(1.0, std::round((ink.*side - last_ink.*side) / (tried.*side - last_panel.*side)));
      panel.*side = std::max(kLeastPanel, tried.*side + (room.*side - kSnug - ink.*side) / slope.*side);
    }
    last_panel = tried;
    last_ink = ink;
  }
  return best.value_or(panel);
}

}  // namespace

void finish_figure(Canvas& canvas, const Frame& frame, const FigureOptions& options) {
  constexpr double kNarrowestText = 120, kCaptionGap = 6;
  // On a page of a given size, room matters more than lining up with the panels.
  const double left = options.page ? canvas.ink().left + 1 : frame.panels.left;
  draw_legend(canvas, frame, options.legend, left);
  const Box ink = canvas.ink();
  const double width = std::max(ink.right() - left, kNarrowestText);
  draw_title(canvas, frame, options.title, std::max(ink.right() - frame.panels.left, kNarrowestText));

  std::vector<Label> sentences = options.caption ? std::vector{Label::marked(*options.caption)} : frame.caption;
  sentences.push_back(frame.warning);
  Point at{left, ink.bottom() + kCaptionGap};
  for (const Label& sentence : sentences)
    at.y += draw_lines(canvas, at, canvas.wrap(sentence, kSmallFont, width), {{0, 0}, kSmallFont, kCaptionInk});
}

void save_figure(const std::string& path, const FigureOptions& options, const Drawer& draw) {
  constexpr double kLeastZoom = 0.95;
  std::optional<Point> panel = options.size;
  const Point room =
      options.page ? Point{options.page->x - 2 * kPageMargin, options.page->y - 2 * kPageMargin} : Point();
  if (options.page && !panel) panel = fitted_panel(room, draw);
  Canvas canvas(options.dpi);
  draw(canvas, panel);
  if (const Box ink = canvas.ink(); options.page && std::min(room.x / ink.width, room.y / ink.height) < kLeastZoom)
    spdlog::warn("the figure is shrunk to {:.0f}% to fit the page, text too; try --legend below, or a larger --page",
                 100 * std::min(room.x / ink.width, room.y / ink.height));
  canvas.save(path, options.page);
}

}  // namespace regimap::plot
