#include <fmt/core.h>
#include <spdlog/spdlog.h>

#include <algorithm>
#include <filesystem>

#include "analysis/orbit_table.hpp"
#include "cli/command.hpp"
#include "cli/figure_request.hpp"
#include "cli/output_file.hpp"
#include "cli/plot/orbit_plot.hpp"
#include "cli/plot/view.hpp"
#include "engine/text/decode.hpp"
#include "engine/text/spelling.hpp"
#include "sweeps/grid.hpp"
#include "sweeps/reports/advice.hpp"
#include "sweeps/reports/orbit_report.hpp"
#include "sweeps/sweep_options.hpp"

namespace regimap::cli {
namespace {

struct Options {
  std::string input;
  std::vector<std::string> settings, starts, columns;
  std::optional<std::string> t_end, dt, csv, plot;
  plot::OrbitPlotOptions picture;
  FigureRequest figure;
  std::map<std::string, std::optional<std::string>> run;  ///< by the key of [run] that each overrides
  bool json = false, no_classify = false;
};

std::string flag_for(std::string key) {
  std::replace(key.begin(), key.end(), '_', '-');
  return "--" + key;
}

std::optional<double> end_time(const Options& options, const RunOptions& run) {
  if (!options.t_end && options.no_classify && !run.t_max)
    throw InputError("--no-classify needs --t-end, since nothing else would end the orbit");
  if (!options.t_end) return options.no_classify ? run.t_max : std::nullopt;
  const Entry entry = formula_entry("t_end", *options.t_end, "--t-end");
  const double t_end = constant(entry);
  if (t_end < 0) entry.fail("orbits run forward from t = 0, so it cannot be negative");
  return t_end;
}

void check_output(const std::string& path, const SweepSource& source) {
  std::error_code missing;
  std::vector<std::string> inputs{source.file, source.model_file};
  for (const auto& table : source.tables) inputs.push_back(locate(table.first, folder_of(source.file)));
  for (const std::string& input : inputs)
    if (std::filesystem::equivalent(path, input, missing))
      throw InputError({path}, "this is an input file; choose another name for the output");
  check_writable(path);
}

/// What --dt and --columns ask of the table.
struct TableRequest {
  double dt = 0;
  std::vector<std::string> names;
  std::vector<Expr> columns;
};

TableRequest read_table_request(const Options& options, const Model& model) {
  if (!options.csv && (options.dt || !options.columns.empty()))
    throw InputError("--dt and --columns shape the table of --csv, so they need that too");
  TableRequest table{0, plot::split_lists(options.columns), {}};
  if (options.dt) {
    const Entry entry = formula_entry("dt", *options.dt, "--dt");
    table.dt = constant(entry);
    if (!(table.dt > 0)) entry.fail("it must be above 0");
  }
  std::map<std::string, Expr> formulas = model.definitions;
  for (const auto& [name, value] : model.observables) formulas[name] = value;
  std::vector<std::string> known;
  known.reserve(formulas.size());
  for (const auto& [name, value] : formulas) known.push_back(name);
  for (const std::string& name : table.names) {
    if (!formulas.contains(name))
      throw InputError("--columns: the model has no definition or observable " + in_quotes(name) +
                       suggestion(name, known));
    table.columns.push_back(formulas[name]);
  }
  return table;
}

/// The settings in "x=1,y=max(a,b)": it is cut at the commas outside parentheses.
std::vector<std::string> settings_in(const std::string& start) {
  std::vector<std::string> settings(1);
  int depth = 0;
  for (const char letter : start) {
    depth += letter == '(' ? 1 : letter == ')' ? -1 : 0;
    letter == ',' && depth == 0 ? void(settings.emplace_back()) : settings.back().push_back(letter);
  }
  return settings;
}

/// The sweep's one cell, or that of each --start.
std::vector<CellBatch> read_cells(const Options& options, const Sweep& sweep) {
  std::vector<CellBatch> cells(std::max<std::size_t>(options.starts.size(), 1));
  if (options.starts.empty()) Grid(sweep).fill(0, 1, cells[0]);
  for (std::size_t at = 0; at < options.starts.size(); ++at) {
    std::vector<std::string> names;
    std::vector<double> values;
    for (const std::string& setting : settings_in(options.starts[at])) {
      const Entry entry = parse_setting(setting);
      if (std::ranges::count(sweep.model.states, entry.key, &State::name) == 0)
        throw InputError(
            fmt::format("--start: the model has no state {}; parameters go in --set", in_quotes(entry.key)));
      names.push_back(entry.key);
      values.push_back(constant(entry));
    }
    Grid(sweep, names).fill_at(values.data(), 1, cells[at]);
  }
  return cells;
}

Simulation excluded(const Model& model) {
  Simulation simulation;
  simulation.verdict.outcome = Outcome::skipped;
  simulation.verdict.reason = Reason::where;
  simulation.states.resize(model.states.size());
  return simulation;
}

std::vector<plot::DrawnOrbit> follow(const Options& options, const Sweep& sweep, std::optional<double> t_end,
                                     bool sample) {
  std::vector<plot::DrawnOrbit> orbits;
  std::optional<Solver> solver;
  for (const CellBatch& batch : read_cells(options, sweep)) {
    warn_about_start(sweep.model, batch.cells);
    if (batch.included[0] != 0 && !solver) solver.emplace(sweep.model, sweep.run);
    orbits.push_back(
        {batch.cells, batch.included[0] != 0 ? solver->simulate(batch.cells, t_end, sample) : excluded(sweep.model)});
    const Verdict& verdict = orbits.back().simulation.verdict;
    if (t_end && verdict.t_end < *t_end)
      spdlog::warn("the orbit stops at t = {:.10g}, short of --t-end{}", verdict.t_end,
                   verdict.steps >= sweep.run.max_steps ? "; --max-steps allows more" : "");
    if (const std::string_view advice = advice_for(verdict.reason); !advice.empty())
      spdlog::info("{}: {}", name(verdict.reason), advice);
  }
  return orbits;
}

void print_reports(const Options& options, const Sweep& sweep, const std::vector<plot::DrawnOrbit>& orbits) {
  std::vector<std::string> reports;
  for (const auto& [cell, simulation] : orbits) {
    const std::string heading =
        orbits.size() > 1 ? fmt::format("{:17}{}\n", "start", options.starts[reports.size()]) : "";
    reports.push_back(options.json ? orbit_json(sweep.model, cell, simulation, sweep.run.peaks)
                                   : heading + orbit_summary(sweep.model, simulation, sweep.run.peaks));
  }
  const bool list = options.json && orbits.size() > 1;
  fmt::print("{}{}{}", list ? "[\n" : "", joined(reports, list ? ",\n" : "\n"), list ? "]\n" : "");
}

void write_table(const std::string& path, const Sweep& sweep, const TableRequest& table,
                 const std::vector<plot::DrawnOrbit>& orbits) {
  constexpr std::size_t kBlockBytes = 1 << 16;
  std::vector<std::vector<Sample>> rows;
  for (const auto& [cell, simulation] : orbits) {
    const bool as_sampled = (table.dt == 0 && table.columns.empty()) || simulation.verdict.outcome == Outcome::skipped;
    rows.push_back(as_sampled
                       ? simulation.trajectory.samples
                       : tabulate(sweep.model, sweep.run, cell, simulation.verdict.t_end, table.dt, table.columns));
  }
  OutputFile file(path);
  std::string block;
  orbit_csv(sweep.model, rows, table.names, [&](std::string_view line) {
    block += line;
    if (block.size() >= kBlockBytes) file.write(std::exchange(block, {}));
  });
  file.write(block);
  file.commit();
}

int simulate(const Options& options) {
  Sweep sweep = load_one_cell(options.input, options.settings);
  for (const auto& [key, value] : options.run)
    if (value) set_run_option(formula_entry(key, *value, flag_for(key)), sweep.run);
  if (options.no_classify) {
    sweep.run.classify = sweep.run.observe = false;
    sweep.run.peaks.clear();
  }
  const std::optional<double> t_end = end_time(options, sweep.run);
  const TableRequest table = read_table_request(options, sweep.model);
  if (options.csv) check_output(*options.csv, sweep.source);
  plot::OrbitPlotOptions picture = options.picture;
  picture.title = sweep.title;
  picture.wording.labels = sweep.model.labels;
  options.figure.apply(picture);
  if (options.plot) plot::check_orbit_plot(*options.plot, sweep.model, picture);

  const bool sample = options.plot || (options.csv && table.dt == 0 && table.columns.empty());
  std::vector<plot::DrawnOrbit> orbits = follow(options, sweep, t_end, sample);
  print_reports(options, sweep, orbits);
  if (options.csv) write_table(*options.csv, sweep, table, orbits);
  if (!options.plot) return kDone;
  std::erase_if(orbits, [](const plot::DrawnOrbit& orbit) { return orbit.simulation.trajectory.samples.empty(); });
  if (orbits.empty())
    throw InputError({*options.plot}, "not written: the orbit never started, so there is nothing to draw");
  plot::plot_orbit(*options.plot, sweep.model, orbits, picture);
  return kDone;
}

Action declare(Arguments& arguments) {
  const auto options = std::make_shared<Options>();
  arguments.required("MODEL", options->input, "A built-in model, a model file, or a sweep file to take one cell of");
  arguments.optional("--set", options->settings, "NAME=VALUE: a parameter, an initial value or a place on an axis");
  arguments.optional("--start", options->starts, "Initial values such as x=1,y=2; repeat it for several orbits");
  arguments.optional("--t-end", options->t_end, "Integrate to this time, rather than until the orbit is classified");
  arguments.flag("--no-classify", options->no_classify, "Only integrate to --t-end");
  arguments.flag("--json", options->json, "Print the result, with every event, as JSON");
  arguments.optional("--csv", options->csv, "Write the orbit to this file as a table");
  arguments.optional("--dt", options->dt, "Give the table its rows at the multiples of this time");
  arguments.optional("--columns", options->columns, "Definitions or observables to add to the table, such as A,B");
  arguments.optional("--plot", options->plot, "Draw the orbit in this file: PNG, SVG or PDF");
  arguments.optional("--view", options->picture.view, "What to draw: both (the default), time or phase");
  arguments.optional("--states", options->picture.states, "The states to draw, such as x,y");
  arguments.flag("--log", options->picture.log, "Draw the states on logarithmic axes");
  options->figure.declare(arguments);
  for (const auto& [key, help] : {std::pair{"integrator", "taylor (the default) or odeint"},
                                  {"tolerance", "The error allowed in a step"},
                                  {"t_max", "Give up classifying at this time"},
                                  {"max_steps", "Give up after this many steps"},
                                  {"extinction_threshold", "A species that falls below this has died out"}})
    arguments.optional(flag_for(key), options->run[key], help);
  return [options] { return simulate(*options); };
}

const bool kAdded = add_command({"simulate", "Follow one orbit and say what it does",
                                 "regimap simulate refuge --set lambda=2 --plot orbit.png", 20, declare});

}  // namespace
}  // namespace regimap::cli
