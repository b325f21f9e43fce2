// Shares tiles among jobs that know nothing of each other.
#pragma once

#include <cstdint>

namespace regimap {

inline constexpr std::uint64_t kMaxShards = 1'000'000;

/// The shard, of `count`, that computes a tile. Every round of `count` successive tiles gives one to each shard, from a
/// scrambled start: were it fixed, a costly stripe of the map could fall to one shard.
constexpr std::uint64_t shard_of(std::uint64_t tile, std::uint64_t count) {
  std::uint64_t start = tile / count * 0x9E3779B97F4A7C15;
  start = (start ^ start >> 31) * 0xBF58476D1CE4E5B9;
  return (tile + (start >> 32)) % count;
}

struct Shard {
  std::uint64_t index = 0, count = 1;

  bool whole() const { return count == 1; }
  bool owns(std::uint64_t tile) const { return shard_of(tile, count) == index; }
  bool operator==(const Shard&) const = default;
};

}  // namespace regimap
