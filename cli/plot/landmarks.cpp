#include "cli/plot/landmarks.hpp"

namespace regimap::plot {
namespace {

Point project(std::span<const double> state, Plane plane) { return {state[plane[0]], state[plane[1]]}; }

bool is_saddle(const RestPoint& point) { return point.type.starts_with("saddle"); }

Marker marker_of(const RestPoint& point) {
  const Colour edge = point.real ? kInk : blend(kGrey, kWhite, 0.3);
  const Glyph glyph = !point.surface.empty() ? Glyph::square : is_saddle(point) ? Glyph::triangle : Glyph::circle;
  return {glyph, point.stable ? edge : point.type == "centre" ? kPale : kWhite, edge, 2.8};
}

/// Nodes and foci share a marker, and so an entry in the legend.
Label name_of(const RestPoint& point) {
  const bool pseudo = !point.surface.empty();
  const std::string noun = pseudo ? "pseudo-equilibrium" : "equilibrium";
  const std::string kind = point.stable                  ? "stable " + noun
                           : point.type == "centre"      ? (pseudo ? "pseudo-centre" : "centre")
                           : point.type == "degenerate"  ? "degenerate " + noun
                           : is_saddle(point) && !pseudo ? "saddle"
                                                         : "unstable " + noun;
  return Label::plain(point.real ? kind : kind + ", virtual");
}

}  // namespace

void draw_sliding_segments(const Chart& chart, const Portrait& portrait, Plane plane, Legend& legend) {
  for (const SlidingSegment& segment : portrait.sliding_segments) {
    std::vector<Point> points;
    points.reserve(segment.points.size());
    for (const std::array<double, 2>& state : segment.points) points.push_back(project(state, plane));
    const Pen pen{blend(segment.attracting ? kVermilion : kSky, kWhite, 0.72), 5.5};
    chart.curve(points, pen);
    if (chart.shows_any(points))
      legend.add({.label = Label::plain(segment.attracting ? "sliding segment" : "escaping segment"), .pen = pen});
  }
}

void draw_landmarks(const Chart& chart, const Portrait& portrait, Plane plane, Legend& legend) {
  const Marker tangency{Glyph::diamond, kWhite, kVermilion, 2};
  for (const Tangency& point : portrait.tangencies)
    if (chart.mark(project(point.state, plane), tangency))
      legend.add({.label = Label::plain("tangency"), .marker = tangency});
  // Real and stable points are listed first, and so are drawn last, over any that share their place.
  for (auto point = portrait.rest_points.rbegin(); point != portrait.rest_points.rend(); ++point) {
    // A virtual point explains the flow near a surface, which a projection does not show.
    if (!point->real && point->state.size() > 2) continue;
    if (chart.mark(project(point->state, plane), marker_of(*point)))
      legend.add({.label = name_of(*point), .marker = marker_of(*point)});
  }
}

}  // namespace regimap::plot
