#include <fmt/core.h>

#include <cmath>
#include <cstdio>
#include <sstream>

#include "cli/command.hpp"
#include "sweeps/benchmark/accuracy.hpp"
#include "sweeps/benchmark/trial.hpp"
#include "sweeps/reports/json.hpp"
#include "sweeps/run/runner.hpp"
#include "sweeps/run/workers.hpp"
#include "sweeps/sweep_options.hpp"

namespace regimap::cli {
namespace {

constexpr std::size_t kSample = 4096;
constexpr double kReferenceTolerance = 1e-14, kReferenceTimeFactor = 4, kMaxSeconds = 3600;

struct Options {
  std::string sweep, integrators = "taylor,odeint", tolerances = "1e-6,1e-9,1e-12", seconds = "0.5";
  std::optional<std::string> threads;
  std::vector<std::string> settings;
  bool json = false;
};

struct Setting {
  RunOptions run;
  int threads = 1;
};

std::vector<Entry> entries(const std::string& key, const std::string& list) {
  const std::string flag = "--" + key + (key.ends_with('s') ? "" : "s");
  std::vector<Entry> items;
  std::istringstream stream(list + ',');
  for (std::string item; std::getline(stream, item, ',');) items.push_back(formula_entry(key, item, flag));
  return items;
}

std::vector<int> thread_counts(const Options& options) {
  std::vector<int> counts;
  if (options.threads) {
    for (const Entry& entry : entries("threads", *options.threads))
      counts.push_back(static_cast<int>(whole_number(entry, 1, kMaxThreads)));
    return counts;
  }
  const int most = choose_threads(0, 1);
  for (int count = 1; count < most; count *= 2) counts.push_back(count);
  counts.push_back(most);
  return counts;
}

/// The sweep's own setting on each number of threads, then every other integrator and tolerance on one thread.
std::vector<Setting> settings_to_try(const Options& options, const RunOptions& own) {
  std::vector<Setting> settings{{own}};
  for (const int threads : thread_counts(options))
    if (threads > 1) settings.push_back({own, threads});
  for (const Entry& integrator : entries("integrator", options.integrators)) {
    for (const Entry& tolerance : entries("tolerance", options.tolerances)) {
      RunOptions run = own;
      set_run_option(integrator, run);
      set_run_option(tolerance, run);
      if (run.integrator != own.integrator || run.tolerance != own.tolerance) settings.push_back({run});
    }
  }
  return settings;
}

constexpr std::string_view kRow = "{:12}{:>10}{:>9}{:>8}{:>12}{:>11}{:>9}{:>10}{:>15}{:>11}\n";

std::string shown(double value, std::string_view format) {
  return std::isnan(value) ? "-" : fmt::format(fmt::runtime(format), value);
}

struct Row {
  std::string integrator;
  Setting setting;
  Trial trial;
  Accuracy accuracy;
  double relative_speed = kNaN;

  double open_share() const {
    if (!setting.run.classify) return kNaN;
    return static_cast<double>(count_open(trial.verdicts)) / static_cast<double>(trial.verdicts.size());
  }

  void print() const {
    fmt::print(kRow, integrator, fmt::format("{:.3g}", setting.run.tolerance), setting.threads, trial.verdicts.size(),
               shown(trial.orbits_per_second, "{:.0f}"), shown(trial.steps_per_second, "{:.2e}"),
               shown(relative_speed, "{:.3g}"), shown(accuracy.error, "{:.1e}"),
               fmt::format("{} of {}", accuracy.other_outcome, accuracy.compared),
               shown(100 * open_share(), "{:.1f}%"));
    std::fflush(stdout);
  }

  std::string as_json() const {
    return json::object({{"integrator", json::string(integrator)},
                         {"tolerance", json::number(setting.run.tolerance)},
                         {"threads", std::to_string(setting.threads)},
                         {"orbits", std::to_string(trial.verdicts.size())},
                         {"orbits_per_second", json::number(trial.orbits_per_second)},
                         {"steps_per_second", json::number(trial.steps_per_second)},
                         {"error", json::number(accuracy.error)},
                         {"compared", std::to_string(accuracy.compared)},
                         {"other_outcome", std::to_string(accuracy.other_outcome)},
                         {"undecided_share", json::number(open_share())}});
  }
};

int bench(const Options& options) {
  const Sweep sweep = load_sweep(options.sweep, options.settings);
  const RunOptions own = make_analysis(sweep)->run_options();
  const std::vector<Setting> settings = settings_to_try(options, own);
  const Entry duration = formula_entry("seconds", options.seconds, "--seconds");
  const double seconds = constant(duration);
  if (seconds <= 0 || seconds > kMaxSeconds) duration.fail(fmt::format("must be above 0 and at most {}", kMaxSeconds));
  const std::vector<double> orbits = sample_orbits(sweep, kSample);
  if (orbits.empty())
    throw InputError({sweep.source.file}, fmt::format("'where' excludes all of {} cells taken at random", kSample));

  RunOptions tight = own;
  tight.integrator = Integrator::taylor;
  tight.tolerance = kReferenceTolerance;
  const Solver exact(sweep.model, tight);
  const Verdicts reference = time_solver(exact, sweep.model, orbits, 1, kReferenceTimeFactor * seconds).verdicts;
  if (!options.json) {
    fmt::print("Errors are against tolerance {} ({}). The first row is the sweep's own setting.\n\n",
               kReferenceTolerance, exact.description());
    fmt::print(kRow, "integrator", "tolerance", "threads", "orbits", "orbits/s", "steps/s", "speed", "error",
               "other outcome", "undecided");
  }

  std::vector<std::string> rows;
  double own_speed = kNaN;
  for (const Setting& setting : settings) {
    const Solver solver(sweep.model, setting.run);
    const Trial trial = time_solver(solver, sweep.model, orbits, setting.threads, seconds);
    if (rows.empty()) own_speed = trial.orbits_per_second;
    const Row row{solver.integrator() == Integrator::taylor ? "taylor" : "odeint", setting, trial,
                  measure_accuracy(trial.verdicts, reference), trial.orbits_per_second / own_speed};
    rows.push_back(row.as_json());
    if (!options.json) row.print();
  }
  if (options.json) fmt::print("{}\n", json::array(rows, 0));
  return kDone;
}

Action declare(Arguments& arguments) {
  const auto options = std::make_shared<Options>();
  arguments.required("SWEEP", options->sweep, "A sweep file, a model file or a built-in model");
  arguments.optional("--set", options->settings, "NAME=VALUE: override a parameter or an initial value");
  arguments.optional("--integrators", options->integrators, "Which to try (default: taylor,odeint)");
  arguments.optional("--tolerances", options->tolerances, "Which to try with each (default: 1e-6,1e-9,1e-12)");
  arguments.optional("--threads", options->threads,
                     "Thread counts to try with the sweep's own setting (default: 1,2,4,... up to every core)");
  arguments.optional("--seconds", options->seconds, "About how long to time each row (default: 0.5)");
  arguments.flag("--json", options->json, "Print the rows as JSON");
  return [options] { return bench(*options); };
}

const bool kAdded = add_command({"bench", "Compare integrators, tolerances and thread counts on a sweep",
                                 "regimap bench examples/refuge.toml --tolerances 1e-7,1e-10", 110, declare});

}  // namespace
}  // namespace regimap::cli
