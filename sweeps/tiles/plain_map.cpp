#include "sweeps/tiles/plain_map.hpp"

#include <algorithm>

namespace regimap {
namespace {

class PlainMap : public Analysis {
 public:
  explicit PlainMap(const Sweep& sweep)
      : sweep_(sweep), grid_(sweep), fields_(sweep), shape_(Layout::shape_of(sweep.axes)) {}

  Layout layout() const override { return {sweep_.axes, fields_.fields(), choose_tile_shape(shape_)}; }

  RunOptions run_options() const override {
    RunOptions options = fields_.run_options();
    options.classify = options.stop_early || fields_.need_classification();
    return options;
  }

  bool compute(const Solver& solver, Tile& tile, const std::atomic<bool>* cancel) const override {
    return compute_together(solver, {&tile, 1}, cancel);
  }

  bool compute_together(const Solver& solver, std::span<Tile> tiles, const std::atomic<bool>* cancel) const override {
    // Kept between tiles: fresh pages cost as much as a cheap orbit.
    thread_local CellBatch batch;
    thread_local Verdicts verdicts;
    std::vector<std::uint64_t> indexes;
    for (const Tile& tile : tiles) {
      const std::vector<std::uint64_t> own = tile.block().indexes(shape_);
      indexes.insert(indexes.end(), own.begin(), own.end());
    }
    grid_.fill(indexes, batch);
    if (!solve_batch(solver, sweep_.model, batch, verdicts, cancel)) return false;
    std::size_t cell = 0;
    for (Tile& tile : tiles) {
      fields_.store_from(cell, batch, verdicts, tile);
      for (const std::size_t end = cell + tile.size(); cell < end; ++cell) tile.count(verdicts[cell].outcome);
    }
    return true;
  }

 private:
  const Sweep& sweep_;
  Grid grid_;
  OrbitFields fields_;
  Shape shape_;
};

}  // namespace

bool solve_batch(const Solver& solver, const Model& model, const CellBatch& batch, Verdicts& verdicts,
                 const std::atomic<bool>* cancel) {
  if (std::find(batch.included.begin(), batch.included.end(), 0) == batch.included.end())
    return solver.solve(batch.cells, verdicts, cancel, batch.modes);

  std::vector<double> cells;
  std::vector<std::size_t> modes;
  for (std::size_t cell = 0; cell < batch.size(); ++cell) {
    const double* row = batch.cells.data() + cell * model.cell_size();
    if (batch.included[cell] == 0) continue;
    cells.insert(cells.end(), row, row + model.cell_size());
    if (!batch.modes.empty()) modes.push_back(batch.modes[cell]);
  }
  Verdicts solved;
  if (!cells.empty() && !solver.solve(cells, solved, cancel, modes)) return false;

  verdicts.reset(batch.size(), model.states.size());
  if (!solved.observations.empty()) verdicts.observations.resize(batch.size());
  for (std::size_t cell = 0, next = 0; cell < batch.size(); ++cell) {
    if (batch.included[cell] == 0) {
      verdicts[cell].outcome = Outcome::skipped;
      verdicts[cell].reason = Reason::where;
      continue;
    }
    verdicts[cell] = solved[next];
    if (!solved.observations.empty()) verdicts.observations[cell] = std::move(solved.observations[next]);
    std::copy_n(solved.states(next++).begin(), model.states.size(), verdicts.states(cell).begin());
  }
  return true;
}

OrbitFields::OrbitFields(const Sweep& sweep)
    : sources_(written_fields(sweep)),
      fields_(fields_of(sources_)),
      options_(sweep.run),
      derived_count_(sweep.derived.size()),
      cell_size_(sweep.model.cell_size()),
      first_state_(sweep.model.state_input(0)) {
  options_.observe = std::ranges::any_of(sources_, [](const FieldSource& one) { return is_observed(one.quantity); });
}

bool OrbitFields::need_classification() const {
  return std::ranges::any_of(sources_, [](const FieldSource& one) { return one.quantity >= Quantity::outcome; });
}

void OrbitFields::store_from(std::size_t first, const CellBatch& batch, const Verdicts& verdicts, Tile& tile,
                             std::span<const std::size_t> places) const {
  const std::size_t end = places.empty() ? std::min(first + tile.size(), verdicts.size()) : first + places.size();
  const auto place = [&](std::size_t cell) { return places.empty() ? cell - first : places[cell - first]; };
  for (std::size_t field = 0; field < sources_.size(); ++field) {
    const FieldSource& source = sources_[field];
    const auto copy = [&](auto read) {
      const auto column = tile.column<decltype(read(0))>(field);
      for (std::size_t cell = first; cell < end; ++cell) column[place(cell)] = read(cell);
    };
    if (source.quantity == Quantity::derived) {
      copy([&](std::size_t cell) { return batch.derived[cell * derived_count_ + source.index]; });
    } else if (source.quantity == Quantity::start) {
      copy([&](std::size_t cell) { return batch.cells[cell * cell_size_ + first_state_ + source.index]; });
    } else if (source.quantity == Quantity::start_mode && !batch.modes.empty()) {
      copy([&](std::size_t cell) { return static_cast<std::int64_t>(batch.modes[cell] + 1); });
    } else if (source.quantity == Quantity::peaks) {
      for (std::size_t cell = first; cell < std::min(end, verdicts.observations.size()); ++cell)
        if (const auto& peaks = verdicts.observations[cell].peaks; !peaks.empty())
          std::ranges::copy(peaks[source.index], &tile.column<double>(field)[place(cell) * source.field.depth]);
    } else {
      with_reader(source, verdicts, copy);
    }
  }
}

std::unique_ptr<Analysis> make_plain_map(const Sweep& sweep) { return std::make_unique<PlainMap>(sweep); }

}  // namespace regimap
