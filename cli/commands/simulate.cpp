#include <fmt/core.h>

#include <filesystem>
#include <fstream>

#include "cli/command.hpp"
#include "cli/orbit_report.hpp"
#include "sweeps/grid.hpp"
#include "sweeps/results/disk.hpp"
#include "sweeps/sweep_options.hpp"

namespace regimap::cli {
namespace {

struct Options {
  std::string input;
  std::vector<std::string> settings;
  std::optional<std::string> t_end, csv;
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
  for (const std::string& input : {source.file, source.model_file})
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

int simulate(const Options& options) {
  Sweep sweep = load_one_cell(options.input, options.settings);
  for (const auto& [key, value] : options.run)
    if (value) set_run_option(formula_entry(key, *value, flag_for(key)), sweep.run);
  const std::optional<double> t_end = end_time(options);
  if (options.csv) check_output(*options.csv, sweep.source);

  const Model& model = sweep.model;
  CellBatch batch;
  Grid(sweep).fill(0, 1, batch);
  warn_about_start(model, batch.cells);
  const Simulation simulation = batch.included[0] != 0
                                    ? Solver(model, sweep.run).simulate(batch.cells, t_end, options.csv.has_value())
                                    : excluded(model);

  fmt::print("{}", options.json ? orbit_json(model, batch.cells, simulation) : orbit_summary(model, simulation));
  if (options.csv) {
    std::ofstream file(*options.csv);
    file.exceptions(std::ios::failbit | std::ios::badbit);
    orbit_csv(model, simulation, [&](std::string_view line) { file << line; });
    file.close();
  }
  return kDone;
}

Action declare(Arguments& arguments) {
  const auto options = std::make_shared<Options>();
  arguments.required("MODEL", options->input, "A built-in model, a model file, or a sweep file to take one cell of");
  arguments.optional("--set", options->settings, "NAME=VALUE: a parameter, an initial value or a place on an axis");
  arguments.optional("--t-end", options->t_end, "Integrate to this time, rather than until the orbit is classified");
  arguments.flag("--json", options->json, "Print the result, with every event, as JSON");
  arguments.optional("--csv", options->csv, "Write the orbit to this file as a table");
  for (const auto& [key, help] : {std::pair{"integrator", "taylor (the default) or odeint"},
                                  {"tolerance", "The error allowed in a step"},
                                  {"t_max", "Give up classifying at this time"},
                                  {"max_steps", "Give up after this many steps"},
                                  {"extinction_threshold", "A species that falls below this has died out"}})
    arguments.optional(flag_for(key), options->run[key], help);
  return [options] { return simulate(*options); };
}

const bool kAdded = add_command({"simulate", "Follow one orbit and say what it does",
                                 "regimap simulate refuge --set lambda=2 --csv orbit.csv", 20, declare});

}  // namespace
}  // namespace regimap::cli
