#include "cli/diagram_report.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <functional>

#include "cli/json.hpp"
#include "engine/text/spelling.hpp"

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

std::string notes(const Bifurcation& point) {
  Row parts;
  if (!point.subject.empty())
    parts.push_back(point.type == PointType::branch ? point.subject + " appears or dies out" : "on " + point.subject);
  if (!point.detail.empty()) parts.push_back(point.detail);
  if (point.type == PointType::hopf)
    parts.push_back(
        fmt::format("frequency {:.10g}, Lyapunov coefficient {:.6g}", point.frequency, point.lyapunov_coefficient));
  if (point.kind == SolutionKind::cycle) parts.push_back(fmt::format("period {:.10g}", point.solution.period));
  return joined(parts);
}

/// Such as "from 0.8 stable to 0.5, unstable to 0.3": a stretch ends where stability changes or the branch turns.
std::string stretches(const std::vector<Solution>& solutions) {
  const auto stable = [&](std::size_t i) {
    return solutions[i].stable && solutions[std::min(i + 1, solutions.size() - 1)].stable;
  };
  const auto change = [&](std::size_t i) { return solutions[i + 1].parameters[0] - solutions[i].parameters[0]; };
  Row parts;
  for (std::size_t i = 0; i == 0 || i + 1 < solutions.size(); ++i) {
    if (i + 2 < solutions.size() && stable(i) == stable(i + 1) && !(change(i) * change(i + 1) < -1e-20)) continue;
    parts.push_back(fmt::format("{} to {:.6g}", stable(i) ? "stable" : "unstable",
                                solutions[std::min(i + 1, solutions.size() - 1)].parameters[0]));
  }
  parts.erase(std::unique(parts.begin(), parts.end()), parts.end());
  return fmt::format("from {:.6g} {}", solutions.front().parameters[0], joined(parts));
}

std::string place_text(const Solution& solution) {
  return fmt::format("({:.7g}, {:.7g})", solution.parameters[0], solution.parameters[1]);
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
                                   {"branch", std::to_string(point.branch)},
                                   {"detail", text_or_null(point.detail)},
                                   {"subject", text_or_null(point.subject)}});
    if (point.type == PointType::hopf)
      members.insert(members.end(), {{"frequency", json::number(point.frequency)},
                                     {"lyapunov_coefficient", json::number(point.lyapunov_coefficient)}});
    return json::object(members);
  }

  std::string branch(const Branch& branch) const { return line({{"kind", json::string(name(branch.kind))}}, branch); }

  std::string curve(const BifurcationCurve& curve) const {
    return line({{"type", json::string(name(curve.type))}, {"point", std::to_string(curve.point)}}, curve);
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
    members.emplace_back(cycle ? "multipliers" : "eigenvalues", spectrum_json(solution.spectrum));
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
    points.push_back({std::to_string(points.size() - 1), std::string(name(point.type)),
                      fmt::format("{:.12g}", point.solution.parameters[0]), std::to_string(point.branch),
                      state_text(diagram.states, point.solution.state), notes(point)});
  std::vector<Row> branches{{"branch", "kind", parameter, "one end", "the other"}};
  for (const Branch& branch : diagram.branches)
    branches.push_back({std::to_string(branches.size() - 1), std::string(name(branch.kind)),
                        stretches(branch.solutions), branch.start, branch.end});
  std::vector<Row> curves{{"curve", "type", "point", fmt::format("({}, {})", parameter, diagram.parameters.back().name),
                           "one end", "the other"}};
  for (const BifurcationCurve& curve : diagram.curves)
    curves.push_back({std::to_string(curves.size() - 1), std::string(name(curve.type)), std::to_string(curve.point),
                      place_text(curve.solutions.front()) + " to " + place_text(curve.solutions.back()), curve.start,
                      curve.end});
  return (diagram.points.empty() ? "\nno bifurcation on these branches\n" : table(points)) + table(branches) +
         table(curves);
}

std::string continuation_tables(const ContinuationResult& result) {
  Row gaps;
  for (const auto& [low, high] : gaps_in(result.diagram))
    gaps.push_back(fmt::format("from {:.6g} to {:.6g}", low, high));
  const std::string hint =
      fmt::format("\nno stable solution is known for {} {}; --restarts N looks for attractors there\n",
                  result.diagram.parameters.front().name, joined(gaps));
  return "started from " + result.start + '\n' + portrait_tables(result.portrait, result.diagram.states) +
         diagram_tables(result.diagram) + (gaps.empty() ? "" : hint);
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
                       {"curves", all(result.diagram.curves, &JsonReport::curve)}},
                      0) +
         '\n';
}

}  // namespace regimap::cli
