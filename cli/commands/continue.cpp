#include <fmt/core.h>

#include <filesystem>

#include "cli/command.hpp"
#include "cli/diagram_report.hpp"
#include "sweeps/diagram_file.hpp"
#include "sweeps/family.hpp"
#include "sweeps/results/disk.hpp"
#include "sweeps/results/result_reader.hpp"

namespace regimap::cli {
namespace {

struct Options {
  std::string sweep;
  std::optional<std::string> output;
  std::vector<std::string> settings;
  ContinuationOptions limits;
  bool json = false, overwrite = false;
};

void check_limits(const ContinuationOptions& limits) {
  if (!(limits.max_step >= 1e-4 && limits.max_step <= 1)) throw InputError("--step must be from 0.0001 to 1");
  if (limits.max_steps < 1 || limits.max_steps > 1'000'000) throw InputError("--max-steps must be from 1 to 1000000");
  if (limits.max_branches < 1) throw InputError("--max-branches must be at least 1");
  if (limits.restarts < 0 || limits.restarts > 1000) throw InputError("--restarts must be from 0 to 1000");
  if (limits.doublings < 0) throw InputError("--doublings cannot be negative");
}

/// Only the result of the same sweep is replaced without being asked for.
void check_output(const std::string& path, const SweepSource& source, bool overwrite) {
  check_writable(path);
  if (!exists(path)) return;
  std::error_code missing;
  if (std::filesystem::equivalent(path, source.file, missing) ||
      std::filesystem::equivalent(path, source.model_file, missing))
    throw InputError({path}, "this is an input file; choose another name for the output");
  if (overwrite) return;
  if (is_diagram_file(path)) {
    const SweepSource old = ResultReader(path).source();
    if (old.text == source.text && old.model_text == source.model_text && old.settings == source.settings) return;
  }
  throw InputError({path}, "exists, and is not the result of this continuation; choose another name, or --overwrite");
}

int follow(const Options& options) {
  check_limits(options.limits);
  const Sweep sweep = load_one_cell(options.sweep, options.settings);
  if (options.output) check_output(*options.output, sweep.source, options.overwrite);
  const ContinuationResult result = continue_sweep(sweep, options.limits);
  if (options.output) write_diagram(*options.output, result.diagram, sweep.source);
  fmt::print("{}", options.json ? continuation_json(result) : continuation_tables(result));
  return kDone;
}

Action declare(Arguments& arguments) {
  const auto options = std::make_shared<Options>();
  ContinuationOptions& limits = options->limits;
  arguments.required("SWEEP", options->sweep, "A sweep file with a [continuation] table");
  arguments.optional("-o,--output", options->output, "The HDF5 file to write");
  arguments.optional("--set", options->settings, "NAME=VALUE: override a parameter or an initial value");
  arguments.flag("--json", options->json, "Print points, branches and curves as JSON");
  arguments.flag("--overwrite", options->overwrite, "Replace the output, whatever it holds");
  arguments.optional("--step", limits.max_step,
                     fmt::format("The longest step, as a share of the interval (default: {})", limits.max_step));
  arguments.optional("--max-steps", limits.max_steps,
                     fmt::format("Steps along one branch or curve (default: {})", limits.max_steps));
  arguments.optional("--max-branches", limits.max_branches,
                     fmt::format("Branches to follow (default: {})", limits.max_branches));
  arguments.optional("--doublings", limits.doublings,
                     fmt::format("Period doublings in a row to follow (default: {})", limits.doublings));
  arguments.optional("--restarts", limits.restarts,
                     "Start afresh up to this often where no stable solution is known (default: 0)");
  return [options] { return follow(*options); };
}

const bool kAdded =
    add_command({"continue", "Follow equilibria and cycles, and find their bifurcations",
                 "regimap continue examples/refuge_continuation.toml -o refuge_diagram.h5", 25, declare});

}  // namespace
}  // namespace regimap::cli
