// The folder OUT.h5.parts, which holds a map until it is finished.
//
// No two processes ever write to one file in it, and the result gets its name by a rename. So nothing rests on locks:
// where they work, they only keep a second run from repeating the first one's work.
#pragma once

#include <atomic>
#include <optional>

#include "sweeps/run/journal.hpp"
#include "sweeps/run/shard.hpp"

namespace regimap {

class PartsFolder {
 public:
  enum class Kind : std::uint8_t { tiles, done, lock, draft };
  /// A file named shard-I-of-N[.OWNER].KIND. Files with other names are not ours, and are left alone.
  struct Entry {
    std::string path, owner;
    Shard shard;
    Kind kind = Kind::tiles;
  };

  explicit PartsFolder(const std::string& output) : output_(output), path_(parts_folder(output)) {}

  const std::string& path() const { return path_; }
  std::vector<Entry> entries(Kind kind) const;
  /// That of the first sound journal, if there is one.
  std::optional<Manifest> any_manifest() const;
  /// A name for a new file of this process.
  std::string new_path(Shard shard, Kind kind) const;

  /// Creates the folder if need be and claims a shard, or the whole map, until this object is destroyed.
  /// False if another process has it.
  bool claim(Shard shard);
  /// Removes the half-written results of runs that were killed. Holding the lock does not show that: with Lustre's
  /// localflock and NFS's local_lock, every node is granted it. A live run keeps its draft by touching it.
  void remove_abandoned_drafts() const;
  /// The marks let a job see cheaply whether a merge is worth trying. The merge itself trusts only the tiles.
  void mark_done(Shard shard) const;
  void unmark_done(Shard shard) const;
  /// Removes the folder once the result is in place.
  void remove();

 private:
  std::string stem(Shard shard) const;

  std::string output_, path_;
  std::optional<File> lock_;  ///< empty where locking does not work
};

/// The sound tiles in a set of journals.
class SavedTiles {
 public:
  explicit SavedTiles(const Tiling& tiling) : tiling_(tiling), places_(tiling.size()) {}

  /// Scans a journal whose manifest has been read, for the tiles of `shard`. It gives up early once `*stop` is true.
  void add_journal(const std::string& path, const JournalReader& journal, Shard shard, const std::atomic<bool>* stop);
  /// Begins a journal whose tiles are then added one by one, as they are written.
  void begin_journal(const std::string& path, std::uint64_t seed) { journals_.push_back({path, seed}); }
  void add(const PackedTile::Head& head, std::uint64_t offset);

  bool has(std::uint64_t tile) const { return places_[tile].offset != 0; }
  std::uint64_t tile_count() const { return tile_count_; }
  std::uint64_t cell_count() const { return cell_count_; }
  const OutcomeCounts& counts() const { return counts_; }
  /// Stretches of journals that had to be ignored.
  std::size_t damaged() const { return damaged_; }
  /// The shards, of `count`, that lack a tile.
  std::vector<std::uint64_t> unfinished_shards(std::uint64_t count) const;

  /// Where a tile is: enough to load it without this object.
  struct Address {
    std::string path;
    std::uint64_t seed = 0, offset = 0;
    std::size_t outcomes = kOutcomeNames.size();  ///< as in Manifest

    PackedTile load(Bytes& storage) const;
  };
  Address address(std::uint64_t tile) const;

 private:
  struct Place {
    std::uint64_t journal = 0, offset = 0;  ///< the manifest is at offset 0, so that means none
  };

  Tiling tiling_;
  std::vector<Place> places_;
  std::vector<Address> journals_;
  std::uint64_t tile_count_ = 0, cell_count_ = 0;
  OutcomeCounts counts_{};
  std::size_t damaged_ = 0;
};

}  // namespace regimap
