// The threads of one process.
#pragma once

#include "sweeps/run/ledger.hpp"

namespace regimap {

/// How many threads to use when `asked` (0: any number) and `neighbours` ranks share the host.
int choose_threads(int asked, int neighbours);

struct Workers {
  const Analysis& analysis;
  const Solver& solver;
  int threads = 1;
  int ranks = 1;  ///< that share the queue, each with as many threads
  /// Runs on a thread of its own every tenth of a second.
  std::function<void()> on_tick = {};
  /// If there is one, it runs once on a thread of its own, and is waited for.
  std::function<void()> alongside = {};

  /// Computes tiles until there are none or `stop` is set. The first failure on any thread sets `stop`, and is thrown.
  void run(TileQueue& queue, std::atomic<bool>& stop) const;
};

}  // namespace regimap
