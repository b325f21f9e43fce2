#include "engine/model/structure/absence.hpp"

#include <algorithm>
#include <cmath>
#include <mutex>

namespace regimap {
namespace {

constexpr std::uint8_t kNegative = 1, kZero = 2, kPositive = 4, kAnySign = 7;

std::uint8_t sign_of(double number) {
  return number < 0 ? kNegative : number > 0 ? kPositive : number == 0 ? kZero : kAnySign;
}

std::uint8_t negated(std::uint8_t a) { return (a & kZero) | ((a & kNegative) << 2U) | ((a & kPositive) >> 2U); }

/// The signs of an operation whose sign follows from those of its two operands, except in a sum of opposite ones.
std::uint8_t combined(Op op, std::uint8_t a, std::uint8_t b) {
  std::uint8_t signs = 0;
  for (const double left : {-1, 0, 1}) {
    for (const double right : {-1, 0, 1}) {
      if ((a & sign_of(left)) == 0 || (b & sign_of(right)) == 0) continue;
      signs |= op == Op::add && left * right < 0 ? kAnySign : sign_of(apply(op, left, right, 0));
    }
  }
  return signs;
}

std::uint8_t signs_of(Op op, std::uint8_t a, std::uint8_t b, std::uint8_t c) {
  switch (op) {
    case Op::neg: return negated(a);
    case Op::sqrt:
    case Op::abs: return kPositive | (a & kZero);
    case Op::exp:
    case Op::exprel:
    case Op::logistic: return kPositive;
    case Op::tanh:
    case Op::atan:
    case Op::asin:
    case Op::asinh:
    case Op::atanh:
    case Op::erf:
    case Op::expm1:
    case Op::log1p: return a;
    case Op::pow: return (a & kNegative) == 0 ? kPositive | a : kAnySign;
    case Op::sub: return combined(Op::add, a, negated(b));
    case Op::div: return combined(Op::mul, a, b == kZero ? kAnySign : b & ~kZero);
    case Op::less:
    case Op::less_equal:
    case Op::equal: return combined(op, combined(Op::add, a, negated(b)), kZero);
    case Op::logical_not: return combined(op, a, kZero);
    case Op::add:
    case Op::mul:
    case Op::min:
    case Op::max:
    case Op::logical_and:
    case Op::logical_or: return combined(op, a, b);
    case Op::clamp: return b | combined(Op::min, combined(Op::max, a, b), c);
    case Op::select: return b | c;
    default: return kAnySign;
  }
}

}  // namespace

AbsenceReader::AbsenceReader(const Model& model, const States& factors)
    : parameters_(model.parameters.size()), sources_(model.states.size()) {
  std::vector<Expr> all;
  for (std::size_t state = 0; state < sources_.size(); ++state) {
    if (!model.states[state].species) continue;
    species_.insert(state);
    std::vector<Expr> formulas;
    for (const Mode& mode : model.modes)
      if (!has(factors, state)) formulas.push_back(mode.rates[state]);
    Sources& sources = sources_[state];
    sources.rates = formulas.size();
    for (const Transition& transition : model.transitions)
      for (const Reset& reset : transition.resets)
        if (reset.state == state) formulas.insert(formulas.end(), {transition.when, reset.value});
    sources.tape = Tape(formulas);
    for (const Tape::Instruction& step : sources.tape.instructions()) {
      varies_ = varies_ || (step.op == Op::input && step.a < parameters_);
      if (step.op == Op::input && step.a - parameters_ < sources_.size()) sources.reads.insert(step.a - parameters_);
    }
    all.insert(all.end(), formulas.begin(), formulas.end());
  }
  all_ = Tape(all);
  if (!varies_) fixed_ = work_out({});
}

/// Zero times anything is zero, even where the other factor is infinite, as in x log(x) or x y/(x + y).
AbsenceReader::Value AbsenceReader::operate(Op op, const Value& a, const Value& b, const Value& c) {
  constexpr Value kNothing{kZero, true, 0};
  if ((op == Op::mul && b.signs == kZero) || ((op == Op::mul || op == Op::div) && a.signs == kZero)) return kNothing;
  if (op == Op::select && (a.signs == kZero || (a.signs & kZero) == 0)) return a.signs == kZero ? c : b;
  if (a.known && (arity(op) < 2 || b.known) && (arity(op) < 3 || c.known)) {
    const double number = apply(op, a.number, b.number, c.number);
    return {sign_of(number), true, number};
  }
  const Signs signs = signs_of(op, a.signs, b.signs, c.signs);
  return signs == kZero ? kNothing : Value{signs};
}

/// The value of each step of `tape`, until the next call on this thread.
std::span<const AbsenceReader::Value> AbsenceReader::evaluate(const Tape& tape, std::span<const double> cell,
                                                              const States& absent) const {
  thread_local std::vector<Value> values;
  values.resize(tape.instructions().size());
  const auto exactly = [](double number) { return Value{sign_of(number), true, number}; };
  const auto input = [&](std::size_t index) {
    if (index < parameters_) return exactly(cell[index]);
    const std::size_t state = index - parameters_;
    if (state < sources_.size() && !has(species_, state)) return Value{kAnySign};
    return state < sources_.size() && has(absent, state) ? exactly(0) : Value{kZero | kPositive};
  };
  auto next = values.begin();
  for (const Tape::Instruction& step : tape.instructions()) {
    *next++ = step.op == Op::number  ? exactly(step.number)
              : step.op == Op::input ? input(step.a)
                                     : operate(step.op, values[step.a], values[step.b], values[step.c]);
  }
  return values;
}

/// The signs that the rates and resets of `species` can have while the species in `absent` are.
AbsenceReader::Signs AbsenceReader::change(std::size_t species, std::span<const double> cell,
                                           const States& absent) const {
  const Sources& sources = sources_[species];
  const std::span<const Value> values = evaluate(sources.tape, cell, absent);
  const std::vector<std::uint32_t>& outputs = sources.tape.outputs();
  Signs signs = kZero;
  for (std::size_t at = 0; at < sources.rates; ++at) signs |= values[outputs[at]].signs;
  for (std::size_t at = sources.rates; at < outputs.size(); at += 2)
    if (values[outputs[at]].signs != kZero) signs |= values[outputs[at + 1]].signs;
  return signs;
}

/// A species that can only fall is held at zero by its floor.
States AbsenceReader::lasting(std::span<const double> cell, States absent) const {
  absent &= species_;
  for (States before; before != absent;) {
    before = absent;
    for (const std::size_t species : before)
      if ((change(species, cell, absent) & kPositive) != 0) absent.erase(species);
  }
  return absent;
}

AbsenceReader::Answer AbsenceReader::work_out(std::span<const double> cell) const {
  Answer answer;
  const States able = lasting(cell, species_);
  // The species that feed each one even when all others are absent.
  std::vector<States> feeders(sources_.size());
  for (const std::size_t species : able) {
    const Signs alone = change(species, cell, only(species));
    if (alone == (kNegative | kZero)) answer.drained.insert(species);
    for (const std::size_t other : (alone & kPositive) == 0 ? States{} : able & sources_[species].reads)
      if (other != species && (change(species, cell, able - only(other)) & kPositive) != 0)
        feeders[species].insert(other);
  }
  std::vector<States>& sets = answer.vanishing_sets;
  for (const std::size_t species : able) {
    States needed = only(species);
    for (States before; before != needed;)
      for (const std::size_t member : before = needed) needed |= feeders[member];
    // A source that needs two species at once is stopped by the absence of either, so one has to be chosen.
    States set = lasting(cell, needed) == needed ? needed : able;
    for (const std::size_t other : set - needed)
      if (const States rest = lasting(cell, set - only(other)); has(rest, species)) set = rest;
    if (std::find(sets.begin(), sets.end(), set) == sets.end()) sets.push_back(set);
  }
  std::stable_sort(sets.begin(), sets.end(), [](const States& a, const States& b) { return a.size() < b.size(); });
  return answer;
}

/// A step that is known while some species are absent has the same value when all are, and only its sign is used.
const AbsenceReader::Answer& AbsenceReader::of(std::span<const double> cell) const {
  if (!varies_) return fixed_;
  thread_local std::vector<Signs> signs;
  signs.clear();
  for (const Value& value : evaluate(all_, cell, species_)) signs.push_back(value.signs);
  {
    const std::shared_lock lock(mutex_);
    if (const auto known = answers_.find(signs); known != answers_.end()) return known->second;
  }
  Answer answer = work_out(cell);
  const std::unique_lock lock(mutex_);
  return answers_.try_emplace(signs, std::move(answer)).first->second;
}

}  // namespace regimap
