// The shape of a result, and its division into tiles: the unit that is computed, saved and shared out.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "sweeps/sweep.hpp"

namespace regimap {

using Shape = std::vector<std::uint64_t>;

/// The product of the extents, which is 1 with no axes.
std::uint64_t cell_count(const Shape& shape);

/// A rectangular part of a grid. Its cells are in row-major order.
struct Block {
  Shape origin, extent;

  std::size_t size() const { return cell_count(extent); }
  /// The length of a row: of a run of cells that differ in the last axis only.
  std::size_t row_size() const { return extent.empty() ? 1 : extent.back(); }
  /// The number, in a grid of `shape`, of the first cell of each row.
  std::vector<std::uint64_t> row_starts(const Shape& shape) const;
  /// The number, in a grid of `shape`, of every cell.
  std::vector<std::uint64_t> indexes(const Shape& shape) const;
};

/// Cuts a grid into blocks of one shape, but for those at its far edges, and numbers them in row-major order.
class Tiling {
 public:
  Tiling(Shape grid, Shape tile);

  std::uint64_t size() const { return cell_count(counts_); }
  Block operator[](std::uint64_t index) const;

 private:
  Shape grid_, tile_, counts_;
};

/// A tile shape that fills the SIMD lanes, yet leaves enough tiles to share among threads and shards. It depends on
/// nothing but its arguments, so that every way of running a sweep writes the same file.
/// A tile's edges are multiples of `granule`, or else span the grid.
Shape choose_tile_shape(const Shape& grid, double orbits_per_cell = 1, std::uint64_t granule = 1);

enum class FieldType : std::uint8_t { int8, int64, float64 };

constexpr std::size_t byte_size(FieldType type) { return type == FieldType::int8 ? 1 : 8; }

/// What a field's name gains if an axis or a derived value has it already.
inline constexpr std::string_view kTakenSuffix = "_field";

/// A dataset with one value a cell, or else a row of `depth` values.
struct Field {
  std::string name;
  FieldType type = FieldType::float64;
  std::string long_name = {};
  std::vector<std::string> labels = {};  ///< of an int8 field: what 0, 1, 2... mean
  std::size_t depth = 0;

  std::size_t values_per_cell() const { return depth == 0 ? 1 : depth; }
  /// A grid's shape, or a place in it, with `last` added if the field has rows.
  Shape extended(Shape shape, std::uint64_t last) const {
    if (depth > 0) shape.push_back(last);
    return shape;
  }
  /// The name that it would have if nothing had taken that.
  std::string_view usual_name() const {
    std::string_view usual = name;
    while (usual.ends_with(kTakenSuffix)) usual.remove_suffix(kTakenSuffix.size());
    return usual;
  }
};

struct Layout {
  std::vector<Axis> axes;  ///< of the result, which an analysis may make finer than the sweep's
  std::vector<Field> fields;
  Shape tile;

  Shape shape() const { return shape_of(axes); }
  Tiling tiling() const { return {shape(), tile}; }
  static Shape shape_of(const std::vector<Axis>& axes);
};

}  // namespace regimap
