#include "cli/plot/diagram_plot.hpp"

#include <fmt/core.h>

#include "engine/text/spelling.hpp"

namespace regimap::plot {
namespace {

constexpr std::size_t kMostStates = 4;  // in a picture that does not name them

/// The least and the greatest value of a quantity on a solution.
std::array<double, 2> span_of(const Diagram& diagram, const Solution& solution, const std::string& quantity) {
  const auto state = static_cast<std::size_t>(std::find(diagram.states.begin(), diagram.states.end(), quantity) -
                                              diagram.states.begin());
  if (state < diagram.states.size()) return {solution.min.at(state), solution.max.at(state)};
  const double value = quantity == "period"             ? solution.period
                       : quantity == "sliding_fraction" ? solution.sliding_fraction
                                                        : kNaN;
  return {value, value};
}

/// A branch that runs off to infinity covers many decades while its parameter hardly moves. So the picture is fitted to
/// the stretches that take up some of the parameter's interval, and to the bifurcations; the rest may widen it only so
/// far. Unstable branches count only if there is nothing else.
Extent extent_of(const Diagram& diagram, const std::string& quantity) {
  constexpr double kRunAway = 0.02, kMostWidening = 0.75;
  const double interval = std::abs(diagram.parameters[0].to - diagram.parameters[0].from);
  Extent core, unstable, all;
  for (const Branch& branch : diagram.branches) {
    const auto runs_off = [&](const Solution& solution, const std::string& reason, const Solution& end) {
      return reason.find("grows without bound") != std::string::npos &&
             (quantity == "period" || !reason.starts_with("its period")) &&
             std::abs(solution.parameters[0] - end.parameters[0]) < kRunAway * interval;
    };
    for (const Solution& solution : branch.solutions) {
      const bool wild = runs_off(solution, branch.start, branch.solutions.front()) ||
                        runs_off(solution, branch.end, branch.solutions.back());
      for (const double value : span_of(diagram, solution, quantity)) {
        all.add(value);
        if (!wild) (solution.stable ? core : unstable).add(value);
      }
    }
  }
  for (const Bifurcation& point : diagram.points)
    if (!has_codimension_two(point.type))
      for (const double value : span_of(diagram, point.solution, quantity)) core.add(value);
  if (core.empty() || (core.low == 0 && core.high == 0)) core = unstable;
  const double reach = kMostWidening * std::max({core.high - core.low, std::abs(core.low), std::abs(core.high)});
  if (core.empty() || reach == 0) return all;
  return {std::max(all.low, core.low - reach), std::min(all.high, core.high + reach), all.least_positive};
}

Pen pen_of(SolutionKind kind, bool stable) {
  const Colour colour = kind == SolutionKind::equilibrium ? kGreen : kind == SolutionKind::cycle ? kOrange : kBlue;
  return {colour, stable ? 1.8 : 1, stable ? Dash::solid : Dash::dashed};
}

Label words_for(PointType type) {
  switch (type) {
    case PointType::hopf: return Label::plain("Hopf");
    case PointType::branch: return Label::plain("branch point");
    case PointType::bogdanov_takens: return Label::plain("Bogdanov–Takens");
    case PointType::bautin: return Label::plain("Bautin");
    case PointType::zero_hopf: return Label::plain("zero-Hopf");
    case PointType::double_hopf: return Label::plain("double Hopf");
    case PointType::preserve_grazing: return Label::plain("graze of the preserve condition");
    case PointType::basin: return Label::plain("the start changes basin");
    case PointType::escape: return Label::plain("the attractor runs off to infinity");
    default: return Label::words(name(type));
  }
}

Label name_of(PointType type) { return Label::plain(label(type)) + ": " + words_for(type); }

/// Writes each label beside its place, unless the same one already stands close by.
void add_notes(Chart& chart, const std::vector<std::pair<Point, PointType>>& notes) {
  constexpr double kCloseBy = 14;
  std::vector<std::pair<Point, PointType>> written;
  for (const std::pair<Point, PointType>& note : notes) {
    const Point spot = chart.at(note.first);
    if (std::any_of(written.begin(), written.end(), [&](const auto& other) {
          return other.second == note.second && std::hypot(other.first.x - spot.x, other.first.y - spot.y) < kCloseBy;
        }))
      continue;
    chart.note(note.first, Label::plain(label(note.second)));
    written.emplace_back(spot, note.second);
  }
}

Marker marker_of(PointType type) {
  if (has_codimension_two(type)) return {Glyph::circle, kWhite, kInk, 2.6};
  if (type == PointType::homoclinic || type == PointType::heteroclinic) return {Glyph::square, kInk, kInk, 2.2};
  const bool switching = type == PointType::boundary_equilibrium || type >= PointType::grazing;
  if (switching) return {Glyph::diamond, kWhite, kInk, 2.5};
  if (type == PointType::hopf) return {Glyph::circle, kInk, kInk, 2.4};
  return {type == PointType::branch                                  ? Glyph::square
          : type == PointType::fold || type == PointType::cycle_fold ? Glyph::circle
                                                                     : Glyph::triangle,
          kWhite, kInk, 2.5};
}

/// The stretches of a branch that are stable, or those that are not.
void draw_stretches(const Chart& chart, const Diagram& diagram, const Branch& branch, const std::string& quantity,
                    bool stable, Legend& legend) {
  const std::vector<Solution>& solutions = branch.solutions;
  for (std::size_t end = 0; end < (branch.kind == SolutionKind::cycle ? 2U : 1U); ++end) {
    const auto point = [&](std::size_t i) {
      return Point{solutions[i].parameters[0], span_of(diagram, solutions[i], quantity).at(end)};
    };
    std::vector<Point> points;
    bool seen = false;
    for (std::size_t i = 1; i < solutions.size(); ++i) {
      if ((solutions[i - 1].stable && solutions[i].stable) != stable) {
        points.push_back({kNaN, kNaN});
        continue;
      }
      points.insert(points.end(), {point(i - 1), point(i)});
      seen = seen || chart.box().contains(chart.at(point(i)));
    }
    chart.curve(points, pen_of(branch.kind, stable));
    if (seen)
      legend.add({.label = Label::plain(stable ? "stable " : "unstable ") + Label::words(name(branch.kind)),
                  .pen = pen_of(branch.kind, stable)});
  }
}

std::vector<std::string> choose_quantities(const Diagram& diagram, const PlotOptions& options) {
  std::vector<std::string> known = diagram.states, chosen;
  known.insert(known.end(), {"period", "sliding_fraction"});
  if (diagram.parameters.size() > 1) known.emplace_back("curves");
  for (const std::string& field : options.fields) {
    if (std::count(known.begin(), known.end(), field) == 0)
      throw InputError(fmt::format("--field: a continuation has no {}{}", in_quotes(field), suggestion(field, known)));
  }
  if (!options.fields.empty()) return options.fields;
  if (diagram.branches.empty() && diagram.parameters.size() > 1) return {"curves"};
  for (const std::string& state : diagram.states) {
    const Extent extent = extent_of(diagram, state);
    const bool absent = extent.empty() || (extent.low == 0 && extent.high == 0);
    if (chosen.size() < kMostStates && !absent) chosen.push_back(state);
  }
  if (chosen.empty()) chosen.push_back(known.front());
  if (!diagram.curves.empty() && diagram.parameters.size() > 1) chosen.emplace_back("curves");
  return chosen;
}

/// The least crowded of a few places well inside a curve.
Point place_for_label(const Chart& chart, std::span<const Point> values) {
  std::vector<double> lengths{0};
  for (std::size_t i = 1; i < values.size(); ++i) {
    const Point from = chart.at(values[i - 1]), to = chart.at(values[i]);
    lengths.push_back(lengths.back() + std::hypot(to.x - from.x, to.y - from.y));
  }
  std::vector<Point> places;
  for (const double share : {0.5, 0.75, 0.25})
    places.push_back(
        values[std::lower_bound(lengths.begin(), lengths.end(), share * lengths.back()) - lengths.begin()]);
  return *std::min_element(places.begin(), places.end(),
                           [&](Point a, Point b) { return chart.crowding(a) < chart.crowding(b); });
}

Scale scale_of(const FreeParameter& parameter, const PlotOptions& options) {
  Extent extent;
  extent.add(parameter.from);
  extent.add(parameter.to);
  return Scale::around(extent, false, options.name(parameter.name), 0);
}

}  // namespace

void draw_branches(Chart& chart, const Diagram& diagram, const std::string& quantity, Legend& legend) {
  Legend unstable;
  for (const Branch& branch : diagram.branches) draw_stretches(chart, diagram, branch, quantity, false, unstable);
  for (const Branch& branch : diagram.branches) draw_stretches(chart, diagram, branch, quantity, true, legend);
  legend.append(unstable);
  std::vector<std::pair<Point, PointType>> notes;
  for (const Bifurcation& point : diagram.points) {
    if (has_codimension_two(point.type) || point.branch == kNoIndex) continue;
    const auto [low, high] = span_of(diagram, point.solution, quantity);
    const double place = point.solution.parameters[0];
    chart.mark({place, low}, marker_of(point.type));
    if (!chart.mark({place, high}, marker_of(point.type))) continue;
    notes.emplace_back(Point{place, high}, point.type);
    legend.add({.label = name_of(point.type), .marker = marker_of(point.type)});
  }
  add_notes(chart, notes);
}

void draw_curves(Chart& chart, const Diagram& diagram, const std::string& across, bool over_map, Legend& legend) {
  const std::size_t x = diagram.parameters.front().name == across ? 0 : 1;
  std::vector<PointType> types;
  std::vector<std::pair<std::vector<Point>, PointType>> notes;
  for (const BifurcationCurve& curve : diagram.curves) {
    std::vector<Point> points, visible;
    for (const Solution& solution : curve.solutions) {
      points.push_back({solution.parameters.at(x), solution.parameters.at(1 - x)});
      if (chart.box().contains(chart.at(points.back()))) visible.push_back(points.back());
    }
    if (curve.detail == "scattered") continue;
    if (std::count(types.begin(), types.end(), curve.type) == 0) types.push_back(curve.type);
    const auto style = static_cast<std::size_t>(std::find(types.begin(), types.end(), curve.type) - types.begin());
    // Every colour has a meaning on a map, so there the curves differ by their dashes.
    const Pen pen = over_map ? Pen{kInk, 1.1, static_cast<Dash>(style % kDashes)} : Pen{series_colour(style), 1.6};
    if (over_map) chart.curve(points, {kWhite, 2.6});
    chart.curve(points, pen);
    if (visible.empty()) continue;
    notes.emplace_back(std::move(visible), curve.type);
    legend.add({.label = name_of(curve.type) + (over_map ? "" : " curve"), .pen = pen});
  }
  std::vector<std::pair<Point, PointType>> marks;
  for (const Bifurcation& point : diagram.points) {
    const Point place{point.solution.parameters.at(x), point.solution.parameters.at(1 - x)};
    if (!has_codimension_two(point.type) || !chart.mark(place, marker_of(point.type))) continue;
    marks.emplace_back(place, point.type);
    legend.add({.label = name_of(point.type), .marker = marker_of(point.type)});
  }
  for (const auto& [points, type] : notes) marks.emplace_back(place_for_label(chart, points), type);
  add_notes(chart, marks);
}

void draw_diagram(Canvas& canvas, const Diagram& diagram, const PlotOptions& options) {
  if (diagram.parameters.empty()) throw InputError("the continuation has no parameter");
  std::vector<std::string> quantities = choose_quantities(diagram, options);
  const bool plane = diagram.parameters.size() > 1 && std::erase(quantities, "curves") > 0;
  const std::size_t rows = quantities.size();
  const Panels panels{
      std::max<std::size_t>(rows, 1), 1, options.size.value_or(Point{280, rows <= 1 ? 210.0 : 125.0}), {0, 12}};
  const Scale x = scale_of(diagram.parameters[0], options);
  Legend legend;
  for (std::size_t row = 0; row < rows; ++row) {
    const std::string& quantity = quantities[row];
    Chart chart(canvas, panels[row], x,
                options.value_scale(extent_of(diagram, quantity), options.field(quantity), 0.08));
    chart.frame(panels.ends_column(row));
    draw_branches(chart, diagram, quantity, legend);
  }
  Box whole = panels.whole();
  if (plane) {
    const Box box{rows == 0 ? 0 : whole.right() + 56, 0, panels.size.x, std::min(whole.height, 262.0)};
    Chart chart(canvas, box, x, scale_of(diagram.parameters[1], options));
    chart.frame();
    draw_curves(chart, diagram, diagram.parameters[0].name, false, legend);
    whole.width = box.right();
  }
  finish_figure(canvas, {.panels = whole, .legend = legend}, options);
}

}  // namespace regimap::plot
