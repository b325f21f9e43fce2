#include "sweeps/analyses/refined_tile.hpp"

#include "sweeps/analyses/subdivision.hpp"

namespace regimap {
namespace {

/// What the labels of a cell are made from. A change in any of them is a boundary, so none is ever guessed.
struct Kind {
  Outcome outcome;
  std::vector<std::int8_t> columns;
  bool operator==(const Kind&) const = default;
};

/// The work on one tile. Its box of nodes reaches one further than its cells, to the first cells of the next tiles.
class TileRefiner {
 public:
  TileRefiner(const Sweep& fine, const Grid& grid, const OrbitFields& fields, Tile& tile)
      : fine_(fine),
        grid_(grid),
        fields_(fields),
        tile_(tile),
        shape_(Layout::shape_of(fine.axes)),
        box_(tile.block()) {
    for (std::size_t axis = 0; axis < shape_.size(); ++axis)
      if (is_refined(fine.axes[axis]) && box_.origin[axis] + box_.extent[axis] < shape_[axis]) ++box_.extent[axis];
    for (std::size_t field = 0; field < fields.fields().size(); ++field)
      if (fields.fields()[field].type == FieldType::int8 && fields.sources()[field].quantity != Quantity::computed)
        label_columns_.push_back(field);
  }

  bool run(const Solver& solver, std::size_t spacing, const ExtraField& computed, const std::atomic<bool>* cancel) {
    Subdivision nodes(box_.extent, refined_axes(fine_.axes), spacing);
    const auto oracle = [&](std::span<const std::size_t> asked, std::span<Subdivision::Label> labels) {
      return classify(solver, asked, labels, cancel);
    };
    if (!nodes.run(oracle)) return false;
    paint(nodes, computed);
    evaluate_derived();
    return true;
  }

 private:
  struct Place {
    std::uint64_t index = 0;  ///< in the fine grid
    std::size_t cell = 0;     ///< in the tile
    bool in_tile = true;
  };

  Place place_of(std::size_t node) const {
    Place place;
    std::uint64_t grid_stride = 1, tile_stride = 1;
    for (std::size_t axis = shape_.size(); axis-- > 0; node /= box_.extent[axis]) {
      const std::uint64_t position = node % box_.extent[axis], cells = tile_.block().extent[axis];
      place.index += (box_.origin[axis] + position) * grid_stride;
      place.cell += position * tile_stride;
      place.in_tile = place.in_tile && position < cells;
      grid_stride *= shape_[axis];
      tile_stride *= cells;
    }
    return place;
  }

  bool classify(const Solver& solver, std::span<const std::size_t> asked, std::span<Subdivision::Label> labels,
                const std::atomic<bool>* cancel) {
    for (const bool in_tile : {true, false}) {
      std::vector<std::size_t> nodes, cells;
      std::vector<std::uint64_t> indexes;
      for (const std::size_t node : asked) {
        const Place place = place_of(node);
        if (place.in_tile != in_tile) continue;
        nodes.push_back(node);
        cells.push_back(place.cell);
        indexes.push_back(place.index);
      }
      if (nodes.empty()) continue;
      grid_.fill(indexes, batch_);
      if (!solve_batch(solver, fine_.model, batch_, verdicts_, cancel)) return false;
      if (in_tile) fields_.store(batch_, verdicts_, tile_, cells);
      label(nodes, labels);
    }
    return true;
  }

  void label(const std::vector<std::size_t>& nodes, std::span<Subdivision::Label> labels) {
    answers_.reset(fields_.fields(), {{0}, {nodes.size()}});
    fields_.store(batch_, verdicts_, answers_);
    Kind kind{};
    for (std::size_t i = 0; i < nodes.size(); ++i) {
      kind.outcome = verdicts_[i].outcome;
      kind.columns.clear();
      for (const std::size_t field : label_columns_) kind.columns.push_back(answers_.column<std::int8_t>(field)[i]);
      const auto known = std::find(kinds_.begin(), kinds_.end(), kind);
      labels[nodes[i]] = static_cast<Subdivision::Label>(known - kinds_.begin());
      if (known == kinds_.end()) kinds_.push_back(kind);
    }
  }

  /// Gives every cell its labels, a run of like cells at a time.
  void paint(const Subdivision& nodes, const ExtraField& computed) {
    const Block cells{Shape(shape_.size(), 0), tile_.block().extent};
    const std::vector<Subdivision::Label>& labels = nodes.labels();
    std::size_t cell = 0;
    for (const std::size_t row : cells.row_starts(box_.extent)) {
      for (std::size_t node = row, end = row + cells.row_size(); node < end;) {
        const std::size_t first = cell;
        const Subdivision::Label label = labels[node];
        for (; node < end && labels[node] == label; ++node, ++cell)
          if (nodes.computed(node)) computed.set<std::int8_t>(tile_, cell, 1);
        const Kind& kind = kinds_[label];
        tile_.count(kind.outcome, cell - first);
        for (std::size_t i = 0; i < label_columns_.size(); ++i)
          std::fill_n(&tile_.column<std::int8_t>(label_columns_[i])[first], cell - first, kind.columns[i]);
      }
    }
  }

  /// Derived values need no orbit, so inferred cells have them too.
  void evaluate_derived() {
    const std::vector<std::string>& names = fine_.derived;
    if (names.empty()) return;
    const std::size_t length = tile_.block().row_size();
    std::size_t first = 0;
    for (const std::uint64_t start : tile_.block().row_starts(shape_)) {
      grid_.fill(start, length, batch_);
      for (std::size_t field = 0; field < fields_.fields().size(); ++field) {
        const auto name = std::find(names.begin(), names.end(), fields_.fields()[field].name);
        if (name == names.end()) continue;
        const double* values = batch_.derived.data() + (name - names.begin());
        const std::span<double> row = tile_.column<double>(field).subspan(first, length);
        for (std::size_t i = 0; i < length; ++i) row[i] = values[i * names.size()];
      }
      first += length;
    }
  }

  const Sweep& fine_;
  const Grid& grid_;
  const OrbitFields& fields_;
  Tile& tile_;
  Shape shape_;
  Block box_;
  std::vector<std::size_t> label_columns_;
  std::vector<Kind> kinds_;
  CellBatch batch_;
  Verdicts verdicts_;
  Tile answers_;
};

}  // namespace

std::vector<bool> refined_axes(const std::vector<Axis>& axes) {
  std::vector<bool> refined(axes.size());
  std::transform(axes.begin(), axes.end(), refined.begin(), is_refined);
  return refined;
}

bool refine_tile(const FineMap& map, const Solver& solver, Tile& tile, const std::atomic<bool>* cancel) {
  return TileRefiner(map.sweep, map.grid, map.fields, tile).run(solver, map.spacing, map.computed, cancel);
}

}  // namespace regimap
