#include <fmt/core.h>

#include <cstdio>

#include "cli/command.hpp"
#include "cli/cost_estimate.hpp"
#include "cli/structure_report.hpp"
#include "engine/formula/printer.hpp"
#include "engine/model/piecewise.hpp"
#include "engine/model/reader.hpp"
#include "engine/text/spelling.hpp"
#include "sweeps/grid.hpp"
#include "sweeps/reports/json.hpp"
#include "sweeps/reports/orbit_report.hpp"

namespace regimap::cli {
namespace {

using Lines = std::vector<std::string>;

struct Options {
  std::string input;
  std::vector<std::string> settings;
  bool no_estimate = false, json = false;
};

/// Prints each part as soon as it is known, or keeps them all for one JSON object.
class Report {
 public:
  explicit Report(bool as_json) : as_json_(as_json) {}

  void print(const std::string& heading, Lines lines) {
    if (lines.empty()) return;
    if (!as_json_)
      for (const std::string& line : lines) fmt::print("{:13}{}\n", &line == lines.data() ? heading : "", line);
    for (std::string& line : lines) line = json::string(line);
    members_.emplace_back(heading, json::array(lines));
  }

  void print(const StructureReport& structure) {
    if (as_json_) members_.emplace_back("structure", structure.json);
    for (const auto& [heading, lines] : structure.sections)
      if (!as_json_) print(heading, lines);
  }

  void finish() const {
    if (as_json_) fmt::print("{}\n", json::object(members_, 0));
  }

