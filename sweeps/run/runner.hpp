// From a sweep to its result file, on threads, shards and MPI ranks, resuming whatever was saved.
#pragma once

#include <atomic>
#include <functional>

#include "sweeps/run/shard.hpp"
#include "sweeps/tiles/tile.hpp"

namespace regimap {

inline constexpr int kMaxThreads = 4096;
/// The value of --threads, or an InputError if it is out of range.
int checked_threads(std::int64_t threads);

/// In cells, of the shard if there is one.
struct Progress {
  std::uint64_t total = 0, done = 0;
  std::uint64_t resumed = 0;  ///< those of `done` that earlier runs saved
  double seconds = 0;         ///< since this run began to compute
};

struct RunRequest {
  std::string output;
  Shard shard;
  int threads = 0;         ///< 0: one for each core that this process may use
  bool overwrite = false;  ///< discards an existing result, and saved tiles
  bool mpi = false;        ///< joins the other ranks, if a launcher started several; once in a process at most
  /// Set it, from any thread or a signal handler, and the run saves and returns. A run that fails sets it too.
  std::atomic<bool>* stop = nullptr;
  /// Called several times a second, from another thread.
  std::function<void(const Progress&)> on_progress;
};

struct RunSummary {
  enum class End : std::uint8_t {
    finished,      ///< the result is written, or the shard is saved
    was_finished,  ///< the result was there already
    interrupted,
    assisted,  ///< this process was an MPI rank other than the first, which has the summary
  };
  End end = End::finished;
  Progress progress;
  OutcomeCounts counts{};
  bool classified = true;  ///< false if no field asked for it, so that `undecided` means only "integrated"
};

/// The result is the same, byte for byte, however the work is divided and however often it is interrupted.
RunSummary run_sweep(const Sweep& sweep, RunRequest request);

}  // namespace regimap
