#include "sweeps/analyses/probes.hpp"

namespace regimap {

Probes::Probes(const Sweep& sweep, const Grid& grid, const Block& block, const std::atomic<bool>* cancel)
    : model_(sweep.model), grid_(grid), cancel_(cancel), block_points_(block.size() * grid.point_size()) {
  double* row = block_points_.data();
  for (const std::uint64_t start : block.row_starts(Layout::shape_of(sweep.axes))) {
    grid.points(start, block.row_size(), row);
    row += block.row_size() * grid.point_size();
  }
}

void Probes::add(std::size_t cell, std::span<const double> free_values) {
  const double* point = block_points_.data() + cell * grid_.point_size();
  points_.insert(points_.end(), point, point + grid_.free_column(0));
  points_.insert(points_.end(), free_values.begin(), free_values.end());
}

bool Probes::solve(const Solver& solver) {
  grid_.fill_at(points_.data(), points_.size() / grid_.point_size(), batch_);
  points_.clear();
  return solve_batch(solver, model_, batch_, verdicts_, cancel_);
}

bool Probes::represent(const Solver& solver, const OrbitFields& fields, Tile& tile) {
  if (!solve(solver)) return false;
  fields.store(batch_, verdicts_, tile);
  for (std::size_t cell = 0; cell < verdicts_.size(); ++cell) tile.count(verdicts_[cell].outcome);
  return true;
}

ExtraField::ExtraField(const OrbitFields& fields, Quantity quantity, std::size_t index) {
  for (std::size_t column = 0; column < fields.sources().size(); ++column)
    if (fields.sources()[column].quantity == quantity && fields.sources()[column].index == index) column_ = column;
}

}  // namespace regimap
