// Looks at what the runs on an output have saved, and joins it.
#pragma once

#include <optional>

#include "sweeps/results/result_reader.hpp"
#include "sweeps/run/runner.hpp"

namespace regimap {

struct Unfinished {
  SweepSource source;
  Layout layout;
  std::uint64_t saved_cells = 0, saved_tiles = 0;
  OutcomeCounts counts{};  ///< with the cells that are not saved as `not_run`
  bool classified = true;
  std::uint64_t shards = 1;
  std::vector<std::uint64_t> unfinished_shards;
};

/// Reads and checks every saved tile; nothing if there is no saved work. It changes nothing, so runs may be under way.
std::optional<Unfinished> inspect_unfinished(const std::string& output);

/// The result, or else with a warning a partial map of the work saved so far. It too changes nothing there.
ResultReader open_even_if_unfinished(const std::string& output);

/// Throws an InputError if the output was begun by another sweep, or with another number of shards.
void check_saved_work(const std::string& output, const SweepSource& source, std::uint64_t shards);

/// As sbatch --array takes them: "1,4-7".
std::string array_list(const std::vector<std::uint64_t>& shards);

struct MergeRequest {
  std::string output;
  bool partial = false;    ///< if tiles are missing, writes a partial map and keeps the saved work
  bool if_ready = false;   ///< if shards are unfinished, or another process is merging, does nothing
  bool overwrite = false;  ///< replaces a file that is not a result of this sweep
  const std::atomic<bool>* stop = nullptr;
  std::function<void(const Progress&)> on_progress = {};
};

struct MergeSummary {
  enum class End : std::uint8_t { merged, partial, was_finished, not_ready, interrupted };
  End end = End::merged;
  std::string advice = {};  ///< for a partial map, what is missing and how to compute it
};

/// Writes the result one tile at a time, then removes the saved work. Shards that are missing or do not belong together
/// are an InputError.
MergeSummary merge_shards(const MergeRequest& request);

}  // namespace regimap
