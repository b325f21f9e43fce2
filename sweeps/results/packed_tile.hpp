// A tile as the compressed chunks of its fields: the form in which it is saved, sent and written.
#pragma once

#include "sweeps/results/chunk_codec.hpp"
#include "sweeps/tiles/tile.hpp"

namespace regimap {

/// A view of the bytes that pack() made: a Head, the place of each field's chunk, then the chunks.
class PackedTile {
 public:
  struct Head {
    std::uint64_t index = 0;
    OutcomeCounts counts{};
  };

  explicit PackedTile(std::span<const std::byte> bytes) : bytes_(bytes) {}
  /// Packs tile number `index` of the layout into `storage`.
  static PackedTile pack(const Layout& layout, std::uint64_t index, const Tile& tile, Bytes& storage);
  /// Brings to today's form a tile that was packed when there were only `outcomes` outcomes.
  static void widen_counts(std::size_t outcomes, Bytes& bytes);

  std::span<const std::byte> bytes() const { return bytes_; }
  Head head() const;
  std::span<const std::byte> chunk(std::size_t field) const;

 private:
  std::span<const std::byte> bytes_;
};

inline void add_counts(const OutcomeCounts& more, OutcomeCounts& total) {
  for (std::size_t outcome = 0; outcome < total.size(); ++outcome) total.at(outcome) += more.at(outcome);
}

}  // namespace regimap
