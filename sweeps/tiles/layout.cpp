#include "sweeps/tiles/layout.hpp"

#include <algorithm>
#include <cmath>

namespace regimap {
namespace {

constexpr double kMostOrbitsInTile = 1 << 14;  // bounds the work that a kill loses
constexpr double kMostTiles = 1 << 20;         // beyond this tiles grow instead, to bound the index of saved tiles
constexpr double kMostCellsInTile = 1 << 18;   // bounds a thread's memory

std::uint64_t divide_up(std::uint64_t whole, std::uint64_t part) { return (whole + part - 1) / part; }

}  // namespace

std::uint64_t cell_count(const Shape& shape) {
  std::uint64_t count = 1;
  for (const std::uint64_t extent : shape) count *= extent;
  return count;
}

std::vector<std::uint64_t> Block::row_starts(const Shape& shape) const {
  std::vector<std::uint64_t> starts{0}, longer;
  for (std::size_t axis = 0; axis < shape.size(); ++axis) {
    const std::uint64_t steps = axis + 1 < shape.size() ? extent[axis] : 1;
    longer.clear();
    for (const std::uint64_t start : starts)
      for (std::uint64_t step = 0; step < steps; ++step) longer.push_back(start * shape[axis] + origin[axis] + step);
    starts.swap(longer);
  }
  return starts;
}

std::vector<std::uint64_t> Block::indexes(const Shape& shape) const {
  std::vector<std::uint64_t> all;
  all.reserve(size());
  for (const std::uint64_t start : row_starts(shape))
    for (std::uint64_t step = 0; step < row_size(); ++step) all.push_back(start + step);
  return all;
}

Tiling::Tiling(Shape grid, Shape tile) : grid_(std::move(grid)), tile_(std::move(tile)) {
  for (std::size_t axis = 0; axis < grid_.size(); ++axis) counts_.push_back(divide_up(grid_[axis], tile_[axis]));
}

Block Tiling::operator[](std::uint64_t index) const {
  Block block{tile_, tile_};
  for (std::size_t axis = grid_.size(); axis-- > 0; index /= counts_[axis]) {
    block.origin[axis] = index % counts_[axis] * tile_[axis];
    block.extent[axis] = std::min(tile_[axis], grid_[axis] - block.origin[axis]);
  }
  return block;
}

Shape choose_tile_shape(const Shape& grid, double orbits_per_cell, std::uint64_t granule) {
  // The square root lets both the size and the number of tiles grow: a million orbits make 256 tiles of 4096.
  const double orbits = static_cast<double>(cell_count(grid)) * orbits_per_cell;
  const double in_tile =
      std::min({4 * std::sqrt(orbits), orbits / 16, std::max(kMostOrbitsInTile, orbits / kMostTiles)});
  const double most_cells = std::min(in_tile / orbits_per_cell, kMostCellsInTile);

  Shape tile = grid;
  while (!tile.empty() && static_cast<double>(cell_count(tile)) > most_cells) {
    std::uint64_t& longest = *std::max_element(tile.begin(), tile.end());
    if (longest <= granule) break;
    longest = divide_up(longest, 2 * granule) * granule;
  }
  return tile;
}

Shape Layout::shape_of(const std::vector<Axis>& axes) {
  Shape shape;
  for (const Axis& axis : axes) shape.push_back(axis.size());
  return shape;
}

}  // namespace regimap
