#include "engine/kernel/expansion.hpp"

#include <algorithm>
#include <cmath>

#include "engine/formula/calculus.hpp"

namespace regimap {
namespace {

/// The states, then the entries of a tangent if there is one, then time, are inputs from here on. The orbit's other
/// inputs keep their numbers.
constexpr std::size_t kFirstMoving = std::size_t{1} << 30U;

/// A species that is leaving zero has no size yet to be accurate against, so its first step may be about this share of
/// t regardless: just long enough for t to record.
constexpr double kStepFromZero = 1e-11;

/// With more rows than this, a block of several vectors would not stay in the second-level cache.
constexpr int kMostRowsOfWideBlock = 8192;

/// A sliding orbit may be this many tolerances off its surface before a step is shortened to take it back. In such a
/// step the normal turns by this angle, so most of the drift goes.
constexpr double kDriftInTolerances = 10, kMostTurn = 0.3;

Coordinate coordinate_of(const System& system, std::size_t i) {
  return has(system.logarithmic, i)    ? Coordinate::logarithm
         : has(system.logits, i)       ? Coordinate::logit
         : has(system.species, i)      ? Coordinate::floored
         : has(system.accumulators, i) ? Coordinate::accumulator
                                       : Coordinate::plain;
}

/// Works in a graph of its own, so any number may run at once.
class Expander {
 public:
  Expander(const System& system, const Motion& motion, int order, TangentNeed tangents)
      : system_(system),
        motion_(motion),
        states_(static_cast<int>(system.states)),
        moving_(tangents ? 2 * states_ : states_) {
    rows_ = {states_, static_cast<int>(system.guards), order,
             tangents == Tangents::Accuracy::for_exponent ? (2 * order + 1) / 3 : order};
    place_inputs();
    field_ = copied(motion.field);
    guards_ = copied(motion.guards);
  }

  Expansion run() {
    std::vector<Expr> rates = field_;
    if (moving_ > states_) std::ranges::copy(variations(), std::back_inserter(rates));
    Series series(rates, kFirstMoving, [&](auto products, Expr scale) { return assembler_.add_up(products, scale); });
    add_states();
    add_guards();
    for (int power = 1; power <= rows_.order; ++power) {
      for (const auto& [index, formula] : expanded_)
        store_term(rows_.coefficient(index, power), series.coefficient(formula, power), Stage::step);
      for (int i = 0; states_ + i < moving_ && power <= rows_.tangent_order; ++i)
        store_term(rows_.variation(i, power), series.coefficient(state(states_ + i), power), Stage::tangent);
    }
    add_species(series);
    add_sizes(series);
    add_limits(series);
    return finish();
  }

 private:
  Expr state(int i) { return graph_.input(kFirstMoving + i); }
  Expr time() { return state(moving_); }
  Expr tolerance() { return state(moving_ + 1); }
  Expr number(double value) { return graph_.number(value); }
  bool moves(Expr formula) { return assembler_.stage_of(formula) != Stage::event; }
  void store(int row, Expr value) { assembler_.store(value, row, Stage::step); }
  /// A block starts with zeros, and only the programs write to a series.
  void store_term(int row, Expr value, Stage stage) {
    if (!value.is(0)) assembler_.store(value, row, stage);
  }

  void place_inputs() {
    for (int i = 0; i < states_; ++i) {
      assembler_.place(state(i), Rows::state(i), Stage::step);
      assembler_.place(make(Op::exp, state(i)), rows_.exponential(i, 0), Stage::step);
      if (moving_ > states_) assembler_.place(state(states_ + i), rows_.variation(i, 0), Stage::tangent);
      result_.states.push_back({coordinate_of(system_, i)});
    }
    assembler_.place(time(), Rows::state(states_), Stage::step);
    assembler_.place(tolerance(), Rows::kTolerance, Stage::step);
  }

  std::vector<Expr> copied(std::span<const Expr> formulas) {
    return rewrite(formulas, graph_, [&](Expr node, std::span<const Expr>) {
      const std::size_t i = node.op() == Op::input ? node.input() - system_.places.state : ~std::size_t{0};
      return i < system_.states ? state(static_cast<int>(i)) : i == system_.states ? time() : Expr{};
    });
  }