 private:
  bool as_json_;
  json::Members members_;
};

/// The value of each parameter and initial value, as a formula of the axes.
void print_values(Report& report, const Sweep& sweep, const Grid& grid) {
  const Model& model = sweep.model;
  const Lines names = input_names(model);
  Lines parameters, initial;
  for (std::size_t at = 0; at < model.cell_size(); ++at) {
    const std::string value = to_text(grid.cell_formulas()[at], grid.variables());
    std::string line = names[at] + (value == names[at] ? " varies" : " = " + value);
    const bool is_state = at >= model.parameters.size();
    if (is_state && model.states[at - model.parameters.size()].species) line += "  (species)";
    (is_state ? initial : parameters).push_back(line);
  }
  report.print("parameters", parameters);
  report.print("initial", initial);
}

void print_switching(Report& report, const Model& model, const Piecewise& piecewise) {
  const Lines names = input_names(model);
  Lines surfaces, modes, transitions;
  for (const Surface& surface : piecewise.surfaces)
    surfaces.push_back(fmt::format("{}: {}{}", surfaces.size() + 1, surface.name,
                                   surface.knots           ? "  (at each row of the table)"
                                   : surface.lattice       ? "  (at each whole number)"
                                   : surface.discontinuous ? ""
                                                           : "  (a kink: the field is continuous)"));
  report.print("surfaces", surfaces.empty() ? Lines{"none"} : surfaces);
  for (const Mode& mode : model.modes)
    modes.push_back(fmt::format("{}: {}{}", modes.size() + 1, mode.name,
                                modes.size() == model.start_mode ? "  (at the start)" : ""));
  if (modes.size() > 1) report.print("modes", modes);
  for (const Transition& transition : model.transitions) {
    std::string line = fmt::format("{}: when {}", transition.name, to_text(transition.when, names));
    if (transition.from) line += ", from " + model.modes[*transition.from].name;
    if (transition.to) line += ", to " + model.modes[*transition.to].name;
    for (const Reset& reset : transition.resets)
      line += fmt::format(", {} becomes {}", model.states[reset.state].name, to_text(reset.value, names));
    transitions.push_back(line);
  }
  report.print("transitions", transitions);
  if (model.preserve) report.print("preserve", {to_text(*model.preserve, names)});
}

std::string describe(const Axis& axis) {
  const auto row = [&](std::size_t at) {
    Lines values;
    for (const std::vector<double>& column : axis.columns) values.push_back(fmt::format("{}", column[at]));
    return values.size() > 1 ? "(" + joined(values) + ")" : values[0];
  };
  const std::string values = axis.size() == 1
                                 ? "the one value " + row(0)
                                 : fmt::format("{} values from {} to {}", axis.size(), row(0), row(axis.size() - 1));
  return axis.name + (axis.paired ? " (" + joined(axis.names) + "): " : ": ") + values + (axis.log ? ", log" : "");
}

std::string describe(const Range& range) { return fmt::format("{} from {} to {}", range.name, range.from, range.to); }

/// What an analysis moves in each cell, and so has no one value.
Lines free_names(const Sweep& sweep) {
  Lines names;
  if (sweep.threshold) names.push_back(sweep.threshold->range.name);
  if (sweep.basins)
    for (const Range& side : sweep.basins->box) names.push_back(side.name);
  return names;
}

void print_analyses(Report& report, const Sweep& sweep) {
  if (const auto& search = sweep.threshold)
    report.print("threshold",
                 {fmt::format("the first {} that gives {}", describe(search->range), name(search->outcome))});
  if (sweep.refine) report.print("refine", {fmt::format("{} levels", sweep.refine->levels)});
  if (sweep.basins) {
    Lines lines{fmt::format("{} starts in each cell", sweep.basins->samples)};
    for (const Range& side : sweep.basins->box) lines.push_back(describe(side));
    report.print("basins", lines);
  }
  if (const auto& continuation = sweep.continuation)
    report.print("continuation", {describe(continuation->range) +
                                  (continuation->second ? "; " + describe(*continuation->second) : "")});
}

/// `value` in the largest of `units` that leaves it above 1.
std::string in_units(double value, std::initializer_list<std::pair<double, std::string_view>> units) {
  auto unit = *units.begin();
  for (const auto& larger : units)
    if (value >= larger.first) unit = larger;
  return fmt::format("{:.{}f} {}", value / unit.first, value < 10 * unit.first ? 1 : 0, unit.second);
}

void print_grid(Report& report, const Sweep& sweep, const Layout& layout) {
  Lines axes;
  for (const Axis& axis : sweep.axes) axes.push_back(describe(axis));
  report.print("axes", axes);
  print_analyses(report, sweep);
  const std::uint64_t cells = cell_count(layout.shape());
  report.print("cells",
               {std::to_string(sweep.cell_count()) + (sweep.refine ? fmt::format(", refined to {}", cells) : "")});
  if (sweep.axes.empty()) return;
  double bytes = 0;
  for (const Field& field : layout.fields) bytes += static_cast<double>(byte_size(field.type) * cells);
  report.print("result", {fmt::format("{} fields, {} before compression", layout.fields.size(),
                                      in_units(bytes, {{1e3, "kB"}, {1e6, "MB"}, {1e9, "GB"}, {1e12, "TB"}}))});
}

void print_estimate(Report& report, const Sweep& sweep, const RunOptions& options) {
  std::fflush(stdout);
  const Solver solver(sweep.model, options);
  report.print("integrator", {solver.description()});
  const CostEstimate estimate = estimate_cost(sweep, solver);
  const auto sampled = static_cast<double>(estimate.cells);
  Lines shares;
  for (std::size_t outcome = 0; outcome < estimate.counts.size() && !estimate.cut_short; ++outcome)
    if (const auto count = static_cast<double>(estimate.counts.at(outcome)); count > 0)
      shares.push_back(fmt::format("{:.3g}% {}", 100 * count / sampled, kOutcomeNames.at(outcome)));
  if (options.classify && !shares.empty())
    report.print("sample",
                 {fmt::format("{} cell{}: {}", estimate.cells, estimate.cells > 1 ? "s" : "", joined(shares))});
  const double seconds = estimate.seconds / sampled * static_cast<double>(sweep.cell_count());
  report.print(
      "estimate",
      {fmt::format("{} {} on one thread{}", estimate.cut_short ? "more than" : "about",
                   in_units(seconds, {{1e-3, "ms"}, {1, "s"}, {60, "min"}, {3600, "h"}, {86400, "days"}}),
                   sweep.refine ? " for the coarse map; the rest depends on the length of its boundaries" : "")});
}

/// A few cells from the first to the last, whose structures are compared.
std::vector<double> some_cells(const Sweep& sweep) {
  if (!free_names(sweep).empty()) return default_cell(sweep.model);
  constexpr std::uint64_t kIntervals = 16;
  const Grid grid(sweep);
  std::vector<std::uint64_t> indexes{0};
  for (std::uint64_t k = 1; k <= kIntervals && k < grid.size(); ++k)
    indexes.push_back(grid.size() - 1 - (k - 1) * std::max<std::uint64_t>(1, grid.size() / (kIntervals + 1)));
  CellBatch batch;
  grid.fill(indexes, batch);
  return batch.cells;
}

int check(const Options& options) {
  const Sweep sweep = load_sweep(options.input, options.settings);
  const Model& model = sweep.model;
  const Piecewise piecewise = make_piecewise(model);
  const std::unique_ptr<Analysis> analysis = make_analysis(sweep);
  const Layout layout = analysis->layout();
  if (sweep.axes.empty() && free_names(sweep).empty()) {
    CellBatch batch;
    Grid(sweep).fill(0, 1, batch);
    warn_about_start(model, batch.cells);
  }
  Report report(options.json);
  report.print("model", {printable(model.file, 1000) + (model.title.empty() ? "" : ": " + model.title)});
  print_values(report, sweep, Grid(sweep, free_names(sweep)));
  print_switching(report, model, piecewise);
  report.print(report_structure(model, some_cells(sweep)));
  print_grid(report, sweep, layout);
  if (!options.no_estimate) print_estimate(report, sweep, analysis->run_options());
  report.finish();
  return kDone;
}

Action declare(Arguments& arguments) {
  const auto options = std::make_shared<Options>();
  arguments.required("SWEEP", options->input, "A sweep file, a model file or a built-in model");
  arguments.optional("--set", options->settings, "NAME=VALUE: override a parameter or an initial value");
  arguments.flag("--no-estimate", options->no_estimate, "Only read the files; compile and compute nothing");
  arguments.flag("--json", options->json, "Print the same as JSON");
  return [options] { return check(*options); };
}

const bool kAdded = add_command({"check", "Validate a sweep or a model, show its structure and estimate its cost",
                                 "regimap check examples/refuge.toml", 100, declare});

}  // namespace
}  // namespace regimap::cli
