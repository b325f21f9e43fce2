// An axis with `carry`: each cell starts where the one before it ended. A tile holds whole lines along that axis, so it
// still depends on no other tile, and its lines take each step together to fill the lanes.
#include <cmath>

#include "sweeps/analyses/analyses.hpp"
#include "sweeps/tiles/plain_map.hpp"

namespace regimap {
namespace {

/// A start exactly on an attractor could never leave it once it repels, nor could a species at zero return. So a start
/// is moved this share of the way to the cell's own initial values: far beyond the integrator's error, and far too
/// little to change basins.
constexpr double kDisturbance = 1e-6;

/// Where a line has got to. Without a state, its next cell starts from its own initial values; so do states of NaN.
struct Handover {
  std::vector<double> state;
  std::size_t mode = 0;
};

class CarriedMap : public Analysis {
 public:
  CarriedMap(const Sweep& sweep, std::size_t axis)
      : sweep_(sweep), grid_(sweep), fields_(sweep), shape_(Layout::shape_of(sweep.axes)), axis_(axis) {
    const Model& model = sweep.model;
    for (std::size_t i = 0; i < model.states.size(); ++i) {
      const State& state = model.states[i];
      if (!state.parameter && std::ranges::count(sweep.axes[axis].names, state.name) == 0) carried_.insert(i);
      // A state that only jumps, such as a flag, must keep its exact value.
      if (std::ranges::any_of(model.modes, [&](const Mode& mode) { return !mode.rates[i].is(0); })) flowing_.insert(i);
    }
  }

  Layout layout() const override {
    Shape lines = shape_;
    lines[axis_] = 1;
    Shape tile = choose_tile_shape(lines, static_cast<double>(shape_[axis_]));
    tile[axis_] = shape_[axis_];
    return {sweep_.axes, fields_.fields(), tile};
  }

  RunOptions run_options() const override {
    RunOptions options = fields_.run_options();
    options.carry = options.stop_early || sweep_.model.modes.size() > 1;
    options.classify = options.carry || fields_.need_classification();
    return options;
  }

  bool compute(const Solver& solver, Tile& tile, const std::atomic<bool>* cancel) const override {
    const Block& block = tile.block();
    Block in_grid = block, in_tile{Shape(shape_.size(), 0), block.extent};
    in_grid.extent[axis_] = in_tile.extent[axis_] = 1;
    std::vector<Handover> lines(in_grid.size());
    CellBatch batch;
    Verdicts verdicts;
    for (std::uint64_t step = 0; step < block.origin[axis_] + block.extent[axis_]; ++step) {
      in_grid.origin[axis_] = step;
      grid_.fill(in_grid.indexes(shape_), batch);
      start_from(lines, batch);
      if (!solve_batch(solver, sweep_.model, batch, verdicts, cancel)) return false;
      for (std::size_t line = 0; line < lines.size(); ++line) hand_over(verdicts, line, lines[line]);
      if (step < block.origin[axis_]) continue;
      in_tile.origin[axis_] = step - block.origin[axis_];
      const std::vector<std::uint64_t> places = in_tile.indexes(block.extent);
      fields_.store(batch, verdicts, tile, std::vector<std::size_t>(places.begin(), places.end()));
      for (std::size_t line = 0; line < lines.size(); ++line) tile.count(verdicts[line].outcome);
    }
    return true;
  }

 private:
  void start_from(const std::vector<Handover>& lines, CellBatch& batch) const {
    const Model& model = sweep_.model;
    batch.modes.assign(lines.size(), model.start_mode);
    for (std::size_t line = 0; line < lines.size(); ++line) {
      const auto& [state, mode] = lines[line];
      if (state.empty()) continue;
      batch.modes[line] = mode;
      double* start = &batch.cells[line * model.cell_size() + model.state_input(0)];
      for (const std::size_t i : carried_) {
        const double share = sweep_.run.stop_early && has(flowing_, i) ? kDisturbance : 0;
        if (std::isfinite(state[i])) start[i] = state[i] + share * (start[i] - state[i]);
      }
    }
  }

  void hand_over(const Verdicts& verdicts, std::size_t line, Handover& next) const {
    const Verdict& verdict = verdicts[line];
    if (verdict.outcome == Outcome::skipped) return;
    next = {{}, sweep_.model.start_mode};
    if (verdict.outcome == Outcome::failed || (sweep_.run.stop_early && verdict.attractor == Attractor::unbounded))
      return;
    if (!verdicts.observations.empty()) next = {verdicts.observations[line].point, verdicts.observations[line].mode};
    if (!next.state.empty()) return;
    for (const StateSummary& state : verdicts.states(line)) next.state.push_back(state.final);
  }

  const Sweep& sweep_;
  Grid grid_;
  OrbitFields fields_;
  Shape shape_;
  std::size_t axis_;
  States carried_, flowing_;
};

}  // namespace

std::unique_ptr<Analysis> make_carried_map(const Sweep& sweep) {
  return std::make_unique<CarriedMap>(sweep, sweep.carried_axis().value());
}

}  // namespace regimap
