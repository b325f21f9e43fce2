#include "sweeps/tiles/plain_map.hpp"

#include <algorithm>

namespace regimap {

// clang-format off
enum class OrbitFields::Quantity : std::uint8_t {
  outcome, attractor, reason, extinct, final, t_end, min, max, mean, period, sliding_fraction, t_lost, lyapunov,
  switches, steps, derived,
};
// clang-format on

namespace {

template <std::size_t N>
Field label_field(std::string name, std::string long_name, const std::array<std::string_view, N>& labels) {
  return {std::move(name), FieldType::int8, std::move(long_name), {labels.begin(), labels.end()}};
}

Field real_field(std::string name, std::string long_name) {
  return {std::move(name), FieldType::float64, std::move(long_name)};
}

class PlainMap : public Analysis {
 public:
  explicit PlainMap(const Sweep& sweep)
      : sweep_(sweep), grid_(sweep), fields_(sweep), shape_(Layout::shape_of(sweep.axes)) {}

  Layout layout() const override { return {sweep_.axes, fields_.fields(), choose_tile_shape(shape_)}; }

  RunOptions run_options() const override {
    RunOptions options = sweep_.run;
    options.classify = options.stop_early || fields_.need_classification();
    return options;
  }

  bool compute(const Solver& solver, Tile& tile, const std::atomic<bool>* cancel) const override {
    // Kept between tiles: fresh pages cost as much as a cheap orbit.
    thread_local CellBatch batch;
    thread_local Verdicts verdicts;
    grid_.fill(tile.block().indexes(shape_), batch);
    if (!solve_batch(solver, sweep_.model, batch, verdicts, cancel)) return false;
    fields_.store(batch, verdicts, tile);
    for (std::size_t cell = 0; cell < verdicts.size(); ++cell) tile.count(verdicts[cell].outcome);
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
    return solver.solve(batch.cells, verdicts, cancel);

  std::vector<double> cells;
  for (std::size_t cell = 0; cell < batch.size(); ++cell) {
    const double* row = batch.cells.data() + cell * model.cell_size();
    if (batch.included[cell] != 0) cells.insert(cells.end(), row, row + model.cell_size());
  }
  Verdicts solved;
  if (!cells.empty() && !solver.solve(cells, solved, cancel)) return false;

  verdicts.reset(batch.size(), model.states.size());
  for (std::size_t cell = 0, next = 0; cell < batch.size(); ++cell) {
    if (batch.included[cell] == 0) {
      verdicts[cell].outcome = Outcome::skipped;
      verdicts[cell].reason = Reason::where;
      continue;
    }
    verdicts[cell] = solved[next];
    std::copy_n(solved.states(next++).begin(), model.states.size(), verdicts.states(cell).begin());
  }
  return true;
}

OrbitFields::OrbitFields(const Sweep& sweep) : derived_count_(sweep.derived.size()) {
  const auto add = [&](Field field, Quantity quantity, std::size_t index = 0) {
    if (!sweep.writes(field.name)) return;
    fields_.push_back(std::move(field));
    sources_.push_back({quantity, index});
  };
  const std::vector<State>& states = sweep.model.states;
  const auto add_for_states = [&](const std::string& prefix, const std::string& meaning, Quantity quantity) {
    for (std::size_t i = 0; i < states.size(); ++i)
      add(real_field(prefix + states[i].name, states[i].name + meaning), quantity, i);
  };

  add(label_field("outcome", "outcome", kOutcomeNames), Quantity::outcome);
  add(label_field("attractor", "kind of attractor", kAttractorNames), Quantity::attractor);
  add(label_field("reason", "why a cell is skipped, failed or undecided", kReasonNames), Quantity::reason);
  for (std::size_t i = 0; i < states.size(); ++i)
    if (states[i].species)
      add({"extinct_" + states[i].name, FieldType::int8, "1 if " + states[i].name + " died out"}, Quantity::extinct, i);
  add_for_states("final_", " where integration stopped", Quantity::final);
  add(real_field("t_end", "time at which integration stopped"), Quantity::t_end);
  add_for_states("min_", ": least value on the attractor", Quantity::min);
  add_for_states("max_", ": greatest value on the attractor", Quantity::max);
  add_for_states("mean_", ": time average on the attractor", Quantity::mean);
  add(real_field("period", "period of the attractor"), Quantity::period);
  add(real_field("sliding_fraction", "fraction of time spent sliding on the attractor"), Quantity::sliding_fraction);
  add(real_field("t_lost", "time at which the preserve condition first failed"), Quantity::t_lost);
  add(real_field("lyapunov", "largest Lyapunov exponent"), Quantity::lyapunov);
  add({"switches", FieldType::int64, "number of switching events"}, Quantity::switches);
  add({"steps", FieldType::int64, "number of integration steps"}, Quantity::steps);
  for (std::size_t i = 0; i < derived_count_; ++i)
    add(real_field(sweep.derived[i], sweep.derived[i]), Quantity::derived, i);
}

bool OrbitFields::need_classification() const {
  return std::any_of(sources_.begin(), sources_.end(), [](const Source& source) {
    const Quantity quantity = source.quantity;
    return quantity != Quantity::final && quantity != Quantity::t_end && quantity != Quantity::switches &&
           quantity != Quantity::steps && quantity != Quantity::derived;
  });
}

void OrbitFields::store(const CellBatch& batch, const Verdicts& verdicts, Tile& tile,
                        std::span<const std::size_t> places) const {
  const std::size_t cells = verdicts.size();
  for (std::size_t field = 0; field < sources_.size(); ++field) {
    const std::size_t index = sources_[field].index;
    const auto copy = [&](auto value_of) {
      const auto column = tile.column<decltype(value_of(0))>(field);
      for (std::size_t cell = 0; cell < cells; ++cell) column[places.empty() ? cell : places[cell]] = value_of(cell);
    };
    const auto label = [&](auto member) {
      copy([&](std::size_t cell) { return static_cast<std::int8_t>(verdicts[cell].*member); });
    };
    const auto number = [&](auto member) { copy([&](std::size_t cell) { return verdicts[cell].*member; }); };
    const auto of_state = [&](auto member) {
      copy([&](std::size_t cell) { return verdicts.states(cell)[index].*member; });
    };
    switch (sources_[field].quantity) {
      case Quantity::outcome: label(&Verdict::outcome); break;
      case Quantity::attractor: label(&Verdict::attractor); break;
      case Quantity::reason: label(&Verdict::reason); break;
      case Quantity::extinct:
        copy([&](std::size_t cell) { return static_cast<std::int8_t>(has(verdicts[cell].extinct, index)); });
        break;
      case Quantity::final: of_state(&StateSummary::final); break;
      case Quantity::min: of_state(&StateSummary::min); break;
      case Quantity::max: of_state(&StateSummary::max); break;
      case Quantity::mean: of_state(&StateSummary::mean); break;
      case Quantity::t_end: number(&Verdict::t_end); break;
      case Quantity::period: number(&Verdict::period); break;
      case Quantity::sliding_fraction: number(&Verdict::sliding_fraction); break;
      case Quantity::t_lost: number(&Verdict::t_lost); break;
      case Quantity::lyapunov: number(&Verdict::lyapunov); break;
      case Quantity::switches: number(&Verdict::switches); break;
      case Quantity::steps: number(&Verdict::steps); break;
      case Quantity::derived:
        copy([&](std::size_t cell) { return batch.derived[cell * derived_count_ + index]; });
        break;
    }
  }
}

std::unique_ptr<Analysis> make_plain_map(const Sweep& sweep) { return std::make_unique<PlainMap>(sweep); }

}  // namespace regimap
