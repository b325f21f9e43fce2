// The books of a run: which tiles are still to do, and where the finished ones go.
#pragma once

#include <mutex>

#include "sweeps/results/map_writer.hpp"
#include "sweeps/run/parts.hpp"
#include "sweeps/run/runner.hpp"

namespace regimap {

/// Where threads get their work and leave its results. Any number of them may call it at once.
class TileQueue {
 public:
  virtual ~TileQueue() = default;
  /// The number of a tile to compute; nothing when there are no more.
  virtual std::optional<std::uint64_t> take() = 0;
  virtual void deliver(const PackedTile& tile) = 0;
  /// About how many tiles are still to be taken; 0 if that is not known.
  virtual std::uint64_t waiting() { return 0; }
};

/// Saves each tile as it arrives. Unless the run is a shard, it also writes the result file meanwhile, so that little
/// is left for one thread to do at the end.
class Ledger : public TileQueue {
 public:
  /// Claims the output and finds the saved tiles. Work that belongs to another sweep or process is an InputError.
  Ledger(const Sweep& sweep, const Analysis& analysis, const Manifest& manifest, const RunRequest& request);

  std::optional<std::uint64_t> take() override;
  void deliver(const PackedTile& tile) override;
  std::uint64_t waiting() override;

  /// Makes the tiles so far safe from a power cut.
  void sync();
  Progress progress();
  /// Once no thread is computing: publishes the result if every tile is there, and otherwise saves.
  RunSummary close();

 private:
  void read_journals(const Manifest& manifest);
  void write_ready_tiles(std::uint64_t most);

  const Sweep& sweep_;
  const RunRequest& request_;
  Tiling tiling_;
  PartsFolder parts_;
  std::string draft_;  ///< the result, until it is finished
  std::uint64_t total_cells_ = 0, resumed_cells_ = 0;
  bool folder_synced_ = false;

  std::mutex books_;  ///< guards the next four
  SavedTiles saved_;
  std::optional<JournalWriter> journal_;
  std::uint64_t next_to_compute_ = 0;
  std::uint64_t waiting_ = 0;

  std::mutex writing_;  ///< guards the next three
  std::optional<MapWriter> result_;
  std::uint64_t next_to_write_ = 0;
  Bytes storage_;
};

}  // namespace regimap
