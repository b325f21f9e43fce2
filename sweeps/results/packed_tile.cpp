#include "sweeps/results/packed_tile.hpp"

#include <cstring>
#include <stdexcept>

namespace regimap {
namespace {

struct Place {
  std::uint64_t start = 0, size = 0;
};

std::size_t place_offset(std::size_t field) { return sizeof(PackedTile::Head) + field * sizeof(Place); }

std::span<const std::byte> part(std::span<const std::byte> bytes, std::uint64_t start, std::uint64_t size) {
  if (start > bytes.size() || size > bytes.size() - start) throw std::runtime_error("a saved tile is incomplete");
  return bytes.subspan(start, size);
}

template <class Value>
Value value_at(std::span<const std::byte> bytes, std::size_t start) {
  Value value;
  std::memcpy(&value, part(bytes, start, sizeof value).data(), sizeof value);
  return value;
}

/// HDF5 stores whole chunks, also at the edges of a grid.
std::span<const std::byte> padded(std::span<const std::byte> values, std::size_t width, const Shape& extent,
                                  const Shape& chunk) {
  if (extent == chunk) return values;
  thread_local Bytes whole;
  whole.assign(cell_count(chunk) * width, {});
  const std::size_t row = extent.back() * width;
  for (const std::uint64_t start : Block{Shape(extent.size(), 0), extent}.row_starts(chunk)) {
    std::memcpy(&whole[start * width], values.data(), row);
    values = values.subspan(row);
  }
  return whole;
}

/// The first field with the same bytes. At a rest point the least, greatest and mean values are all one.
std::size_t first_equal(const Tile& tile, std::size_t field) {
  const auto values = tile.bytes(field);
  std::size_t other = 0;
  while (other < field && (tile.bytes(other).size() != values.size() ||
                           std::memcmp(tile.bytes(other).data(), values.data(), values.size()) != 0))
    ++other;
  return other;
}

}  // namespace

PackedTile PackedTile::pack(const Layout& layout, std::uint64_t index, const Tile& tile, Bytes& storage) {
  const Head head{index, tile.counts};
  storage.resize(place_offset(layout.fields.size()));
  std::memcpy(storage.data(), &head, sizeof head);
  for (std::size_t field = 0; field < layout.fields.size(); ++field) {
    const auto values = tile.bytes(field);
    const Field& described = layout.fields[field];
    const std::size_t width = byte_size(described.type), original = first_equal(tile, field);
    Place place{storage.size()};
    if (original < field) {
      place = value_at<Place>(storage, place_offset(original));
    } else {
      const Shape chunk = described.extended(layout.tile, described.depth);
      if (chunk.empty())
        storage.insert(storage.end(), values.begin(), values.end());
      else
        compress_chunk(padded(values, width, described.extended(tile.block().extent, described.depth), chunk), width,
                       chunk.back(), storage);
      place.size = storage.size() - place.start;
    }
    std::memcpy(&storage[place_offset(field)], &place, sizeof place);
  }
  return PackedTile(storage);
}

void PackedTile::widen_counts(std::size_t outcomes, Bytes& bytes) {
  const std::size_t old_head = sizeof(std::uint64_t) * (1 + outcomes), gain = sizeof(Head) - old_head;
  if (gain == 0) return;
  // The first chunk follows the last place.
  const std::uint64_t end = value_at<Place>(bytes, old_head).start + gain;
  bytes.insert(bytes.begin() + static_cast<std::ptrdiff_t>(old_head), gain, std::byte{0});
  for (std::size_t field = 0; place_offset(field) < end; ++field) {
    auto place = value_at<Place>(bytes, place_offset(field));
    place.start += gain;
    std::memcpy(&bytes[place_offset(field)], &place, sizeof place);
  }
}

PackedTile::Head PackedTile::head() const { return value_at<Head>(bytes_, 0); }

std::span<const std::byte> PackedTile::chunk(std::size_t field) const {
  const auto place = value_at<Place>(bytes_, place_offset(field));
  return part(bytes_, place.start, place.size);
}

}  // namespace regimap
