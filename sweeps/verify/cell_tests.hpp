// The test of one cell, for each kind of map.
#pragma once

#include "engine/model/moving_frame.hpp"
#include "sweeps/grid.hpp"
#include "sweeps/verify/comparison.hpp"

namespace regimap::plain {

/// One way of looking at cells. The second look is slower: it is taken only to confirm a difference.
struct Look {
  double accuracy = 0;  ///< Odeint's tolerance
  Effort effort;
  bool* stiff = nullptr;  ///< is set as in Comparison
};

/// Any number of threads may test cells at once.
class CellTests {
 public:
  /// `sweep` has every cell of the map. `tolerance` is relative, for numbers.
  CellTests(const Sweep& sweep, double tolerance);

  Comparison test(std::uint64_t index, const CellValues& stored, const Look& look) const;

  /// Whether a run that starts where the file says that the orbit ended bears the file out, while the plain run is
  /// somewhere else at that time. A long chaotic transient can end on either of two attractors.
  bool has_parted_from_file(std::uint64_t index, const CellValues& values, const Look& look) const;

 private:
  /// Of the cell at `index`, with the values of the analysis's free names and the start that is `stored`, if any;
  /// and whether `where` includes it.
  std::pair<PlainRun, bool> run_at(std::uint64_t index, std::span<const double> free_values, const CellValues& stored,
                                   const Look& look) const;
  /// Without the numbers of the states that a run in the moving frame does not have.
  CellValues comparable(CellValues stored) const;
  Fate fate_at(std::uint64_t index, std::span<const double> free_values, const Look& look) const;

  Comparison test_orbit(std::uint64_t index, const CellValues& stored, const Look& look) const;
  Comparison test_threshold(std::uint64_t index, const CellValues& stored, Look look) const;
  Comparison test_basins(std::uint64_t index, const CellValues& stored, Look look) const;

  const Sweep& sweep_;
  Grid grid_;
  PlainModel model_;
  /// Where states drift together, only a run that drifts with them can settle.
  std::optional<MovingFrame> frame_;
  std::optional<PlainModel> moving_;

  double tolerance_;
};

}  // namespace regimap::plain