  std::vector<Expr> variations() {
    std::unordered_map<std::size_t, Expr> tangent;
    for (int i = 0; i < states_; ++i) tangent.emplace(state(i).input(), state(states_ + i));
    return rates_along(field_, tangent);
  }

  void add_states() {
    std::vector<Expr> start, units;
    for (int i = 0; i < states_; ++i) {
      const bool logarithm = has(system_.stretched, i);
      const Expr floor = logarithm ? number(1) : graph_.input(system_.places.scale + i);
      sizes_.push_back(make(Op::max, make(Op::abs, state(i)), floor));
      start.push_back(state(i));
      units.push_back(logarithm ? floor : sizes_.back());
      expanded_.emplace_back(i, state(i));
      if (!field_[i].is(0)) result_.controlled.push_back(i);
    }
    if (!motion_.exact)
      for (const Expr constraint : copied(motion_.constraints)) take_back_drift(constraint, units, start);
    for (int i = 0; i < states_; ++i) store(rows_.coefficient(i, 0), start[i]);
  }

  /// Moves `start` back onto a surface that the last step drifted off, by one of Newton's steps.
  void take_back_drift(Expr constraint, std::span<const Expr> units, std::vector<Expr>& start) {
    std::unordered_map<std::size_t, Expr> velocity{{time().input(), number(1)}};
    for (int i = 0; i < states_; ++i) velocity.emplace(state(i).input(), field_[i]);
    if (rates_along({&constraint, 1}, velocity)[0].is(0)) return;
    std::vector<Expr> direction;
    Expr norm = number(1e-300);
    for (int i = 0; i < states_; ++i) {
      direction.push_back(derivative(constraint, state(i).input()) * units[i]);
      norm = norm + direction[i] * direction[i];
    }
    // The steps for earlier surfaces count. Without that, those for several with a common state overshoot together.
    Expr drift = constraint;
    for (int i = 0; i < states_; ++i) drift = drift + derivative(constraint, state(i).input()) * (start[i] - state(i));
    const Expr shift = select(make(Op::less, drift * drift, 1e-10 * norm), drift / norm, number(0));
    for (int i = 0; i < states_; ++i) start[i] = start[i] - shift * direction[i] * units[i];

    // The rest of the series is that of the unmoved start, so the shift stays as it is while the normal turns, and may
    // end up adding to the drift. Once that has grown, a step therefore ends before the normal has turned far.
    Expr turning = number(0);
    for (int i = 0; i < states_; ++i) {
      const Expr slope = derivative(constraint, state(i).input());
      const Expr change = rates_along({&slope, 1}, velocity)[0] * units[i];
      turning = turning + change * change;
    }
    if (turning.is(0)) return;
    const Expr allowed = kDriftInTolerances * tolerance();
    const Expr grown = make(Op::less, allowed * allowed * norm, drift * drift);
    store(rows_.limit(rows_.limits, 0), number(kMostTurn));
    store(rows_.limit(rows_.limits++, 1), select(grown, make(Op::sqrt, turning / norm), number(0)));
  }

  void add_guards() {
    const std::vector<Expr> signs = copied(motion_.orientations), sizes = copied(motion_.sizes);
    // A guard whose rate along a fixed direction is fixed is linear in the states, and so as accurate as they are.
    std::unordered_map<std::size_t, Expr> direction{{time().input(), graph_.input(kFirstMoving - 1)}};
    for (int i = 0; i < states_; ++i) direction.emplace(state(i).input(), graph_.input(kFirstMoving - 2 - i));
    const std::vector<Expr> slopes = rates_along(guards_, direction);
    for (std::size_t g = 0; g < guards_.size(); ++g) {
      const Expr sign = signs[g];
      if (sign.is(0) || !moves(guards_[g])) continue;
      const int index = states_ + static_cast<int>(g);
      const Expr oriented = select(sign, sign * guards_[g], number(1));
      store(rows_.coefficient(index, 0), oriented);
      store(rows_.size(index), select(sign, sizes[g] + 1e-290, number(1)));
      expanded_.emplace_back(index, oriented);
      result_.watched.push_back(index);
      if (moves(slopes[g])) result_.controlled.push_back(index);
    }
  }

