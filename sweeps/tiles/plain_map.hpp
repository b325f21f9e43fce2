// One orbit a cell: the analysis of a sweep that asks for no other, and the parts of it that the others reuse.
#pragma once

#include "sweeps/grid.hpp"
#include "sweeps/tiles/analysis.hpp"

namespace regimap {

/// Classifies the cells of a batch. Those that `where` excludes are skipped; verdict i is that of cell i.
bool solve_batch(const Solver& solver, const Model& model, const CellBatch& batch, Verdicts& verdicts,
                 const std::atomic<bool>* cancel);

/// The fields that a sweep asks for and that one orbit answers: `outcome` to `steps`, then the derived values.
/// They are the first fields of a layout; an analysis appends its own.
class OrbitFields {
 public:
  explicit OrbitFields(const Sweep& sweep);

  const std::vector<Field>& fields() const { return fields_; }
  /// False if the fields are only final states, counts and derived values.
  bool need_classification() const;

  /// Stores the verdict and derived values of cell i of the batch in cell `places[i]` of the tile, or in cell i if
  /// there are no places. It does not count outcomes.
  void store(const CellBatch& batch, const Verdicts& verdicts, Tile& tile,
             std::span<const std::size_t> places = {}) const;

 private:
  enum class Quantity : std::uint8_t;
  struct Source {
    Quantity quantity;
    std::size_t index = 0;  ///< of the state or the derived value
  };

  std::vector<Field> fields_;
  std::vector<Source> sources_;
  std::size_t derived_count_ = 0;
};

std::unique_ptr<Analysis> make_plain_map(const Sweep& sweep);

}  // namespace regimap
