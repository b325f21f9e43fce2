// What a run computes. Whatever implements this gets threads, shards, MPI and resume from the runner.
#pragma once

#include <atomic>
#include <memory>

#include "analysis/solver.hpp"
#include "sweeps/tiles/tile.hpp"

namespace regimap {

class NetcdfWriter;
class ResultReader;

/// Building one must be cheap and need no solver: `merge` builds it only for its layout and its finish().
class Analysis {
 public:
  virtual ~Analysis() = default;

  /// It must depend on the sweep alone.
  virtual Layout layout() const = 0;

  /// How to build the solver that compute() is given.
  virtual RunOptions run_options() const = 0;

  /// Fills the columns and counts of `tile`, which comes reset to the layout's fields, for the cells of tile.block().
  /// Many threads call it at once, and the values must depend on nothing but the sweep and the block.
  /// Returns false, soon, once `*cancel` is true.
  virtual bool compute(const Solver& solver, Tile& tile, const std::atomic<bool>* cancel) const = 0;

  /// The same for several tiles, whose cells may then share the lanes.
  virtual bool compute_together(const Solver& solver, std::span<Tile> tiles, const std::atomic<bool>* cancel) const {
    return std::ranges::all_of(tiles, [&](Tile& tile) { return compute(solver, tile, cancel); });
  }

  /// Adds datasets that need the whole map, once every tile is in the file. Not called for a partial map.
  virtual void finish(const ResultReader& /*map*/, NetcdfWriter& /*file*/) const {}
};

/// The analysis that the sweep asks for. The sweep must outlive it.
std::unique_ptr<Analysis> make_analysis(const Sweep& sweep);

}  // namespace regimap
