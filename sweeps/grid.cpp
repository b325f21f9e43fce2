#include "sweeps/grid.hpp"

#include <algorithm>
#include <array>

namespace regimap {
namespace {

/// The place along each axis of a cell, which is cheaper to step on than to work out anew.
class Odometer {
 public:
  explicit Odometer(const std::vector<Axis>& axes) : axes_(axes) {}

  void move_to(std::uint64_t cell) {
    if (cell == cell_ + 1 && !axes_.empty() && places_[axes_.size() - 1] + 1 < axes_.back().size()) {
      ++places_[axes_.size() - 1];
    } else {
      std::uint64_t rest = cell;
      for (std::size_t axis = axes_.size(); axis-- > 0; rest /= axes_[axis].size())
        places_[axis] = rest % axes_[axis].size();
    }
    cell_ = cell;
  }

  void write(double* point) const {
    for (std::size_t axis = 0; axis < axes_.size(); ++axis)
      for (const std::vector<double>& column : axes_[axis].columns) *point++ = column[places_[axis]];
  }

 private:
  const std::vector<Axis>& axes_;
  std::array<std::uint64_t, kMaxAxes> places_{};
  std::uint64_t cell_ = 0;
};

double* scratch_points(std::size_t size) {
  thread_local std::vector<double> points;
  points.assign(size, kNaN);
  return points.data();
}

}  // namespace

Grid::Grid(const Sweep& sweep, const std::vector<std::string>& free) : axes_(sweep.axes), size_(sweep.cell_count()) {
  for (const Axis& axis : axes_) {
    axis_columns_.push_back(variables_.size());
    variables_.insert(variables_.end(), axis.names.begin(), axis.names.end());
  }
  axis_columns_.push_back(variables_.size());
  variables_.insert(variables_.end(), free.begin(), free.end());

  std::unordered_map<std::size_t, Expr> given;
  for (std::size_t column = 0; column < variables_.size(); ++column) {
    const auto found = std::find_if(sweep.variables.begin(), sweep.variables.end(),
                                    [&](const Variable& variable) { return variable.name == variables_[column]; });
    if (found == sweep.variables.end()) throw InputError("'" + variables_[column] + "' is not a name of the sweep");
    given[found - sweep.variables.begin()] = graph_->input(column);
  }
  const std::vector<Expr> resolved = resolve(sweep.variables, *graph_, given);
  for (std::size_t at = 0; at < resolved.size(); ++at) formulas_.emplace(sweep.variables[at].name, resolved[at]);

  cell_formulas_.assign(resolved.data(), resolved.data() + sweep.model.cell_size());
  cells_ = Tape(cell_formulas_);
  derived_ = Tape(with_inputs(sweep.derived_values, *graph_, resolved));
  if (sweep.where) where_ = Tape(with_inputs({&*sweep.where, 1}, *graph_, resolved));
}

void Grid::points(std::uint64_t first, std::size_t count, double* points) const {
  Odometer odometer(axes_);
  for (std::size_t row = 0; row < count; ++row) {
    odometer.move_to(first + row);
    odometer.write(points + row * point_size());
  }
}

void Grid::fill_at(const double* points, std::size_t count, CellBatch& batch) const {
  const auto evaluate = [&](const Tape& tape, std::vector<double>& rows) {
    const std::size_t width = tape.outputs().size();
    rows.resize(count * width);
    if (width > 0) tape.evaluate_rows(points, point_size(), rows.data(), width, count);
  };
  evaluate(cells_, batch.cells);
  evaluate(derived_, batch.derived);
  batch.included.assign(count, 1);
  if (!where_) return;
  thread_local std::vector<double> holds;
  evaluate(*where_, holds);
  for (std::size_t row = 0; row < count; ++row) batch.included[row] = holds[row] != 0 ? 1 : 0;
}

void Grid::fill(std::uint64_t first, std::size_t count, CellBatch& batch) const {
  double* const rows = scratch_points(count * point_size());
  points(first, count, rows);
  fill_at(rows, count, batch);
}

void Grid::fill(std::span<const std::uint64_t> indexes, CellBatch& batch) const {
  double* const rows = scratch_points(indexes.size() * point_size());
  Odometer odometer(axes_);
  for (std::size_t row = 0; row < indexes.size(); ++row) {
    odometer.move_to(indexes[row]);
    odometer.write(rows + row * point_size());
  }
  fill_at(rows, indexes.size(), batch);
}

}  // namespace regimap