  /// Keeps the series of those species that are carried as logarithms and that the field has expanded anyway.
  void add_species(Series& series) {
    const std::vector<Expr> read = reachable(field_);
    for (int i = 0; i < states_; ++i) {
      const Expr species = make(Op::exp, state(i));
      if (!has(system_.logarithmic, i) || !std::ranges::binary_search(read, species.id, {}, &Expr::id)) continue;
      result_.states[i].has_exponential_series = true;
      for (int power = 1; power < rows_.order; ++power)
        store_term(rows_.exponential(i, power), series.coefficient(species, power), Stage::step);
    }
  }

  /// Of a state's series, in a first step from zero. The power of that step is applied in halves, lest it underflow.
  Expr last_terms(Series& series, int i) {
    const Expr step = kStepFromZero * make(Op::abs, time());
    const auto power_of_step = [&](int exponent) {
      Expr power = number(1);
      for (Expr square = step; exponent > 0; exponent /= 2, square = square * square)
        if (exponent % 2 == 1) power = power * square;
      return power;
    };
    const int order = rows_.order, half = (order - 1) / 2;
    const Expr last = make(Op::abs, series.coefficient(state(i), order - 1)) +
                      step * make(Op::abs, series.coefficient(state(i), order));
    return last * power_of_step(half) * power_of_step(order - 1 - half);
  }

  void add_sizes(Series& series) {
    for (int i = 0; i < states_; ++i) {
      Expr size = sizes_[i];
      if (result_.states[i].coordinate == Coordinate::floored)
        size = select(make(Op::less, number(0), state(i)), size, size + last_terms(series, i));
      store(rows_.size(i), size);
    }
  }

  void add_limits(Series& series) {
    std::vector<Expr> parts, formulas = field_;
    for (const Limit& limit : motion_.limits) parts.insert(parts.end(), {limit.quantity, limit.sign, limit.allowance});
    parts = copied(parts);
    for (std::size_t k = 0; k < parts.size(); k += 3, ++rows_.limits) {
      store(rows_.limit(rows_.limits, 0), parts[k + 2]);
      for (int power = 1; power <= 3; ++power)
        store(rows_.limit(rows_.limits, power), parts[k + 1] * series.coefficient(parts[k], power));
    }
    for (const int index : result_.watched) formulas.push_back(guards_[index - states_]);
    result_.reads_time = std::ranges::count(reachable(formulas), time()) > 0;
  }

  Expansion finish() {
    Assembly& code = result_.code = assembler_.finish(rows_.programs_begin());
    for (const Tape::Instruction& instruction : code.constants.instructions())
      if (instruction.op == Op::input) result_.constant_inputs.push_back(instruction.a);
    for (int i = 0; i < states_; ++i)
      if (assembler_.reads(make(Op::exp, state(i)))) result_.exponentials.push_back(i);
    rows_.programs_end = std::max(code.step.row_count, code.tangent.row_count);
    code.step.stride = code.tangent.stride = rows_.programs_end > kMostRowsOfWideBlock ? 1 : kVectorsPerRow;
    result_.rows = rows_;
    return std::move(result_);
  }

  const System& system_;
  const Motion& motion_;
  const int states_, moving_;
  Graph graph_;
  Assembler assembler_{graph_};
  Rows rows_;
  std::vector<Expr> field_, guards_, sizes_;
  std::vector<std::pair<int, Expr>> expanded_;
  Expansion result_;
};

List<int> listed(const std::vector<int>& items) { return {items.data(), static_cast<int>(items.size())}; }

}  // namespace

Plan Expansion::plan() const {
  return {
      rows,          code.step.code(), code.tangent.code(), listed(exponentials), listed(controlled), listed(watched),
      states.data(), reads_time};
}

int Expansion::operations() const {
  constexpr int kPerExponential = 31;
  int count = kPerExponential * static_cast<int>(exponentials.size()) +
              2 * rows.order * (rows.states + static_cast<int>(watched.size()));
  std::vector<bool> is_one(rows.programs_end);
  for (const auto& [row, value] : code.step.literals) is_one[row] = std::abs(value) == 1;
  for (const Factors& product : code.step.products) count += is_one[product.left] ? 1 : 2;
  for (const Instruction& instruction : code.step.instructions)
    count += instruction.terms > 0 ? -static_cast<int>(instruction.b < 0)
                                   : instruction.op >= Op::add && instruction.op <= Op::div;
  return count;
}

Expansion expand(const System& system, const Motion& motion, int order, TangentNeed tangents) {
  return Expander(system, motion, order, tangents).run();
}

}  // namespace regimap
