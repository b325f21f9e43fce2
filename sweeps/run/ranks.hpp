// Shares one run among MPI ranks. The first keeps the ledger and all files; the others ask it for tiles and send them
// back compressed. Only one thread of a rank is in MPI at a time.
#pragma once

#include "sweeps/run/ledger.hpp"

namespace regimap {

/// A rank's end of the first rank's queue.
class RemoteQueue : public TileQueue {
 public:
  /// Call it now and then: true once the first rank wants everyone to stop.
  virtual bool told_to_stop() = 0;
  /// The last call. With `early`, tiles that were taken have not been delivered, and the whole run stops.
  virtual void leave(bool early) = 0;
};

class Ranks {
 public:
  virtual ~Ranks() = default;

  virtual int size() const = 0;
  /// How many ranks MPI knows of, in this run or another.
  virtual int world() const = 0;
  virtual bool leads() const = 0;
  /// How many ranks, of any run, share this host.
  virtual int neighbours() const = 0;
  /// Every rank calls it, and gets the first rank's value.
  virtual std::uint64_t broadcast(std::uint64_t value) = 0;

  /// On the first rank: answers the others until all have left, and passes `stop` on in both directions.
  /// A failure of the queue sets `stop`, and is thrown once they have.
  virtual void serve(TileQueue& queue, std::atomic<bool>& stop) = 0;
  /// On the others.
  virtual RemoteQueue& queue() = 0;
};

/// True if srun started this process as one of several tasks, with MPI or without.
bool launched_with_tasks();
/// True if mpirun or srun started this process as one of several ranks.
bool launched_with_ranks();

/// Starts MPI. The ranks that give the same `task` work together.
/// A build without MPI throws an InputError.
std::unique_ptr<Ranks> join_ranks(const std::string& task);

}  // namespace regimap
