// The file to which one process appends its finished tiles. Each record has a checksum, so whatever a kill, a power
// cut or a full disk leaves behind, the sound records are found and the rest are ignored.
#pragma once

#include <functional>
#include <optional>

#include "sweeps/results/checksum.hpp"
#include "sweeps/results/disk.hpp"
#include "sweeps/results/packed_tile.hpp"

namespace regimap {

/// A journal's first record: what its tiles are tiles of.
struct Manifest {
  SweepSource source;
  std::string version, integrator;
  std::string layout;  ///< the number of outcomes, then the shapes of the grid and of a tile, and the fields

  Manifest() = default;
  /// `inherited` is for a run that carries on what the first release began.
  Manifest(SweepSource from, const Layout& stored, Integrator used, bool inherited = false);
  /// How many outcomes its tiles count.
  std::size_t outcomes() const;
  /// Whether the first release began the run, which then keeps that release's fields and horizon.
  bool inherited() const;
  /// Whether this program can add to its tiles and merge them, given that their layout is `stored`.
  bool fits(const Layout& stored) const;
  /// A line for each reason why the tiles of `earlier` cannot be mixed with these; empty if they can.
  std::string changes_since(const Manifest& earlier) const;
  /// Equal for processes that would compute the same tiles.
  std::uint64_t fingerprint() const;
};

/// A reader takes a longer record for damage, so that a damaged size cannot exhaust its memory.
inline constexpr std::size_t kLargestRecord = std::size_t{1} << 30;

class JournalWriter {
 public:
  /// A manifest or a tile of more than `largest_record` bytes is written as a chain of records.
  JournalWriter(const std::string& path, const Manifest& manifest, std::size_t largest_record = kLargestRecord);

  /// Returns the record's offset. From now on the tile survives a kill; after sync(), a power cut too.
  std::uint64_t append(const PackedTile& tile) { return append(tile.bytes()); }
  void sync() const { file_.sync(); }
  std::uint64_t seed() const { return seed_; }

 private:
  std::uint64_t append(std::span<const std::byte> payload);

  File file_;
  std::size_t largest_record_;
  std::uint64_t end_ = 0, seed_ = 0;
};

class JournalReader {
 public:
  explicit JournalReader(const std::string& path);

  /// Nothing if the start of the file is damaged, or not yet written.
  std::optional<Manifest> read_manifest();
  /// After read_manifest(), visits each sound tile with its offset until `visit` returns false.
  /// Returns how many stretches of the file were damaged.
  std::size_t scan(const std::function<bool(const PackedTile&, std::uint64_t)>& visit) const;
  /// Ties tiles to their manifest, against stale blocks that a power cut can bring back.
  std::uint64_t seed() const { return seed_; }

  /// Reads the payload that starts at `offset`, and returns the offset after it; nothing if it is damaged.
  std::optional<std::uint64_t> read(std::uint64_t offset, std::uint64_t seed, Bytes& payload) const;
  /// As Manifest::outcomes, after read_manifest().
  std::size_t outcomes() const { return outcomes_; }

 private:
  std::uint64_t find_record(std::uint64_t from) const;

  File file_;
  std::uint64_t size_, first_tile_ = 0, seed_ = 0;
  std::size_t outcomes_ = kOutcomeNames.size();
};

}  // namespace regimap
