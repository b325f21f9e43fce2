// What [threshold] and [basins] share: many orbits a cell, of which one fills the usual fields.
#pragma once

#include "sweeps/tiles/plain_map.hpp"

namespace regimap {

/// Enough to keep the lanes full, and few enough to stay in the cache.
inline constexpr std::size_t kProbesInBatch = 4096;

/// Orbits from the cells of one block, each with its own values of the grid's free names.
class Probes {
 public:
  Probes(const Sweep& sweep, const Grid& grid, const Block& block, const std::atomic<bool>* cancel);

  /// `cell` is its place in the block.
  void add(std::size_t cell, std::span<const double> free_values);
  void add(std::size_t cell, double free_value) { add(cell, {&free_value, 1}); }
  /// Classifies all that were added since the last call. False if it was cancelled.
  bool solve(const Solver& solver);
  const Verdicts& verdicts() const { return verdicts_; }
  const CellBatch& batch() const { return batch_; }

  /// With one probe added for each cell in turn: classifies them, and makes them the tile's fields and counts.
  bool represent(const Solver& solver, const OrbitFields& fields, Tile& tile);

 private:
  const Model& model_;
  const Grid& grid_;
  const std::atomic<bool>* cancel_;
  std::vector<double> block_points_, points_;
  CellBatch batch_;
  Verdicts verdicts_;
};

/// A field of an analysis's own, which the sweep may have left out.
class ExtraField {
 public:
  ExtraField() = default;
  ExtraField(const OrbitFields& fields, Quantity quantity, std::size_t index = 0);

  template <class T>
  void set(Tile& tile, std::size_t cell, T value) const {
    if (column_) tile.column<T>(*column_)[cell] = value;
  }

 private:
  std::optional<std::size_t> column_;
};

}  // namespace regimap
