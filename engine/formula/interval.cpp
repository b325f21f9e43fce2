#include "engine/formula/interval.hpp"

#include <cmath>
#include <limits>
#include <numbers>

#include "engine/formula/arithmetic.hpp"
#include "engine/formula/data_table.hpp"

namespace regimap {
namespace {

constexpr double kPi = std::numbers::pi, kEndless = std::numeric_limits<double>::infinity();
constexpr Interval kWhole{-kEndless, kEndless};

bool contains_zero(Interval a) { return a.low <= 0 && a.high >= 0; }
bool is_zero(Interval a) { return a.low == 0 && a.high == 0; }

Interval between(double a, double b) { return a <= b ? Interval{a, b} : b < a ? Interval{b, a} : kWhole; }

/// Zero times an infinite end is zero, since the members are finite.
double times(double a, double b) { return a == 0 || b == 0 ? 0 : a * b; }

Interval product(Interval a, Interval b) {
  if (a.low >= 0 && b.low >= 0) return {times(a.low, b.low), times(a.high, b.high)};
  return hull(between(times(a.low, b.low), times(a.low, b.high)), between(times(a.high, b.low), times(a.high, b.high)));
}

Interval magnitude(Interval a) {
  return contains_zero(a) ? Interval{0, std::max(-a.low, a.high)} : between(std::abs(a.low), std::abs(a.high));
}

Interval reciprocal(Interval a) {
  if (!contains_zero(a)) return {1 / a.high, 1 / a.low};
  return a.low == 0 && a.high > 0 ? Interval{1 / a.high, kEndless} : kWhole;
}

/// Whether `phase` plus some multiple of `period` is a member.
bool meets(Interval a, double phase, double period) {
  return !(a.width() < period) || std::ceil((a.low - phase) / period) <= (a.high - phase) / period;
}

Interval wave(Op op, Interval a) {
  const double crest = op == Op::sin ? kPi / 2 : 0;
  const Interval ends = between(arithmetic(op, a.low, 0, 0), arithmetic(op, a.high, 0, 0));
  return {meets(a, crest + kPi, 2 * kPi) ? -1 : ends.low, meets(a, crest, 2 * kPi) ? 1 : ends.high};
}

Interval power(Interval a, Interval b) {
  if (b.width() == 0 && a.low < 0) {
    if (b.low != std::round(b.low) || (b.low < 0 && a.high >= 0)) return kWhole;
    if (std::fmod(b.low, 2) == 0) a = magnitude(a);
    return between(std::pow(a.low, b.low), std::pow(a.high, b.low));
  }
  if (a.low < 0) return kWhole;
  return hull(between(std::pow(a.low, b.low), std::pow(a.high, b.low)),
              between(std::pow(a.low, b.high), std::pow(a.high, b.high)));
}

Interval truth(bool surely, bool surely_not) { return {surely ? 1.0 : 0.0, surely_not ? 0.0 : 1.0}; }

[[gnu::noinline]] Interval rare_operation(Op op, Interval a, Interval b, Interval c) {
  switch (op) {
    case Op::sin:
    case Op::cos: return wave(op, a);
    case Op::tan: return meets(a, kPi / 2, kPi) ? kWhole : between(std::tan(a.low), std::tan(a.high));
    case Op::pow: return power(a, b);
    case Op::table: {
      const auto [low, high] = table_range(a.low, a.high, b.low);
      return {low, high};
    }
    case Op::logical_not: return truth(is_zero(a), !contains_zero(a));
    case Op::less: return truth(a.high < b.low, a.low >= b.high);
    case Op::less_equal: return truth(a.high <= b.low, a.low > b.high);
    case Op::equal: return truth(a.width() == 0 && b.width() == 0 && a.low == b.low, a.high < b.low || b.high < a.low);
    case Op::logical_and: return truth(!contains_zero(a) && !contains_zero(b), is_zero(a) || is_zero(b));
    case Op::logical_or: return truth(!contains_zero(a) || !contains_zero(b), is_zero(a) && is_zero(b));
    // The others are monotone, and in the same sense in all their operands.
    default: return between(arithmetic(op, a.low, b.low, c.low), arithmetic(op, a.high, b.high, c.high));
  }
}

}  // namespace

void bound(const Tape& tape, const Interval* inputs, Interval* outputs) {
  thread_local std::vector<Interval> scratch;
  if (scratch.size() < tape.instructions().size()) scratch.resize(tape.instructions().size());
  Interval* const values = scratch.data();
  Interval* next = values;
  for (const Tape::Instruction& i : tape.instructions()) {
    if (i.op <= Op::input) {
      *next++ = i.op == Op::input ? inputs[i.a] : Interval{i.number, i.number};
      continue;
    }
    const Interval a = values[i.a], b = values[i.b];
    switch (i.op) {
      case Op::neg: *next = {-a.high, -a.low}; break;
      case Op::add: *next = {a.low + b.low, a.high + b.high}; break;
      case Op::sub: *next = {a.low - b.high, a.high - b.low}; break;
      case Op::mul: *next = i.a == i.b ? product(magnitude(a), magnitude(a)) : product(a, b); break;
      case Op::div: *next = product(a, reciprocal(b)); break;
      case Op::abs: *next = magnitude(a); break;
      case Op::select: *next = is_zero(a) ? values[i.c] : contains_zero(a) ? hull(b, values[i.c]) : b; break;
      default: *next = rare_operation(i.op, a, b, values[i.c]);
    }
    if (!(next->low <= next->high)) *next = kWhole;
    ++next;
  }
  for (const std::uint32_t output : tape.outputs()) *outputs++ = values[output];
}

}  // namespace regimap
