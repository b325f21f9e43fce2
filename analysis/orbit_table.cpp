#include "analysis/orbit_table.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "analysis/observables.hpp"
#include "analysis/time_course.hpp"

namespace regimap {
namespace {

/// A Taylor step can span a good part of a lap.
constexpr int kRowsInStep = 12;
/// Times that differ by this share are the same: events are located to about rounding error.
constexpr double kSameTime = 1e-12;

/// Only a formula that compares can jump, and so differ from its plain value while the orbit slides.
bool may_jump(Expr formula) {
  return std::ranges::any_of(reachable({&formula, 1}), [](Expr node) {
    const Op op = node.op();
    return op == Op::floor || op == Op::select || op == Op::less || op == Op::less_equal || op == Op::equal;
  });
}

/// Makes rows in which the states from `first_integral` on are replaced by their rates.
class RowMaker : public Observer {
 public:
  RowMaker(std::size_t first_integral, double dt) : first_integral_(first_integral), dt_(dt) {}

  void step(const Orbit& orbit, const Piece& piece) override {
    if (dt_ > 0) {
      const double end = (piece.t + piece.duration) * (1 - kSameTime);
      while (next_time() < end) add(orbit, piece, std::max(next_time() - piece.t, 0.0), next_time());
      last_ = row(orbit_within(orbit, piece, piece.duration));
      return;
    }
    const bool after_event = std::exchange(switches_, orbit.switches) != orbit.switches;
    const int parts = piece.order <= 3 ? 1 : kRowsInStep;
    for (int part = after_event ? 0 : 1; part <= parts; ++part) {
      const double time = part == parts ? piece.duration : piece.duration * part / parts;
      add(orbit, piece, time, std::max(piece.t + time, rows_.empty() ? 0 : rows_.back().t));
    }
  }

  /// Adds the row at the orbit's end, if one is due there; a jump may have come after the last step.
  std::vector<Sample> finish(const Simulation& simulation) {
    if (dt_ > 0 ? next_time() <= simulation.verdict.t_end * (1 + kSameTime) : rows_.empty()) {
      last_.t = next_time();
      last_.state.resize(simulation.states.size(), kNaN);
      for (std::size_t i = 0; i < first_integral_; ++i) last_.state[i] = simulation.states[i].final;
      if (!simulation.trajectory.events.empty()) last_.mode = simulation.trajectory.events.back().after.mode;
      rows_.push_back(last_);
    }
    return std::move(rows_);
  }

 private:
  /// To 15 digits, so that three steps of 0.1 are 0.3.
  double next_time() const { return std::stod(fmt::format("{:.15g}", static_cast<double>(rows_.size()) * dt_)); }

  Sample row(const Orbit& probed) const {
    Sample sample = probed.sample();
    for (std::size_t i = first_integral_; i < sample.state.size(); ++i) sample.state[i] = probed.field()[i];
    return sample;
  }

  void add(const Orbit& orbit, const Piece& piece, double since_start, double t) {
    rows_.push_back(row(orbit_within(orbit, piece, since_start)));
    rows_.back().t = t;
  }

  std::size_t first_integral_;
  double dt_;
  std::int64_t switches_ = -1;
  std::vector<Sample> rows_;
  Sample last_;
};

/// Puts `columns` after the states, in place of the rates of those among them that may jump.
void add_columns(const Model& model, std::span<const double> cell, std::span<const Expr> columns,
                 std::vector<Sample>& rows) {
  if (columns.empty()) return;
  const Tape tape(columns);
  const std::size_t states = model.states.size();
  std::vector<std::size_t> jumping;
  for (std::size_t at = 0; at < columns.size(); ++at)
    if (may_jump(columns[at])) jumping.push_back(at);
  std::vector<double> inputs(cell.begin(), cell.end()), values(columns.size());
  inputs.push_back(0);
  for (Sample& row : rows) {
    std::copy_n(row.state.begin(), states, &inputs[model.state_input(0)]);
    inputs.back() = row.t;
    tape(inputs.data(), values.data());
    for (std::size_t at = 0; at < jumping.size(); ++at)
      if (const double rate = row.state[states + at]; !std::isnan(rate)) values[jumping[at]] = rate;
    row.state.resize(states);
    row.state.insert(row.state.end(), values.begin(), values.end());
  }
}

}  // namespace

std::vector<Sample> tabulate(const Model& model, const RunOptions& options, std::span<const double> cell, double t_end,
                             double dt, std::span<const Expr> columns) {
  if (dt > 0 && t_end / dt > kMaxRows)
    throw InputError(fmt::format("steps of {:g} up to t = {:g} are more than {:g} rows", dt, t_end, kMaxRows));
  std::vector<Expr> jumping;
  std::ranges::copy_if(columns, std::back_inserter(jumping), may_jump);
  if (dt > 0 && !jumping.empty()) {
    // Unless the orbit slides, the plain values are right, even at a row on a jump or where no integral exists.
    std::vector<Sample> table = tabulate(model, options, cell, t_end, dt);
    if (std::ranges::all_of(table, [](const Sample& row) { return !row.sliding; })) {
      for (Sample& row : table) row.state.resize(model.states.size() + jumping.size(), kNaN);
      add_columns(model, cell, columns, table);
      return table;
    }
  }
  std::vector<double> larger_cell(cell.begin(), cell.end());
  larger_cell.insert(larger_cell.begin() + static_cast<std::ptrdiff_t>(model.parameters.size()), jumping.size(), 1);
  larger_cell.resize(larger_cell.size() + jumping.size());

  RunOptions plain = options;
  plain.classify = plain.carry = false;
  plain.stop_early = true;
  plain.peaks.clear();
  RowMaker rows(model.states.size(), dt);
  const Simulation simulation =
      Solver(with_integrals(model, jumping), plain).simulate(larger_cell, t_end, false, &rows);
  if (simulation.verdict.outcome == Outcome::skipped) return {};
  std::vector<Sample> table = rows.finish(simulation);
  add_columns(model, cell, columns, table);
  return table;
}

}  // namespace regimap
