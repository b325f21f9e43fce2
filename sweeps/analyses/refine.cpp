// [refine]: a fine map in which only the cells along boundaries are computed.
#include <fmt/core.h>

#include <bit>
#include <cmath>

#include "sweeps/analyses/analyses.hpp"
#include "sweeps/analyses/boundaries.hpp"
#include "sweeps/analyses/refined_tile.hpp"

namespace regimap {
namespace {

constexpr std::size_t kMostRefinedAxes = 4;  // with more, nearly every cell of a tile is on one of its faces
constexpr std::size_t kTileBits = 18;        // a tile has at most 2^18 cells
constexpr std::uint64_t kShortestEdge = 32;

/// The faces of a tile are computed in full, so tiles are large: just enough of them to share among threads.
Shape tile_shape(const std::vector<Axis>& axes) {
  const auto refined = static_cast<std::size_t>(std::count_if(axes.begin(), axes.end(), is_refined));
  const std::uint64_t longest_edge = std::uint64_t{1} << kTileBits / refined;
  const Shape grid = Layout::shape_of(axes);
  Shape tile(axes.size(), 1);
  for (std::size_t axis = 0; axis < axes.size(); ++axis) {
    if (!is_refined(axes[axis])) continue;
    tile[axis] = std::min({std::bit_ceil(std::max(grid[axis] / 4, kShortestEdge)), longest_edge, grid[axis]});
  }
  const std::uint64_t most_cells = std::min(cell_count(grid) / 16, std::uint64_t{1} << kTileBits);
  for (std::size_t axis = axes.size(); axis-- > 0;)
    if (!is_refined(axes[axis])) tile[axis] = std::clamp<std::uint64_t>(most_cells / cell_count(tile), 1, grid[axis]);
  return tile;
}

class RefinedMap : public Analysis {
 public:
  explicit RefinedMap(const Sweep& sweep)
      : fine_(fine_sweep(sweep)),
        grid_(fine_),
        fields_(sweep),
        layout_{fine_.axes, fields_.fields(), tile_shape(fine_.axes)},
        computed_(fields_, Quantity::computed),
        spacing_(std::size_t{1} << sweep.refine.value().levels) {
    for (std::size_t axis = 0; axis < fine_.axes.size(); ++axis)
      if (is_refined(fine_.axes[axis])) spacing_ = std::min<std::size_t>(spacing_, std::bit_floor(layout_.tile[axis]));
    if (has_curves()) check_boundary_names(layout_, sweep.source.file);
  }

  Layout layout() const override { return layout_; }
  RunOptions run_options() const override { return fields_.run_options(); }

  bool compute(const Solver& solver, Tile& tile, const std::atomic<bool>* cancel) const override {
    return refine_tile({fine_, grid_, fields_, computed_, spacing_}, solver, tile, cancel);
  }

  void finish(const ResultReader& map, NetcdfWriter& file) const override {
    if (has_curves()) write_boundaries(map, file);
  }

 private:
  bool has_curves() const {
    return refined_axes(fine_.axes) == std::vector{true, true} && fields_.sources()[0].quantity == Quantity::outcome;
  }

  Sweep fine_;
  Grid grid_;
  OrbitFields fields_;
  Layout layout_;
  ExtraField computed_;
  std::size_t spacing_;
};

}  // namespace

Sweep fine_sweep(const Sweep& sweep) {
  const Origin origin{sweep.source.file};
  const auto refined = static_cast<std::size_t>(std::count_if(sweep.axes.begin(), sweep.axes.end(), is_refined));
  if (refined == 0 || refined > kMostRefinedAxes) {
    throw InputError(origin,
                     fmt::format("[refine] needs 1 to {} axes with `from`, `to` and a `count` above 1, and there "
                                 "are {}; an axis with `values` is not refined",
                                 kMostRefinedAxes, refined));
  }
  Sweep fine = sweep;
  fine.refine.reset();
  const double factor = std::ldexp(1, sweep.refine.value().levels);
  double cells = 1;
  for (Axis& axis : fine.axes) {
    const double count = static_cast<double>(axis.size() - 1) * (is_refined(axis) ? factor : 1) + 1;
    cells *= count;
    if (count > kMaxAxisValues || cells > kMaxCells) {
      throw InputError(origin,
                       fmt::format("[refine] has too many levels: the fine map may have {} values on an axis and "
                                   "{} cells",
                                   kMaxAxisValues, kMaxCells));
    }
    std::vector<double>& values = axis.columns.front();
    if (is_refined(axis))
      values = spaced_values(values.front(), values.back(), static_cast<std::size_t>(count), axis.log);
  }
  return fine;
}

std::unique_ptr<Analysis> make_refined_map(const Sweep& sweep) { return std::make_unique<RefinedMap>(sweep); }

}  // namespace regimap
