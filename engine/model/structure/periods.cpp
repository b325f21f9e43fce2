#include "engine/model/structure/periods.hpp"

#include <cmath>
#include <numbers>

#include "engine/formula/data_table.hpp"

namespace regimap {
namespace {

/// What a shift of the variable does to a formula. Its drift aside, it stays, changes sign, or does neither.
enum Parity : std::int8_t { kOdd = -1, kNeither = 0, kEven = 1 };

Parity both(Parity a, Parity b) { return a == b ? a : kNeither; }
Parity if_even(Parity a) { return both(a, kEven); }

/// Of a function with this `period`, whose argument gains `gain`. Some change sign after half a period.
Parity after(double gain, double period, bool alternates) {
  return is_whole(gain / period) ? kEven : alternates && is_whole(2 * gain / period) ? kOdd : kNeither;
}

Parity parity_of(Op op, Parity a, Parity b, Parity c, double gain, const Trend& second) {
  constexpr double kTurn = 2 * std::numbers::pi;
  switch (op) {
    case Op::sin: return a == kEven ? after(gain, kTurn, true) : a;
    case Op::cos: return a == kEven ? after(gain, kTurn, true) : a == kOdd ? kEven : a;
    case Op::tan: return a == kEven ? after(gain, kTurn / 2, false) : a;
    case Op::floor: return a == kEven ? after(gain, 1, false) : kNeither;
    case Op::table: return a == kEven ? after(gain, table_of(second.value).period.value_or(1), false) : kNeither;
    case Op::neg:
    case Op::tanh:
    case Op::atan: return a;
    case Op::abs: return a == kOdd ? kEven : a;
    case Op::add:
    case Op::sub: return both(a, b);
    case Op::mul:
    case Op::div: return static_cast<Parity>(a * b);
    case Op::pow:
      if (a != kOdd || !second.is_number() || !is_whole(second.value)) return if_even(both(a, b));
      return is_whole(second.value / 2) ? kEven : kOdd;
    case Op::select: return a == kEven ? both(b, c) : kNeither;
    default: return if_even(both(a, both(arity(op) > 1 ? b : a, arity(op) > 2 ? c : a)));
  }
}

}  // namespace

PeriodReader::PeriodReader(const Model& model) : parameters_(model.parameters.size()), states_(model.states.size()) {
  std::vector<Expr> formulas;
  for (const Mode& mode : model.modes) formulas.insert(formulas.end(), mode.rates.begin(), mode.rates.end());
  if (model.preserve) formulas.push_back(*model.preserve);
  uses_.resize(formulas.size());
  for (const Transition& transition : model.transitions) {
    const std::size_t when = formulas.size();
    formulas.push_back(transition.when);
    uses_.emplace_back();
    for (const Reset& reset : transition.resets) {
      formulas.push_back(reset.value);
      uses_.push_back({model.state_input(reset.state), when});
    }
  }
  formulas_ = Tape(formulas);
  if (model.forcing_period) declared_period_ = Tape({&*model.forcing_period, 1});

  std::vector<Expr> repeating;
  for (const Expr node : reachable(formulas)) {
    const Op op = node.op();
    reads_time_ = reads_time_ || (op == Op::input && node.input() == model.time_input());
    if (op == Op::sin || op == Op::cos || op == Op::tan || op == Op::floor || op == Op::table)
      repeating.push_back(node);
  }
  for (const Expr node : reachable(repeating))
    if (node.op() == Op::input && node.input() - parameters_ < states_) candidates_.insert(node.input() - parameters_);
  for (std::size_t state = 0; state < states_; ++state) {
    const State& declared = model.states[state];
    if (declared.angle) declared_.insert(state);
    if (declared.angle || declared.species || declared.parameter) candidates_.erase(state);
  }
}

/// The trends of all outputs in `input`, joined; irregular if one drifts. `trends` gets that of each step.
Trend PeriodReader::trend_of_all(std::span<const double> cell, std::size_t input, std::vector<Trend>& trends) const {
  trends.resize(formulas_.instructions().size());
  auto next = trends.begin();
  for (const Tape::Instruction& step : formulas_.instructions()) {
    *next++ = step.op == Op::number  ? Trend::number(step.number)
              : step.op != Op::input ? operate(step.op, trends[step.a], trends[step.b], trends[step.c])
              : step.a < parameters_ ? Trend::number(cell[step.a])
              : step.a == input      ? Trend::variable()
                                     : Trend::state();
  }
  Trend all;
  for (std::size_t output = 0; output < uses_.size(); ++output) {
    const Use& use = uses_[output];
    if (use.when != kNone)
      if (const Trend& when = trends[formulas_.outputs()[use.when]]; when.is_number() && when.value == 0) continue;
    const Trend trend = trends[formulas_.outputs()[output]].in_the_limit();
    // A reset of an angle may gain whole turns for each that the angle has made.
    const bool regular =
        use.sets == input ? trend.kind == Trend::Kind::steady && is_whole(trend.drift) : trend.is_bounded();
    if (!regular) all.kind = Trend::Kind::irregular;
    all.inherit(trend);
  }
  return all;
}

bool PeriodReader::repeats_after(double shift, std::span<const Trend> trends) const {
  thread_local std::vector<Parity> parities;
  parities.resize(trends.size());
  for (std::size_t at = 0; at < trends.size(); ++at) {
    const Tape::Instruction& step = formulas_.instructions()[at];
    parities[at] = trends[at].period == 0 ? kEven
                                          : parity_of(step.op, parities[step.a], parities[step.b], parities[step.c],
                                                      trends[step.a].drift * shift, trends[step.b]);
    // The gain of a drift would be mistaken for a change of sign.
    if (trends[at].drift != 0 && parities[at] == kOdd) parities[at] = kNeither;
  }
  for (const std::uint32_t output : formulas_.outputs())
    if (parities[output] != kEven) return false;
  return true;
}

/// Squares and absolute values of sines repeat sooner than the sines do.
double PeriodReader::shortest(double period, std::span<const Trend> trends) const {
  return repeats_after(period / 2, trends) ? period / 2 : period;
}

std::vector<double> PeriodReader::angles(std::span<const double> cell) const {
  thread_local std::vector<Trend> trends;
  std::vector<double> periods;
  const auto note = [&](std::size_t state, double period) {
    periods.resize(states_);
    periods[state] = period;
  };
  for (const std::size_t state : declared_) note(state, 2 * std::numbers::pi);
  for (const std::size_t state : candidates_) {
    const Trend all = trend_of_all(cell, parameters_ + state, trends);
    if (all.is_exact() && std::isnormal(all.period)) note(state, shortest(all.period, trends));
  }
  return periods;
}

Forcing PeriodReader::forcing(std::span<const double> cell) const {
  if (!reads_time_) return {};
  thread_local std::vector<Trend> trends;
  const Trend all = trend_of_all(cell, parameters_ + states_, trends);
  double declared = 0;
  declared_period_(cell.data(), &declared);
  const bool has_declared = declared > 0 && std::isfinite(declared);

  using Lasting = Forcing::Lasting;
  // The user may know of a period that the formulas hide, but not of one that they rule out.
  if (all.kind == Trend::Kind::irregular)
    return has_declared ? Forcing{Lasting::periodic, declared} : Forcing{Lasting::irregular, {}};
  Forcing forcing{Lasting::none, {}, all.last_switch, all.fades};
  if (all.period == kNoCommonPeriod) forcing.lasting = Lasting::quasiperiodic;
  if (!std::isnormal(all.period)) return forcing;
  const double found = shortest(all.period, trends);
  forcing.lasting = Lasting::periodic;
  forcing.period = has_declared && is_whole(declared / found) ? declared : found;
  return forcing;
}

}  // namespace regimap
