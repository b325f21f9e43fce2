#include "cli/diagram_report.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <functional>

#include "engine/text/spelling.hpp"
#include "sweeps/reports/export_csv.hpp"
#include "sweeps/reports/json.hpp"

namespace regimap::cli {
namespace {

using Row = std::vector<std::string>;
using Spectrum = std::vector<std::complex<double>>;

/// The first row is the heading. A table without other rows is left out.
std::string table(const std::vector<Row>& rows) {
  if (rows.size() < 2) return "";
  std::vector<std::size_t> widths(rows.front().size());
  for (const Row& row : rows)
    for (std::size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], row[i].size());
  std::string text = "\n";
  for (const Row& row : rows) {
    std::string line;
    for (std::size_t i = 0; i < row.size(); ++i) line += fmt::format("{:{}}  ", row[i], widths[i]);
    text += line.substr(0, line.find_last_not_of(' ') + 1) + '\n';
  }
  return text;
}

std::string state_text(const Row& names, std::span<const double> state) {
  Row parts;
  for (std::size_t i = 0; i < state.size(); ++i)
    if (!std::isnan(state[i])) parts.push_back(fmt::format("{} = {:.7g}", names[i], state[i] + 0.0));
  return joined(parts);
}

std::string spectrum_text(const Spectrum& spectrum) {
  Row parts;
  for (const std::complex<double> value : spectrum)
    if (value.imag() >= 0)
      parts.push_back(fmt::format("{:.5g}", value.real()) +
                      (value.imag() > 0 ? fmt::format(" +- {:.5g}i", value.imag()) : ""));
  return joined(parts);
}

Row subject_and_detail(PointType type, const std::string& subject, const std::string& detail) {
  const bool of_species = type == PointType::branch || type == PointType::zero_hopf;
  Row parts;
  if (!subject.empty()) parts.push_back(of_species ? subject + " appears or dies out" : "on " + subject);
  if (!detail.empty()) parts.push_back(detail);
  return parts;
}

std::string notes(const Bifurcation& point) {
  Row parts = subject_and_detail(point.type, point.subject, point.detail);
  if (point.type == PointType::hopf)
    parts.push_back(
        fmt::format("frequency {:.10g}, Lyapunov coefficient {:.6g}", point.frequency, point.lyapunov_coefficient));
  if (std::isfinite(point.solution.period)) parts.push_back(fmt::format("period {:.10g}", point.solution.period));
  if (std::isinf(point.solution.period)) parts.push_back("eigenvalues " + spectrum_text(point.solution.spectrum));
  if (point.mirror_of != kNoIndex) parts.push_back(fmt::format("mirror image of point {}", point.mirror_of));
  return joined(parts);
}

std::string index_text(std::size_t index, const char* none) { return index == kNoIndex ? none : std::to_string(index); }

/// Such as "from 0.8 stable to 0.5, unstable to 0.3": a stretch ends where stability changes or the branch turns.
std::string stretches(const std::vector<Solution>& solutions) {
  const auto stable = [&](std::size_t i) {
    return solutions[i].stable && solutions[std::min(i + 1, solutions.size() - 1)].stable;
  };
  const auto change = [&](std::size_t i) { return solutions[i + 1].parameters[0] - solutions[i].parameters[0]; };
  std::vector<std::pair<bool, double>> ends;
  for (std::size_t i = 0; i == 0 || i + 1 < solutions.size(); ++i)
    if (i + 2 >= solutions.size() || stable(i) != stable(i + 1) || change(i) * change(i + 1) < -1e-20)
      ends.emplace_back(stable(i), solutions[std::min(i + 1, solutions.size() - 1)].parameters[0]);
  // A short stretch needs more digits to be seen.
  int digits = 6;
  for (std::size_t i = 1; i < ends.size(); ++i)
    if (ends[i].first != ends[i - 1].first &&
        std::abs(ends[i].second - ends[i - 1].second) < 1e-4 * std::abs(ends[i].second))
      digits = 9;
  Row parts;
  for (const auto& [is_stable, value] : ends)
    parts.push_back(fmt::format("{} to {:.{}g}", is_stable ? "stable" : "unstable", value, digits));
  parts.erase(std::unique(parts.begin(), parts.end()), parts.end());
  return fmt::format("from {:.{}g} {}", solutions.front().parameters[0], digits, joined(parts));
}

std::string place_text(const Solution& solution) {
  return fmt::format("({:.7g}, {:.7g})", solution.parameters[0], solution.parameters[1]);
}

std::string span_text(const BifurcationCurve& curve) {
  return place_text(curve.solutions.front()) + " to " + place_text(curve.solutions.back());
}

std::string plane_heading(const Diagram& diagram) {
  return fmt::format("({}, {})", diagram.parameters.front().name, diagram.parameters.back().name);
}

std::string special_points_table(const Diagram& diagram) {
  std::vector<Row> rows{
      {"point", "type", diagram.parameters.front().name, diagram.parameters.back().name, "state", "notes"}};
  for (const Bifurcation& point : diagram.points)
    if (has_codimension_two(point.type))
      rows.push_back({std::to_string(&point - diagram.points.data()), std::string(name(point.type)),
                      fmt::format("{:.10g}", point.solution.parameters[0]),
                      fmt::format("{:.10g}", point.solution.parameters[1]),
                      state_text(diagram.states, point.solution.state), notes(point)});
  return table(rows);
}

std::string portrait_tables(const Portrait& portrait, const Row& states) {
  const bool modes = std::any_of(portrait.rest_points.begin(), portrait.rest_points.end(),
                                 [&](const RestPoint& point) { return point.mode != portrait.rest_points[0].mode; });
  std::vector<Row> rest{{"rest point at the start", "is", "type", "eigenvalues"}}, surfaces{{"surface", "has", "at"}};
  for (const RestPoint& point : portrait.rest_points) {
    const bool graded = point.type == "node" || point.type == "focus";
    rest.push_back({state_text(states, point.state) + (modes ? " in " + point.mode : ""),
                    (point.real ? "real" : "virtual") + (point.surface.empty() ? "" : ", on " + point.surface),
                    (graded ? point.stable ? "stable " : "unstable " : "") + point.type,
                    spectrum_text(point.eigenvalues)});
  }
  for (const Tangency& tangency : portrait.tangencies)
    surfaces.push_back({tangency.surface,
                        fmt::format("{} tangency from {}", tangency.visible ? "visible" : "invisible",
                                    tangency.side > 0 ? "above" : "below"),
                        state_text(states, tangency.state)});
  for (const SlidingSegment& segment : portrait.sliding_segments)
    surfaces.push_back(
        {segment.surface, segment.attracting ? "attracting sliding" : "repelling sliding",
         state_text(states, segment.points.front()) + " to " + state_text(states, segment.points.back())});
  return table(rest) + table(surfaces);
}

std::string boolean(bool value) { return value ? "true" : "false"; }
std::string text_or_null(const std::string& text) { return text.empty() ? "null" : json::string(text); }

template <class Items, class Describe>
std::string list(const Items& items, int indent, Describe describe) {
  Row values;
  for (const auto& item : items) values.push_back(describe(item));
  return json::array(values, values.empty() ? -1 : indent);
}

std::string spectrum_json(const Spectrum& spectrum) {
  return list(spectrum, -1, [](std::complex<double> value) {
    return json::array({json::number(value.real()), json::number(value.imag())});
  });
}

class JsonReport {
 public:
  explicit JsonReport(const Diagram& diagram) : diagram_(diagram) {
    for (const FreeParameter& parameter : diagram.parameters) parameters_.push_back(parameter.name);
  }

