#include <fmt/core.h>

#include <filesystem>

#include "cli/command.hpp"
#include "cli/interrupt.hpp"
#include "engine/text/spelling.hpp"
#include "sweeps/run/identity.hpp"
#include "sweeps/run/job_script.hpp"
#include "sweeps/run/log.hpp"
#include "sweeps/run/merge.hpp"
#include "sweeps/run/runner.hpp"
#include "sweeps/tiles/analysis.hpp"

namespace regimap::cli {
namespace {

constexpr std::uint64_t kUsualArraySize = 1001;  // Slurm's default MaxArraySize
constexpr double kShortestUsefulLimit = 300;     // Slurm may send its warning signal a minute early

struct Options {
  JobArray job;
  std::string shards, time_limit = "1h";
  std::int64_t threads = 1;
};

std::uint64_t shard_count(const std::string& text) {
  const double count = parse_number(text).value_or(0);
  if (count < 1 || count > kMaxShards || count != static_cast<double>(static_cast<std::uint64_t>(count)))
    throw InputError(fmt::format("--shards {}: expected a whole number from 1 to {}", text, kMaxShards));
  return static_cast<std::uint64_t>(count);
}

/// Whatever would make every task fail is better found now than after a day in the queue.
void check_job(const JobArray& job) {
  const Sweep sweep = load_sweep(job.sweep, job.settings);
  check_output(job.output, sweep.source);
  if (holds_result(job.output, "map", sweep.source))
    log_warning(job.output + " is already complete, so the tasks will have nothing to do");
  else
    check_saved_work(job.output, sweep.source, job.shards);

  const std::uint64_t tiles = make_analysis(sweep)->layout().tiling().size();
  if (job.shards > tiles)
    log_warning(fmt::format("the map has only {} tiles, so {} of the shards will be empty", tiles, job.shards - tiles));
  if (job.shards > kUsualArraySize)
    log_warning(
        fmt::format("many clusters refuse more than {} tasks in an array (MaxArraySize); fewer shards with "
                    "more --threads do the same work",
                    kUsualArraySize));
  if (job.seconds < kShortestUsefulLimit)
    log_warning(fmt::format("a task has only {:g} s, and Slurm may tell it to stop a minute early", job.seconds));
}

int print_script(const Options& options) {
  JobArray job = options.job;
  job.shards = shard_count(options.shards);
  job.threads = checked_threads(options.threads);
  job.seconds = parse_time_limit(options.time_limit);
  if (parse_number(options.time_limit))
    log_warning(
        fmt::format("--time-limit {0} means {0} seconds here, but {0} minutes to Slurm; for minutes, write {0}m",
                    options.time_limit));
  job.folder = std::filesystem::current_path();
  std::error_code no_proc;
  job.program = std::filesystem::read_symlink("/proc/self/exe", no_proc);
  if (no_proc) job.program = "regimap";
  check_job(job);
  fmt::print("{}", job_script(job));
  if (std::fflush(stdout) != 0) throw std::system_error(errno, std::generic_category(), "cannot write the script");
  return kDone;
}

Action declare(Arguments& arguments) {
  const auto options = std::make_shared<Options>();
  arguments.required("SWEEP", options->job.sweep, "A sweep file");
  arguments.required("-o,--output", options->job.output, "The HDF5 file to write, in a folder that all nodes share");
  arguments.required("--shards", options->shards, "How many tasks share the map");
  arguments.optional("--set", options->job.settings, "NAME=VALUE: override a parameter or an initial value");
  arguments.optional("--threads", options->threads, "Cores for each task (default: 1)");
  arguments.optional(
      "--time-limit", options->time_limit,
      "Time for each task, after which it saves and is requeued: 30m, 4h, 1:30:00 or 2-12 (default: 1h)");
  return [options] { return print_script(*options); };
}

const bool added = add_command({"slurm", "Print a Slurm job-array script that computes a map and merges it",
                                "regimap slurm examples/refuge.toml -o refuge.h5 --shards 16 > job.sh", 85, declare});

}  // namespace
}  // namespace regimap::cli
