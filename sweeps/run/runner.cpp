#include "sweeps/run/runner.hpp"

#include <fmt/core.h>

#include "sweeps/fields.hpp"
#include "sweeps/results/result_reader.hpp"
#include "sweeps/run/identity.hpp"
#include "sweeps/run/log.hpp"
#include "sweeps/run/ranks.hpp"
#include "sweeps/run/stopwatch.hpp"
#include "sweeps/run/workers.hpp"

namespace regimap {
namespace {

using End = RunSummary::End;

constexpr double kSecondsBetweenSyncs = 3;
constexpr std::uint64_t kNoWork = 0;  ///< what the first rank broadcasts in place of its manifest's fingerprint

struct Job {
  const Sweep& sweep;
  const RunRequest& request;
  const Analysis& analysis;
  const Solver& solver;
  const Manifest& manifest;
  Ranks* ranks;  ///< null without MPI

  Workers workers() const {
    return {analysis, solver, choose_threads(request.threads, ranks != nullptr ? ranks->neighbours() : 1),
            ranks != nullptr ? ranks->size() : 1};
  }
};

/// The summary of a result that is there already, if it is.
std::optional<RunSummary> finished_result(const Sweep& sweep, const RunRequest& request) {
  check_output(request.output, sweep.source);
  if (request.overwrite || !holds_result(request.output, "map", sweep.source)) return {};
  const ResultReader result(request.output);
  const std::uint64_t cells = cell_count(result.layout().shape());
  PartsFolder(request.output).remove();  // in case a kill came just before that
  return RunSummary{End::was_finished, {cells, cells, cells}, result.outcome_counts(), result.classified()};
}

void announce(const Job& job, const Progress& start, int threads) {
  const Layout layout = job.analysis.layout();
  for (const FieldSource& source : written_fields(job.sweep))
    if (source.renamed)
      log_info(fmt::format("the name {} is taken, so the field of that name is stored as {}", source.field.usual_name(),
                           source.field.name));
  if (job.manifest.inherited())
    log_info("an earlier regimap began this map, so it keeps those fields and saved verdicts; --overwrite starts anew");
  const Shard shard = job.request.shard;
  log_info(
      fmt::format("{} cells in {} tiles{}; {}; {} thread(s){}", cell_count(layout.shape()), layout.tiling().size(),
                  shard.whole() ? "" : fmt::format(", {} cells in shard {}/{}", start.total, shard.index, shard.count),
                  job.solver.description(), threads,
                  job.ranks != nullptr ? fmt::format(" in each of {} MPI ranks", job.ranks->size()) : ""));
  if (start.resumed > 0) log_info(fmt::format("resuming: {} of {} cells are saved", start.resumed, start.total));
}

RunSummary compute(const Job& job, Ledger& ledger) {
  const Stopwatch stopwatch;
  double last_sync = 0;
  Workers workers = job.workers();
  workers.on_tick = [&] {
    Progress progress = ledger.progress();
    progress.seconds = stopwatch.seconds();
    if (job.request.on_progress) job.request.on_progress(progress);
    if (progress.seconds < last_sync + kSecondsBetweenSyncs) return;
    last_sync = progress.seconds;
    ledger.sync();
  };
  if (job.ranks != nullptr) workers.alongside = [&] { job.ranks->serve(ledger, *job.request.stop); };
  announce(job, ledger.progress(), workers.threads);
  workers.run(ledger, *job.request.stop);
  RunSummary summary = ledger.close();
  summary.progress.seconds = stopwatch.seconds();
  summary.classified = job.analysis.run_options().classify;
  return summary;
}

RunSummary lead(const Job& job) {
  bool told_ranks = job.ranks == nullptr;
  const auto tell_ranks = [&](std::uint64_t work) {
    if (!std::exchange(told_ranks, true)) job.ranks->broadcast(work);
  };
  try {
    std::optional<RunSummary> summary = finished_result(job.sweep, job.request);
    if (!summary && *job.request.stop) summary = RunSummary{End::interrupted, {}};
    if (summary) {
      tell_ranks(kNoWork);
      return *summary;
    }
    Ledger ledger(job.sweep, job.analysis, job.manifest, job.request);
    tell_ranks(job.manifest.fingerprint());
    return compute(job, ledger);
  } catch (const std::exception&) {
    tell_ranks(kNoWork);
    // Another run of the same sweep may have finished, and cleared away the files that this one was using.
    if (const std::optional<RunSummary> summary = finished_result(job.sweep, job.request)) return *summary;
    throw;
  }
}

RunSummary assist(const Job& job) {
  const RunSummary summary{End::assisted, {}};
  const std::uint64_t work = job.ranks->broadcast(kNoWork);
  if (work == kNoWork) return summary;
  RemoteQueue& queue = job.ranks->queue();
  std::atomic<bool>& stop = *job.request.stop;
  Workers workers = job.workers();
  workers.on_tick = [&] {
    if (queue.told_to_stop()) stop = true;
  };
  try {
    if (work == job.manifest.fingerprint())
      workers.run(queue, stop);
    else
      log_warning("this rank stays idle: its sweep, its regimap or its integrator differs from the first rank's");
  } catch (...) {
    queue.leave(true);
    throw;
  }
  queue.leave(stop);
  return summary;
}

/// Under the launcher of another MPI library, each process starts a world of its own.
void check_launcher(const Ranks& ranks, Shard shard) {
  if (ranks.world() > 1) return;
  const std::string cause =
      "several processes were launched, but MPI says that this one is alone: the launcher belongs to another MPI "
      "library than the one that regimap was built with";
  if (shard.whole())
    throw InputError(cause +
                     ". Use that library's mpirun, or srun with the right --mpi, or give each process a --shard "
                     "and --no-mpi");
  log_warning(cause + ", so processes with the same --shard cannot share it");
}

/// The sweep as the first release read it, which began the run that `earlier` describes.
Sweep as_inherited(Sweep sweep, const Manifest& earlier) {
  if (sweep.source.tables != earlier.source.tables && describe_changes(earlier.source, sweep.source).empty()) {
    const std::uint64_t cells = sweep.cell_count();
    sweep.source.tables = earlier.source.tables;
    sweep = parse_sweep(sweep.source);
    if (sweep.cell_count() != cells) log_warning("this map was begun with the rows of totals as cells, and keeps them");
  }
  // Where it found no compiler, the first release used Odeint.
  if (earlier.integrator == "odeint") sweep.run.integrator = Integrator::odeint;
  return as_first_release(std::move(sweep));
}

}  // namespace

int checked_threads(std::int64_t threads) {
  if (threads < 1 || threads > kMaxThreads)
    throw InputError(fmt::format("--threads {}: expected a number from 1 to {}", threads, kMaxThreads));
  return static_cast<int>(threads);
}

RunSummary run_sweep(const Sweep& sweep, RunRequest request) {
  std::atomic<bool> own_stop = false;
  if (request.stop == nullptr) request.stop = &own_stop;
  if (request.shard.index >= request.shard.count || request.shard.count > kMaxShards)
    throw InputError(fmt::format("there is no shard {}/{}: shards count from 0 to N - 1, and N is from 1 to {}",
                                 request.shard.index, request.shard.count, kMaxShards));
  // Ranks must all reach MPI_Init, and only the first need see the output.
  const bool with_ranks = request.mpi && launched_with_ranks();
  if (request.mpi && !with_ranks && request.shard.whole() && launched_with_tasks())
    log_warning("srun started several tasks without MPI, so they cannot share a map; try srun --mpi=pmix, or --shard");
  if (!with_ranks)
    if (const std::optional<RunSummary> summary = finished_result(sweep, request)) return *summary;

  const std::optional<Manifest> earlier = request.overwrite ? std::nullopt : PartsFolder(request.output).any_manifest();
  const bool inherited = earlier && earlier->inherited();
  const Sweep as_begun = inherited ? as_inherited(sweep, *earlier) : sweep;
  const std::unique_ptr<Analysis> analysis = make_analysis(as_begun);
  const Solver solver(as_begun.model, analysis->run_options());
  const Manifest manifest(as_begun.source, analysis->layout(), solver.integrator(), inherited);
  std::unique_ptr<Ranks> ranks;
  if (with_ranks) ranks = join_ranks(fmt::format("{} {}/{}", request.output, request.shard.index, request.shard.count));
  if (ranks) check_launcher(*ranks, request.shard);
  const Job job{as_begun, request, *analysis, solver, manifest, ranks.get()};
  return !ranks || ranks->leads() ? lead(job) : assist(job);
}

}  // namespace regimap
