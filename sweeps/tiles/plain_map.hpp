// One orbit a cell: the analysis of a sweep that asks for no other, and the parts of it that the others reuse.
#pragma once

#include "sweeps/fields.hpp"
#include "sweeps/grid.hpp"
#include "sweeps/tiles/analysis.hpp"

namespace regimap {

/// Classifies the cells of a batch. Those that `where` excludes are skipped; verdict i is that of cell i.
bool solve_batch(const Solver& solver, const Model& model, const CellBatch& batch, Verdicts& verdicts,
                 const std::atomic<bool>* cancel);

/// The fields that a sweep writes. It fills those that one orbit answers; an analysis fills its own.
class OrbitFields {
 public:
  explicit OrbitFields(const Sweep& sweep);

  const std::vector<Field>& fields() const { return fields_; }
  const std::vector<FieldSource>& sources() const { return sources_; }
  /// False if the fields are only states, counts and derived values.
  bool need_classification() const;
  /// The sweep's options, without the observables if no field holds them.
  RunOptions run_options() const { return options_; }

  /// Stores the verdict and derived values of cell i of the batch in cell `places[i]` of the tile, or in cell i if
  /// there are no places. It does not count outcomes.
  void store(const CellBatch& batch, const Verdicts& verdicts, Tile& tile,
             std::span<const std::size_t> places = {}) const {
    store_from(0, batch, verdicts, tile, places);
  }
  /// The same for the part of a batch that begins with cell `first`.
  void store_from(std::size_t first, const CellBatch& batch, const Verdicts& verdicts, Tile& tile,
                  std::span<const std::size_t> places = {}) const;

 private:
  std::vector<FieldSource> sources_;
  std::vector<Field> fields_;
  RunOptions options_;
  std::size_t derived_count_, cell_size_, first_state_;
};

std::unique_ptr<Analysis> make_plain_map(const Sweep& sweep);

}  // namespace regimap