  std::string point(const Bifurcation& point) const {
    json::Members members{{"type", json::string(name(point.type))}};
    for (auto& member : solution(point.solution)) members.push_back(std::move(member));
    members.insert(members.end(), {{"kind", json::string(name(point.kind))},
                                   {"branch", index_text(point.branch, "null")},
                                   {"detail", text_or_null(point.detail)},
                                   {"subject", text_or_null(point.subject)}});
    if (point.type == PointType::hopf)
      members.insert(members.end(), {{"frequency", json::number(point.frequency)},
                                     {"lyapunov_coefficient", json::number(point.lyapunov_coefficient)}});
    members.emplace_back("mirror_of", index_text(point.mirror_of, "null"));
    return json::object(members);
  }

  std::string branch(const Branch& branch) const { return line({{"kind", json::string(name(branch.kind))}}, branch); }

  std::string curve(const BifurcationCurve& curve) const {
    json::Members members{{"type", json::string(name(curve.type))},
                          {"point", index_text(curve.point, "null")},
                          {"detail", text_or_null(curve.detail)},
                          {"subject", text_or_null(curve.subject)}};
    if (!curve.between[0].empty())
      members.insert(members.end(),
                     {{"between", json::array({json::string(curve.between[0]), json::string(curve.between[1])})},
                      {"cells", std::to_string(curve.cells)}});
    return line(members, curve);
  }

