#include "engine/formula/interval.hpp"

#include <cmath>
#include <limits>
#include <numbers>

#include "engine/formula/arithmetic.hpp"
#include "engine/formula/data_table.hpp"

namespace regimap {
namespace {

constexpr double kPi = std::numbers::pi, kEndless = std::numeric_limits<double>::infinity();
/// The exponential of anything less is zero in a double.
constexpr double kUnderflow = -746;
constexpr Interval kWhole{-kEndless, kEndless};

bool contains_zero(Interval a) { return a.low <= 0 && a.high >= 0; }
bool is_zero(Interval a) { return a.low == 0 && a.high == 0; }

Interval between(double a, double b) { return a <= b ? Interval{a, b} : b < a ? Interval{b, a} : kWhole; }

/// Zero times an infinite end is zero, since the members are finite.
double times(double a, double b) { return a == 0 || b == 0 ? 0 : a * b; }

[[gnu::noinline]] Interval unbounded_product(Interval a, Interval b) {
  return hull(between(times(a.low, b.low), times(a.low, b.high)), between(times(a.high, b.low), times(a.high, b.high)));
}

[[gnu::always_inline]] inline Interval product(Interval a, Interval b) {
  const double p = a.low * b.low, q = a.low * b.high, r = a.high * b.low, s = a.high * b.high;
  if (std::isnan((p + q) + (r + s))) return unbounded_product(a, b);
  return {std::min(std::min(p, q), std::min(r, s)), std::max(std::max(p, q), std::max(r, s))};
}

Interval magnitude(Interval a) {
  return contains_zero(a) ? Interval{0, std::max(-a.low, a.high)} : between(std::abs(a.low), std::abs(a.high));
}

Interval square(Interval a) {
  a = magnitude(a);
  return {a.low * a.low, a.high * a.high};
}

/// The logarithm of an absent species would take the library's slow path for underflow.
double exponential(double a) { return a < kUnderflow ? 0 : std::exp(a); }

Interval choice(Interval condition, Interval yes, Interval no) {
  return is_zero(condition) ? no : contains_zero(condition) ? hull(yes, no) : yes;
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
    Interval result;
    switch (i.op) {
      case Op::number: result = {i.number, i.number}; break;
      case Op::input: result = inputs[i.a]; break;
      case Op::neg: result = {-values[i.a].high, -values[i.a].low}; break;
      case Op::add: result = {values[i.a].low + values[i.b].low, values[i.a].high + values[i.b].high}; break;
      case Op::sub: result = {values[i.a].low - values[i.b].high, values[i.a].high - values[i.b].low}; break;
      case Op::mul: result = i.a == i.b ? square(values[i.a]) : product(values[i.a], values[i.b]); break;
      case Op::div: result = product(values[i.a], reciprocal(values[i.b])); break;
      case Op::exp: result = {exponential(values[i.a].low), exponential(values[i.a].high)}; break;
      case Op::abs: result = magnitude(values[i.a]); break;
      case Op::select: result = choice(values[i.a], values[i.b], values[i.c]); break;
      default: result = rare_operation(i.op, values[i.a], values[i.b], values[i.c]);
    }
    *next++ = result.low <= result.high ? result : kWhole;
  }
  for (const std::uint32_t output : tape.outputs()) *outputs++ = values[output];
}

}  // namespace regimap
