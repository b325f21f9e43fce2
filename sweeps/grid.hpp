// From places in a sweep to the cells that the solver takes.
#pragma once

#include "engine/formula/tape.hpp"
#include "sweeps/sweep.hpp"

namespace regimap {

/// Reuse one batch, and filling it allocates next to nothing.
struct CellBatch {
  std::vector<double> cells;           ///< a row of Model::cell_size() per cell, whether it is included or not
  std::vector<std::uint8_t> included;  ///< per cell: 0 if `where` excludes it
  std::vector<double> derived;         ///< a row of Sweep::derived.size() per cell
  std::vector<std::size_t> modes;      ///< in which the cells start; empty for the model's own, and left so by a Grid

  std::size_t size() const { return included.size(); }
};

/// A *point* is a row of values of variables(): the names of each axis in turn, then the free names. Cells are
/// numbered in row-major order, the last axis fastest. A grid does not refer to its sweep once it is built, and any
/// number of threads may call its const functions.
class Grid {
 public:
  /// `free` names are parameters, states or new names that an analysis moves; the sweep's formulas follow them.
  /// A free name that is also on an axis takes over from it.
  explicit Grid(const Sweep& sweep, const std::vector<std::string>& free = {});

  std::uint64_t size() const { return size_; }
  const std::vector<std::string>& variables() const { return variables_; }
  std::size_t point_size() const { return variables_.size(); }
  /// The place in a point of the first name of `axis`, and of free name number `which`.
  std::size_t axis_column(std::size_t axis) const { return axis_columns_[axis]; }
  std::size_t free_column(std::size_t which) const { return axis_columns_.back() + which; }

  /// Writes the points of `count` consecutive cells. The free columns are left as they were.
  void points(std::uint64_t first, std::size_t count, double* points) const;

  /// The cells at `count` arbitrary points, which need not lie on the grid.
  void fill_at(const double* points, std::size_t count, CellBatch& batch) const;
  /// The cells with the given numbers, for a grid without free names.
  void fill(std::uint64_t first, std::size_t count, CellBatch& batch) const;
  void fill(std::span<const std::uint64_t> indexes, CellBatch& batch) const;

  /// Parameters and initial values as formulas whose input i is variables()[i]. They live in the grid's own graph.
  const std::vector<Expr>& cell_formulas() const { return cell_formulas_; }
  /// Likewise any one of Sweep::variables.
  Expr formula(const std::string& name) const { return formulas_.at(name); }

 private:
  std::shared_ptr<Graph> graph_ = std::make_shared<Graph>();
  std::vector<Axis> axes_;
  std::vector<std::size_t> axis_columns_;  ///< one more than the axes
  std::vector<std::string> variables_;
  std::uint64_t size_ = 1;
  std::map<std::string, Expr> formulas_;
  std::vector<Expr> cell_formulas_;
  Tape cells_, derived_;
  std::optional<Tape> where_;
};

}  // namespace regimap