  std::string rest_point(const RestPoint& point) const {
    return json::object({{"kind", json::string(name(point.surface.empty() ? SolutionKind::equilibrium
                                                                          : SolutionKind::pseudo_equilibrium))},
                         {"state", state(point.state)},
                         {"mode", text_or_null(point.mode)},
                         {"surface", text_or_null(point.surface)},
                         {"real", boolean(point.real)},
                         {"stable", boolean(point.stable)},
                         {"type", json::string(point.type)},
                         {"eigenvalues", spectrum_json(point.eigenvalues)}});
  }

  std::string tangency(const Tangency& tangency) const {
    return json::object({{"surface", json::string(tangency.surface)},
                         {"state", state(tangency.state)},
                         {"side", std::to_string(tangency.side)},
                         {"visible", boolean(tangency.visible)}});
  }

  std::string segment(const SlidingSegment& segment) const {
    return json::object({{"surface", json::string(segment.surface)},
                         {"attracting", boolean(segment.attracting)},
                         {"from", state(segment.points.front())},
                         {"to", state(segment.points.back())}});
  }

 private:
  static std::string by_name(const Row& names, std::span<const double> values) {
    json::Members members;
    for (std::size_t i = 0; i < names.size(); ++i) members.emplace_back(names[i], json::number(values[i]));
    return json::object(members);
  }
  std::string state(std::span<const double> values) const { return by_name(diagram_.states, values); }

  json::Members solution(const Solution& solution) const {
    const bool cycle = !std::isnan(solution.period);
    json::Members members{{"parameters", by_name(parameters_, solution.parameters)}, {"state", state(solution.state)}};
    if (cycle)
      members.insert(members.end(), {{"period", json::number(solution.period)},
                                     {"min", state(solution.min)},
                                     {"max", state(solution.max)},
                                     {"sliding_fraction", json::number(solution.sliding_fraction)}});
    members.emplace_back(std::isfinite(solution.period) ? "multipliers" : "eigenvalues",
                         spectrum_json(solution.spectrum));
    return members;
  }

  template <class Line>
  std::string line(json::Members members, const Line& line) const {
    const auto with_stability = [&](const Solution& one) {
      json::Members all = solution(one);
      if (std::is_same_v<Line, Branch>) all.emplace_back("stable", boolean(one.stable));
      return json::object(all);
    };
    members.insert(members.end(), {{"start", json::string(line.start)},
                                   {"end", json::string(line.end)},
                                   {"solutions", list(line.solutions, 6, with_stability)}});
    return json::object(members, 4);
  }

  const Diagram& diagram_;
  Row parameters_;
};

}  // namespace

std::string diagram_tables(const Diagram& diagram) {
  const std::string& parameter = diagram.parameters.front().name;
  std::vector<Row> points{{"point", "type", parameter, "branch", "state", "notes"}};
  for (const Bifurcation& point : diagram.points)
    if (!has_codimension_two(point.type))
      points.push_back({std::to_string(&point - diagram.points.data()), std::string(name(point.type)),
                        fmt::format("{:.12g}", point.solution.parameters[0]), std::to_string(point.branch),
                        state_text(diagram.states, point.solution.state), notes(point)});
  std::vector<Row> branches{{"branch", "kind", parameter, "one end", "the other"}};
  for (const Branch& branch : diagram.branches)
    branches.push_back({std::to_string(branches.size() - 1), std::string(name(branch.kind)),
                        stretches(branch.solutions), branch.start, branch.end});
  std::vector<Row> curves{{"curve", "type", "point", plane_heading(diagram), "one end", "the other"}};
  for (const BifurcationCurve& curve : diagram.curves)
    curves.push_back({std::to_string(curves.size() - 1), std::string(name(curve.type)), index_text(curve.point, ""),
                      span_text(curve), curve.start, curve.end});
  return (diagram.points.empty() ? "\nno bifurcation on these branches\n" : table(points)) + table(branches) +
         table(curves) + special_points_table(diagram);
}

