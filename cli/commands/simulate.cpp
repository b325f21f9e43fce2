#include <fmt/core.h>
#include <spdlog/spdlog.h>

#include <algorithm>
#include <filesystem>

#include "cli/command.hpp"
#include "cli/orbit_report.hpp"
#include "cli/output_file.hpp"
#include "cli/plot/orbit_plot.hpp"
#include "engine/text/decode.hpp"
#include "sweeps/grid.hpp"
#include "sweeps/sweep_options.hpp"

namespace regimap::cli {
namespace {

struct Options {
  std::string input;
  std::vector<std::string> settings;
  std::optional<std::string> t_end, csv, plot;
  plot::OrbitPlotOptions picture;
  std::map<std::string, std::optional<std::string>> run;  ///< by the key of [run] that each overrides
  bool json = false;
};

std::string flag_for(std::string key) {
  std::replace(key.begin(), key.end(), '_', '-');
  return "--" + key;
}

std::optional<double> end_time(const Options& options) {
  if (!options.t_end) return {};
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

Simulation excluded(const Model& model) {
  Simulation simulation;
  simulation.verdict.outcome = Outcome::skipped;
  simulation.verdict.reason = Reason::where;
  simulation.states.resize(model.states.size());
  return simulation;
}

void write_table(const std::string& path, const Model& model, const Simulation& simulation) {
  constexpr std::size_t kBlockBytes = 1 << 16;
  OutputFile file(path);
  std::string block;
  orbit_csv(model, simulation, [&](std::string_view line) {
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
  const std::optional<double> t_end = end_time(options);
  const Model& model = sweep.model;
  if (options.csv) check_output(*options.csv, sweep.source);
  if (options.plot) plot::check_orbit_plot(*options.plot, model, options.picture);

  CellBatch batch;
  Grid(sweep).fill(0, 1, batch);
  warn_about_start(model, batch.cells);
  const Simulation simulation = batch.included[0] != 0
                                    ? Solver(model, sweep.run).simulate(batch.cells, t_end, options.csv || options.plot)
                                    : excluded(model);
  if (const Verdict& verdict = simulation.verdict; t_end && verdict.t_end < *t_end)
    spdlog::warn("the orbit stops at t = {:.10g}, short of --t-end{}", verdict.t_end,
                 verdict.steps >= sweep.run.max_steps ? "; --max-steps allows more" : "");

  fmt::print("{}", options.json ? orbit_json(model, batch.cells, simulation) : orbit_summary(model, simulation));
  if (options.csv) write_table(*options.csv, model, simulation);
  if (options.plot && simulation.trajectory.samples.empty())
    throw InputError({*options.plot}, "not written: the orbit never started, so there is nothing to draw");
  if (options.plot) plot::plot_orbit(*options.plot, model, batch.cells, simulation, options.picture);
  return kDone;
}

Action declare(Arguments& arguments) {
  const auto options = std::make_shared<Options>();
  arguments.required("MODEL", options->input, "A built-in model, a model file, or a sweep file to take one cell of");
  arguments.optional("--set", options->settings, "NAME=VALUE: a parameter, an initial value or a place on an axis");
  arguments.optional("--t-end", options->t_end, "Integrate to this time, rather than until the orbit is classified");
  arguments.flag("--json", options->json, "Print the result, with every event, as JSON");
  arguments.optional("--csv", options->csv, "Write the orbit to this file as a table");
  arguments.optional("--plot", options->plot, "Draw the orbit in this file: PNG, SVG or PDF");
  arguments.optional("--view", options->picture.view, "What to draw: both (the default), time or phase");
  arguments.optional("--states", options->picture.states, "The states to draw, such as x,y");
  arguments.flag("--log", options->picture.log, "Draw the states on logarithmic axes");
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
