#include "sweeps/run/merge.hpp"

#include <fmt/core.h>

#include "cli/command.hpp"
#include "cli/interrupt.hpp"
#include "cli/plot/preview.hpp"
#include "cli/progress.hpp"
#include "sweeps/results/result_reader.hpp"
#include "sweeps/run/log.hpp"

namespace regimap::cli {
namespace {

int merge(MergeRequest request) {
  using End = MergeSummary::End;
  request.stop = &stop_on_signals();
  ProgressDisplay display;
  request.on_progress = [&](const Progress& progress) { display.show(progress); };
  const MergeSummary summary = merge_shards(request);
  display.clear();
  switch (summary.end) {
    case End::interrupted:
      log_warning(fmt::format("stopped by {}; the shards are kept, and the same command merges them", stop_cause()));
      return kResumable;
    case End::not_ready: log_info("not merging: shards are still to come, or another job is merging"); return kDone;
    case End::was_finished: fmt::print("{}: already complete\n", request.output); break;
    case End::merged: fmt::print("{}: merged\n", request.output); break;
    case End::partial:
      log_warning(summary.advice);
      fmt::print("{}: a partial map\n", request.output);
      break;
  }
  const ResultReader result(request.output);
  print_outcomes(result.outcome_counts(), result.classified());
  plot::show_preview(request.output);
  log_advice(request.output);
  return kDone;
}

Action declare(Arguments& arguments) {
  const auto request = std::make_shared<MergeRequest>();
  arguments.required("OUT", request->output, "The output that the shards were given");
  arguments.flag("--partial", request->partial, "If cells are missing, write a map of the rest, and keep the shards");
  arguments.flag("--if-ready", request->if_ready, "If shards are still to come, do nothing and exit with status 0");
  arguments.flag("--overwrite", request->overwrite, "Replace a file that is not a result of this sweep");
  return [request] { return merge(*request); };
}

const bool added = add_command({"merge", "Join the finished shards of a map", "regimap merge refuge.h5", 80, declare});

}  // namespace
}  // namespace regimap::cli
