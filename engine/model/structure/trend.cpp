#include "engine/model/structure/trend.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "engine/formula/data_table.hpp"

namespace regimap {
namespace {

using Kind = Trend::Kind;
constexpr double kEndless = std::numeric_limits<double>::infinity();
/// Frequencies and drifts come from a few operations on the parameters.
constexpr double kRounding = 1e-13;
/// Two periods count as incommensurate if the longer must repeat more often than this before they meet again.
constexpr double kMostRepeats = 1000;
constexpr Trend kIrregular{.kind = Kind::irregular};

double cancelling_sum(double a, double b) { return std::abs(a + b) <= kRounding * std::abs(a) ? 0 : a + b; }

Trend joined(Trend result, const Trend& a, const Trend& b) {
  result.inherit(a);
  result.inherit(b);
  return result;
}

Trend fading(Trend trend) {
  trend.fades = true;
  return trend;
}

bool is_exact_zero(const Trend& a) { return a.is_number() && a.value == 0 && !a.fades; }
bool decays(const Trend& a) { return a.kind == Kind::power && std::pair(a.rate, a.power) < std::pair(0.0, 0.0); }

/// By its leading term. A state may keep pace with v, as the time of the last event does, so a drift beside it is not
/// known to lead.
Trend as_power(Trend a) {
  if (a.kind != Kind::steady) return a;
  if (a.drift != 0 ? a.reads_state : a.is_number() && a.value == 0) return kIrregular;
  a.kind = Kind::power;
  if (a.drift == 0) return a;
  return {.kind = Kind::power, .known = true, .fades = true, .value = a.drift, .power = 1};
}

/// A power that neither grows nor decays is steady.
Trend settled(Trend a) {
  if (std::isnan(a.rate) || std::isnan(a.power) || (a.known && !(std::abs(a.value) >= 0))) return kIrregular;
  if (a.rate == 0 && a.power == 0) a.kind = a.known && !std::isnormal(a.value) ? Kind::irregular : Kind::steady;
  return fading(a);
}

Trend scaled(Trend a, const Trend& factor) {
  a.value *= factor.value;
  a.drift *= factor.value;
  a.inherit(factor);
  return a;
}

Trend negated(const Trend& a) { return scaled(a, Trend::number(-1)); }

Trend sum(const Trend& a, const Trend& b) {
  if (a.kind == Kind::irregular || b.kind == Kind::irregular) return kIrregular;
  if (is_exact_zero(a) || is_exact_zero(b)) return joined(is_exact_zero(a) ? b : a, a, b);
  if (a.kind == Kind::steady && b.kind == Kind::steady)
    return joined({.known = a.known && b.known, .value = a.value + b.value, .drift = cancelling_sum(a.drift, b.drift)},
                  a, b);
  if (decays(a) || decays(b)) return sum(a.in_the_limit(), b.in_the_limit());
  const Trend left = as_power(a), right = as_power(b);
  if (!left.known || !right.known) {
    const Trend &growing = a.kind == Kind::power ? a : b, &other = a.kind == Kind::power ? b : a;
    return other.is_bounded() && !other.reads_state ? growing : kIrregular;
  }
  const std::pair first(left.rate, left.power), second(right.rate, right.power);
  const bool unranked = left.rate > 0 && right.rate > 0 && std::isinf(left.rate + right.rate);
  if (unranked && left.value * right.value < 0) return kIrregular;
  if (first != second) return first > second ? left : right;
  Trend result = left;
  result.value = cancelling_sum(left.value, right.value);
  return result.value == 0 ? kIrregular : result;
}

/// `exponent` is 1 for a product and -1 for a quotient.
Trend product(const Trend& a, const Trend& b, double exponent) {
  if (is_exact_zero(a)) return a;
  if (is_exact_zero(b) && exponent > 0) return b;
  if (a.kind == Kind::irregular || b.kind == Kind::irregular) return kIrregular;
  if (exponent < 0 && b.is_number() && b.value == 0) return kIrregular;
  const auto is_factor = [](const Trend& factor, const Trend& other) {
    return factor.is_number() && (!factor.fades || other.is_bounded());
  };
  if (is_factor(b, a)) return scaled(a, joined(Trend::number(exponent > 0 ? b.value : 1 / b.value), b, b));
  if (is_factor(a, b) && exponent > 0) return scaled(b, a);
  if (a.is_bounded() && b.is_bounded()) return joined({}, a, b);
  const Trend left = as_power(a), right = as_power(b);
  if (left.kind == Kind::irregular || right.kind == Kind::irregular) return kIrregular;
  if (left.rate * exponent * right.rate < 0 && (std::isinf(left.rate) || std::isinf(right.rate))) return kIrregular;
  return settled(joined({.kind = Kind::power,
                         .known = left.known && right.known,
                         .value = exponent > 0 ? left.value * right.value : left.value / right.value,
                         .power = cancelling_sum(left.power, exponent * right.power),
                         .rate = std::isinf(left.rate) ? left.rate : cancelling_sum(left.rate, exponent * right.rate)},
                        left, right));
}

/// For what grows without bound, a number with its final sign, and when it takes that sign.
Trend final_sign(const Trend& a) {
  const Trend leading = as_power(a);
  if (leading.kind == Kind::irregular || !leading.known) return kIrregular;
  Trend sign = Trend::number(std::signbit(leading.value) ? -1 : 1);
  if (a.kind != Kind::steady || !a.known) return fading(sign);
  sign.last_switch = -a.value / a.drift;
  return joined(sign, a, a);
}

Trend compare(Op op, const Trend& a, const Trend& b) {
  const Trend difference = sum(a, negated(b));
  const Trend gap = difference.is_bounded() || (decays(difference) && !difference.known) ? difference.in_the_limit()
                                                                                         : final_sign(difference);
  if (gap.kind == Kind::irregular || (gap.known && gap.value == 0 && gap.fades)) return kIrregular;
  return joined({.known = gap.known, .value = apply(op, gap.value, 0, 0)}, gap, gap);
}

Trend choose(const Trend& condition, const Trend& yes, const Trend& no) {
  if (condition.is_number()) return joined(condition.value != 0 ? yes : no, condition, condition);
  const Trend a = yes.in_the_limit(), b = no.in_the_limit();
  if (!condition.is_bounded() || a.kind != Kind::steady || b.kind != Kind::steady ||
      cancelling_sum(a.drift, -b.drift) != 0)
    return kIrregular;
  if (a.is_number() && b.is_number() && a.value == b.value && !a.fades && !b.fades) return joined(a, b, b);
  return joined(joined({.drift = a.drift}, a, b), condition, condition);
}

Trend logic(Op op, const Trend& a, const Trend& b) {
  const double decisive = op == Op::logical_or ? 1 : 0;
  const auto decides = [&](const Trend& one) { return one.is_number() && (one.value != 0 ? 1 : 0) == decisive; };
  if (decides(a) && decides(b)) return std::pair(a.fades, a.last_switch) < std::pair(b.fades, b.last_switch) ? a : b;
  if (decides(a) || decides(b)) return decides(a) ? a : b;
  if (!a.is_bounded() || !b.is_bounded()) return kIrregular;
  return joined({.known = a.known && b.known, .value = 1 - decisive}, a, b);
}

/// A function with the given `period` of a drifting argument.
Trend repeating(const Trend& a, double period) {
  return a.kind == Kind::steady ? joined({.period = period / std::abs(a.drift)}, a, a) : kIrregular;
}

Trend exponential(const Trend& a) {
  const Trend sign = final_sign(a);
  if (sign.kind == Kind::irregular) return kIrregular;
  const bool plain = a.kind == Kind::steady && a.known && std::isnormal(std::exp(a.value));
  return {.kind = Kind::power,
          .known = true,
          .fades = true,
          .value = plain ? std::exp(a.value) : 1,
          .rate = plain ? a.drift : sign.value * kEndless};
}

Trend raised(const Trend& a, const Trend& exponent) {
  if (a.is_number() && a.value > 0 && !a.fades)
    return operate(Op::exp, product(exponent, joined(Trend::number(std::log(a.value)), a, a), 1), {}, {});
  if (is_exact_zero(exponent)) return joined(Trend::number(1), exponent, exponent);
  Trend result = as_power(a);
  if (result.kind == Kind::irregular || !exponent.is_number() || exponent.fades) return kIrregular;
  result.value = std::pow(result.value, exponent.value);
  result.power *= exponent.value;
  result.rate *= exponent.value;
  return settled(joined(result, exponent, exponent));
}

Trend look_up(const Trend& a, double key) {
  const DataTable& table = table_of(key);
  if (table.period) return repeating(a, *table.period);
  const Trend rising = final_sign(a);
  const Trend past = final_sign(sum(a, Trend::number(rising.value > 0 ? -table.x.back() : -table.x.front())));
  if (past.kind == Kind::irregular) return kIrregular;
  return joined(Trend::number(rising.value > 0 ? table.y.back() : table.y.front()), past, past);
}

/// A function of an argument that grows without bound.
Trend of_unbounded(Op op, const Trend& a, const Trend& b) {
  switch (op) {
    case Op::sin:
    case Op::cos: return repeating(a, 2 * std::numbers::pi);
    case Op::tan: return repeating(a, std::numbers::pi);
    case Op::floor: {
      Trend stairs = repeating(a, 1);
      stairs.drift = a.drift;
      return stairs;
    }
    case Op::table: return look_up(a, b.value);
    case Op::exp: return exponential(a);
    case Op::expm1: return sum(exponential(a), Trend::number(-1));
    case Op::sqrt: return raised(a, Trend::number(0.5));
    case Op::tanh:
    case Op::atan:
    case Op::erf:
    case Op::logistic: {
      const Trend sign = final_sign(a);
      return sign.is_number() ? fading(Trend::number(apply(op, sign.value * kEndless, 0, 0))) : kIrregular;
    }
    default: return kIrregular;
  }
}

Trend function(Op op, const Trend& argument, const Trend& second) {
  const Trend a = argument.in_the_limit(), b = arity(op) > 1 ? second.in_the_limit() : Trend::number(0);
  if (!a.is_bounded() || !b.is_bounded()) return op == Op::pow ? raised(a, b) : of_unbounded(op, a, b);
  const Trend result = joined({.known = a.known && b.known, .value = apply(op, a.value, b.value, 0)}, a, b);
  // A limit says nothing of a function that is not continuous there.
  const bool jumps = !std::isfinite(result.value) || (op == Op::floor && result.value == a.value);
  return result.known && result.fades && jumps ? kIrregular : result;
}

}  // namespace

bool is_whole(double number) { return std::abs(number - std::round(number)) <= kRounding * std::abs(number); }

double common_period(double a, double b) {
  if (a == 0 || b == 0 || a == b) return std::max(a, b);
  const double longer = std::max(a, b), ratio = longer / std::min(a, b);
  // The denominators of the ratio's continued fraction.
  double rest = ratio, repeats = 1, before = 0;
  while (repeats <= kMostRepeats && std::isfinite(ratio)) {
    if (is_whole(repeats * ratio)) return repeats * longer;
    rest = 1 / (rest - std::floor(rest));
    before = std::exchange(repeats, std::floor(rest) * repeats + before);
  }
  return kNoCommonPeriod;
}

void Trend::inherit(const Trend& other) {
  reads_state = reads_state || other.reads_state;
  fades = fades || other.fades;
  period = common_period(period, other.period);
  last_switch = std::max(last_switch, other.last_switch);
}

Trend Trend::in_the_limit() const { return decays(*this) ? fading(number(0)) : *this; }

Trend operate(Op op, const Trend& a, const Trend& b, const Trend& c) {
  const auto plain = [](const Trend& one) { return one.is_number() && one.is_exact(); };
  if (plain(a) && (arity(op) < 2 || plain(b)) && (arity(op) < 3 || plain(c)))
    return Trend::number(apply(op, a.value, b.value, c.value));
  switch (op) {
    case Op::neg: return negated(a);
    case Op::add: return sum(a, b);
    case Op::sub: return sum(a, negated(b));
    case Op::mul: return product(a, b, 1);
    case Op::div: return product(a, b, -1);
    case Op::less:
    case Op::less_equal:
    case Op::equal: return compare(op, a, b);
    case Op::logical_and:
    case Op::logical_or: return logic(op, a, b);
    case Op::select: return choose(a, b, c);
    case Op::abs: return choose(compare(Op::less, a, Trend::number(0)), negated(a), a);
    case Op::min: return choose(compare(Op::less, a, b), a, b);
    case Op::max: return choose(compare(Op::less, a, b), b, a);
    case Op::clamp: return choose(compare(Op::less, a, b), b, operate(Op::min, a, c, c));
    default: return function(op, a, b);
  }
}

}  // namespace regimap
