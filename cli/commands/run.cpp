#include <fmt/core.h>

#include <charconv>

#include "cli/command.hpp"
#include "cli/interrupt.hpp"
#include "cli/plot/preview.hpp"
#include "cli/progress.hpp"
#include "sweeps/results/result_reader.hpp"
#include "sweeps/run/log.hpp"

namespace regimap::cli {
namespace {

struct Options {
  std::string sweep, output;
  std::vector<std::string> settings;
  std::optional<std::int64_t> threads;
  std::optional<std::string> shard, time_limit;
  bool overwrite = false, no_mpi = false;
};

Shard parse_shard(const std::string& text) {
  Shard shard;
  const char* const end = text.data() + text.size();
  const auto index = std::from_chars(text.data(), end, shard.index);
  if (index.ec == std::errc() && *index.ptr == '/') {
    const auto count = std::from_chars(index.ptr + 1, end, shard.count);
    if (count.ec == std::errc() && count.ptr == end) return shard;
  }
  throw InputError(fmt::format("--shard {}: expected I/N with I from 0 to N - 1, such as 0/8", text));
}

RunRequest request_of(const Options& options) {
  RunRequest request;
  request.output = options.output;
  if (options.shard) request.shard = parse_shard(*options.shard);
  if (options.threads) request.threads = checked_threads(*options.threads);
  request.overwrite = options.overwrite;
  request.mpi = !options.no_mpi;
  return request;
}

int report_interruption(const RunRequest& request, const Progress& progress) {
  const std::string cause = stop_cause();
  const std::string saved =
      progress.total == 0 ? "before it began" : fmt::format("with {} of {} cells saved", progress.done, progress.total);
  log_warning(fmt::format("stopped by {} {}; the same command{} carries on", cause.empty() ? "another rank" : cause,
                          saved, request.overwrite && progress.total > 0 ? ", without --overwrite," : ""));
  if (progress.total > 0 && progress.done == progress.total)
    log_info(fmt::format("only the writing is left, which must be done in one go: `regimap merge {}` does it",
                         request.output));
  else if (progress.total > 0 && progress.done == progress.resumed && cause == kTimeLimit)
    log_warning("no tile was finished in that time, so this sweep needs a longer --time-limit");
  return kResumable;
}

void report_result(const RunRequest& request, const RunSummary& summary) {
  const Progress& progress = summary.progress;
  const bool shard_only = !request.shard.whole() && summary.end == RunSummary::End::finished;
  if (summary.end == RunSummary::End::was_finished)
    fmt::print("{}: {} cells, already complete\n", request.output, progress.total);
  else if (shard_only)
    fmt::print("{}: shard {}/{} is saved, {} cells in {}\n", request.output, request.shard.index, request.shard.count,
               progress.total, format_seconds(progress.seconds));
  else
    fmt::print("{}: {} cells in {}\n", request.output, progress.total, format_seconds(progress.seconds));

  print_outcomes(summary.counts, summary.classified);
  if (shard_only)
    return log_info(fmt::format("once every shard is saved, `regimap merge {}` writes the map", request.output));
  if (summary.classified) plot::show_preview(request.output);
  const auto count = [&](Outcome outcome) { return summary.counts.at(static_cast<std::size_t>(outcome)); };
  if (count(Outcome::failed) > 0 || (summary.classified && count(Outcome::undecided) > 0)) log_advice(request.output);
}

int run(const Options& options) {
  RunRequest request = request_of(options);
  request.stop = &stop_on_signals();
  if (options.time_limit) stop_after(parse_time_limit(*options.time_limit));
  const Sweep sweep = load_sweep(options.sweep, options.settings);

  ProgressDisplay display;
  request.on_progress = [&](const Progress& progress) { display.show(progress); };
  const RunSummary summary = run_sweep(sweep, request);
  display.clear();
  if (summary.end == RunSummary::End::interrupted) return report_interruption(request, summary.progress);
  if (summary.end == RunSummary::End::was_finished && !sweep.model.labels.empty() &&
      ResultReader(request.output).sweep().model.labels != sweep.model.labels)
    log_info(
        fmt::format("the result keeps its earlier [labels]; `regimap plot --labels {}` uses these", options.sweep));
  if (summary.end != RunSummary::End::assisted) report_result(request, summary);
  return kDone;
}

Action declare(Arguments& arguments) {
  const auto options = std::make_shared<Options>();
  arguments.required("SWEEP", options->sweep, "A sweep file");
  arguments.required("-o,--output", options->output, "The HDF5 file to write");
  arguments.optional("--set", options->settings, "NAME=VALUE: override a parameter or an initial value");
  arguments.optional("--threads", options->threads, "Threads to use (default: one for each core)");
  arguments.optional("--shard", options->shard, "I/N: compute only part I of N, counting from 0; see `merge`");
  arguments.optional("--time-limit", options->time_limit,
                     "Save and exit with status 75 after this long: seconds, 15m, 4h or 1:30:00");
  arguments.flag("--overwrite", options->overwrite, "Discard the output and any saved work, and start again");
  arguments.flag("--no-mpi", options->no_mpi, "Work alone, even if started by mpirun or srun");
  return [options] { return run(*options); };
}

const bool added = add_command({"run", "Compute a map; the same command again resumes it",
                                "regimap run examples/refuge.toml -o refuge.h5", 10, declare});

}  // namespace
}  // namespace regimap::cli