std::string borders_tables(const Diagram& diagram) {
  std::vector<Row> rows{{"border", "type", "between", "and", "cells", plane_heading(diagram), "notes"}};
  for (const BifurcationCurve& curve : diagram.curves) {
    Row parts = subject_and_detail(curve.type, curve.subject, curve.detail);
    if (curve.type == PointType::basin) parts.insert(parts.begin(), "no bifurcation: the start changes basin");
    if (curve.point != kNoIndex)
      parts.insert(parts.begin(), "of " + std::string(name(diagram.points[curve.point].kind)));
    rows.push_back({std::to_string(rows.size() - 1), std::string(name(curve.type)), curve.between[0], curve.between[1],
                    std::to_string(curve.cells), span_text(curve), joined(parts)});
  }
  return (table(rows) + special_points_table(diagram) + (rows.size() == 1 ? "\nno border was named\n" : "")).substr(1);
}

std::string borders_json(const Diagram& diagram) { return continuation_json({diagram, "the borders of the map", {}}); }

std::string profiles_csv(const Diagram& diagram) {
  const auto number = [](double value) { return std::isnan(value) ? "NaN" : fmt::format("{}", value); };
  Row heading{"profile", "branch", "point"};
  for (const FreeParameter& parameter : diagram.parameters) heading.push_back(csv_text(parameter.name));
  heading.emplace_back("t");
  for (const std::string& state : diagram.states) heading.push_back(csv_text(state));
  std::string text = joined(heading, ",") + '\n';
  for (const CycleProfile& profile : diagram.profiles) {
    for (std::size_t i = 0; i < profile.times.size(); ++i) {
      Row row{std::to_string(&profile - diagram.profiles.data()), index_text(profile.branch, ""),
              index_text(profile.point, "")};
      for (std::size_t which = 0; which < diagram.parameters.size(); ++which)
        row.push_back(number(profile.parameters.at(which)));
      row.push_back(number(profile.times[i]));
      for (const double value : profile.states[i]) row.push_back(number(value));
      text += joined(row, ",") + '\n';
    }
  }
  return text;
}

std::string continuation_tables(const ContinuationResult& result) {
  Row gaps;
  for (const auto& [low, high] : gaps_in(result.diagram))
    gaps.push_back(fmt::format("from {:.6g} to {:.6g}", low, high));
  const std::string hint =
      fmt::format("\nno stable solution is known for {} {}; --restarts N looks for attractors there\n",
                  result.diagram.parameters.front().name, joined(gaps));
  return "started from " + result.start + '\n' + portrait_tables(result.portrait, result.diagram.states) +
         diagram_tables(result.diagram) + (gaps.empty() || !result.diagram.complete ? "" : hint);
}

std::string continuation_json(const ContinuationResult& result) {
  const JsonReport report(result.diagram);
  const auto all = [&](const auto& items, auto describe) { return list(items, 2, std::bind_front(describe, &report)); };
  return json::object({{"points", all(result.diagram.points, &JsonReport::point)},
                       {"start", json::string(result.start)},
                       {"rest_points", all(result.portrait.rest_points, &JsonReport::rest_point)},
                       {"tangencies", all(result.portrait.tangencies, &JsonReport::tangency)},
                       {"sliding_segments", all(result.portrait.sliding_segments, &JsonReport::segment)},
                       {"branches", all(result.diagram.branches, &JsonReport::branch)},
                       {"curves", all(result.diagram.curves, &JsonReport::curve)},
                       {"complete", boolean(result.diagram.complete)}},
                      0) +
         '\n';
}

}  // namespace regimap::cli
