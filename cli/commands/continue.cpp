#include <fmt/core.h>

#include <filesystem>
#include <fstream>

#include "cli/command.hpp"
#include "cli/diagram_report.hpp"
#include "cli/interrupt.hpp"
#include "cli/output_file.hpp"
#include "cli/status_line.hpp"
#include "sweeps/diagram_file.hpp"
#include "sweeps/family.hpp"
#include "sweeps/map_borders.hpp"
#include "sweeps/results/disk.hpp"
#include "sweeps/results/result_reader.hpp"
#include "sweeps/run/identity.hpp"
#include "sweeps/run/log.hpp"

namespace regimap::cli {
namespace {

struct Options {
  std::string input;
  std::optional<std::string> output, time_limit, start, profiles;
  std::optional<double> period, start_at;
  std::optional<std::int64_t> point;
  std::vector<std::string> settings, slices, profile_at;
  ContinuationOptions limits;
  bool json = false, overwrite = false, connected = false, whole_curves = false;
};

void check_limits(const ContinuationOptions& limits) {
  if (!(limits.max_step >= 1e-4 && limits.max_step <= 1)) throw InputError("--step must be from 0.0001 to 1");
  if (limits.max_steps < 1 || limits.max_steps > 1'000'000) throw InputError("--max-steps must be from 1 to 1000000");
  if (limits.max_branches < 1) throw InputError("--max-branches must be at least 1");
  if (limits.restarts < 0 || limits.restarts > 1000) throw InputError("--restarts must be from 0 to 1000");
  if (limits.doublings < 0) throw InputError("--doublings cannot be negative");
}

/// By its name, since an unfinished run has no result file yet, or by the signature of HDF5.
bool is_result(const std::string& path) {
  if (path.ends_with(".h5") || path.ends_with(".hdf5") || path.ends_with(".nc")) return true;
  std::error_code missing;
  std::array<char, 4> signature{};
  if (std::filesystem::is_regular_file(path, missing))
    std::ifstream(path, std::ios::binary).read(signature.data(), signature.size());
  return std::string_view(signature.data(), signature.size()) == "\x89HDF";
}

void check_not_input(const std::string& path, const Options& options, const SweepSource& source) {
  check_writable(path);
  for (const std::string& input : {options.input, source.file, source.model_file, options.start.value_or("")})
    if (std::error_code missing; std::filesystem::equivalent(path, input, missing))
      throw InputError({path}, "this is an input file; choose another name for the output");
}

/// Only the result of the same sweep is replaced without being asked for.
void check_output(const Options& options, const SweepSource& source) {
  if (!options.output) return;
  const std::string& path = *options.output;
  check_not_input(path, options, source);
  if (!exists(path) || options.overwrite) return;
  if (is_diagram_file(path) && describe_changes(ResultReader(path).source(), source).empty()) return;
  throw InputError({path}, "exists, and is not the result of this continuation; choose another name, or --overwrite");
}

int conclude(const Options& options, const Diagram& diagram, const SweepSource& source, const std::string& report) {
  if (options.output) write_diagram(*options.output, diagram, source);
  fmt::print("{}", report);
  if (diagram.complete) return kDone;
  std::fflush(stdout);
  log_warning(fmt::format("stopped by {}; what was found until then is printed{}", stop_cause(),
                          options.output ? " and saved" : ""));
  return kResumable;
}

int follow_borders(const Options& options, const PathOptions& paths, StatusLine& status) {
  if (!options.settings.empty() || options.start || options.start_at || options.period || options.point ||
      options.profiles || options.connected || options.limits.restarts > 0)
    throw InputError({options.input},
                     "is a map, which fixes its own values and starts; --set, --start, --start-at, --period, "
                     "--point, --profiles, --connected and --restarts apply to a sweep file");
  check_output(options, ResultReader(options.input).source());
  const MapBorders borders = continue_map(options.input, options.slices, {paths, {}, options.whole_curves});
  status.clear();
  return conclude(options, borders.diagram, borders.source,
                  options.json ? borders_json(borders.diagram) : borders_tables(borders.diagram));
}

/// A saved point may add to the settings.
ContinuationStart start_of(const Options& options, const Sweep& sweep, std::vector<std::string>& settings) {
  using From = ContinuationStart::From;
  const std::string from = options.start.value_or("attractor");
  const bool saved = from != "attractor" && from != "rest" && from != "cycle";
  if (saved && !is_result(from))
    throw InputError(fmt::format("--start {}: expected attractor, rest, cycle, or a result of `continue`", from));
  if (saved != options.point.has_value() || options.point.value_or(0) < 0)
    throw InputError("--start FILE and --point N go together: N is the number of a point in that file's table");
  if ((from == "cycle") != options.period.has_value() || !(options.period.value_or(1) > 0) ||
      std::isinf(options.period.value_or(1)))
    throw InputError("--start cycle and --period T go together: T is a positive guess at the period");
  if (saved && options.start_at) throw InputError("--start-at cannot move a saved point");
  if (saved) return start_at_point(sweep, read_diagram(from), static_cast<std::size_t>(*options.point), settings);
  ContinuationStart start;
  start.from = from == "rest" ? From::rest_point : from == "cycle" ? From::cycle : From::attractor;
  start.value = options.start_at;
  start.period = options.period.value_or(kNaN);
  return start;
}

int follow_sweep(const Options& options, ContinuationOptions limits, StatusLine& status) {
  if (!options.slices.empty() || options.whole_curves)
    throw InputError("--at and --whole-curves apply to a map; for a sweep file, use --set");
  if (!options.profile_at.empty() && !options.profiles) throw InputError("--profile-at needs --profiles FILE");
  Sweep sweep = load_one_cell(options.input, options.settings);
  std::vector<std::string> settings = options.settings;
  limits.start = start_of(options, sweep, settings);
  if (settings != options.settings) sweep = load_one_cell(options.input, settings);
  check_output(options, sweep.source);
  if (options.profiles) check_not_input(*options.profiles, options, sweep.source);
  if (options.profiles && options.profiles == options.output)
    throw InputError("--profiles and -o need different files");
  limits.all_rest_points = !options.connected;
  limits.profiles = options.profiles.has_value();
  for (const std::string& value : options.profile_at)
    limits.profile_at.push_back(parse_number_setting("--profile-at", "value=" + value).second);

  const ContinuationResult result = continue_sweep(sweep, limits);
  status.clear();
  if (options.profiles) {
    if (result.diagram.profiles.empty()) log_warning("no cycle was found, so there is no profile");
    OutputFile file(*options.profiles);
    file.write(profiles_csv(result.diagram));
    file.commit();
  }
  return conclude(options, result.diagram, sweep.source,
                  options.json ? continuation_json(result) : continuation_tables(result));
}

int follow(const Options& options) {
  check_limits(options.limits);
  ContinuationOptions limits = options.limits;
  limits.stop = &stop_on_signals();
  if (options.time_limit) stop_after(parse_time_limit(*options.time_limit));
  StatusLine status;
  limits.on_progress = [&](const std::string& activity) { status.show(activity); };
  return is_result(options.input) ? follow_borders(options, limits, status) : follow_sweep(options, limits, status);
}

Action declare(Arguments& arguments) {
  const auto options = std::make_shared<Options>();
  ContinuationOptions& limits = options->limits;
  arguments.required("INPUT", options->input, "A sweep file with a [continuation] table, or a finished map");
  arguments.optional("-o,--output", options->output, "The HDF5 file to write");
  arguments.optional("--set", options->settings, "NAME=VALUE: override a parameter or an initial value");
  arguments.flag("--json", options->json, "Print points, branches and curves as JSON");
  arguments.flag("--overwrite", options->overwrite, "Replace the output, whatever it holds");
  arguments.optional("--time-limit", options->time_limit,
                     "Keep what was found and exit with status 75 after this long: seconds, 15m or 1:30:00");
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
  arguments.flag("--connected", options->connected, "Follow only what the start leads to, and no other rest points");
  arguments.optional("--start", options->start,
                     "attractor (default); rest or cycle, next to the initial values; or a result of continue");
  arguments.optional("--start-at", options->start_at, "The value of the parameter at which to start (default: from)");
  arguments.optional("--period", options->period, "With --start cycle: a guess at its period");
  arguments.optional("--point", options->point, "With --start FILE: the number of the point to go on from");
  arguments.optional("--profiles", options->profiles, "A CSV file for one period of the cycle at each point and end");
  arguments.optional("--profile-at", options->profile_at, "A further value of the parameter for --profiles");
  arguments.optional("--at", options->slices, "AXIS=VALUE: fix an axis of a map that has more than two");
  arguments.flag("--whole-curves", options->whole_curves, "Follow a map's curves also where they are no border");
  return [options] { return follow(*options); };
}

const bool kAdded =
    add_command({"continue", "Follow equilibria and cycles, or name the borders of a map",
                 "regimap continue examples/refuge_continuation.toml -o refuge_diagram.h5", 25, declare});

}  // namespace
}  // namespace regimap::cli
