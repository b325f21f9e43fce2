// How a formula behaves as one of its inputs, an angle or the time, grows without end.
#pragma once

#include <limits>

#include "engine/formula/graph.hpp"

namespace regimap {

/// The period of what is made of parts whose periods have no common multiple.
inline constexpr double kNoCommonPeriod = std::numeric_limits<double>::infinity();

/// The least common multiple of two periods, where 0 stands for a constant.
double common_period(double a, double b);
/// Whether `number` is whole, to within the rounding of a few operations.
bool is_whole(double number);

/// With v for the input, the formula ends up as `base + drift v` if it is steady, and as `base v^power exp(rate v)` if
/// it is a power. The base is a number, or else a bounded function of other inputs that is periodic in v.
struct Trend {
  enum class Kind : std::uint8_t { steady, power, irregular };

  Kind kind = Kind::steady;
  bool known = false;        ///< the base is `value`
  bool reads_state = false;  ///< the base reads inputs other than v and the parameters
  bool fades = false;        ///< as in Forcing
  double value = 0, drift = 0;
  double power = 0, rate = 0;  ///< an infinite rate outruns every power, at a pace that is not known
  double period = 0;           ///< of the base; 0 if that does not read v
  double last_switch = -std::numeric_limits<double>::infinity();

  static Trend number(double value) { return {.known = true, .value = value}; }
  static Trend variable() { return {.known = true, .drift = 1}; }
  static Trend state() { return {.reads_state = true}; }

  bool is_number() const { return kind == Kind::steady && known && drift == 0; }
  bool is_bounded() const { return kind == Kind::steady && drift == 0; }
  /// Whether the description holds for every v, and not just for large ones.
  bool is_exact() const { return kind == Kind::steady && !fades && last_switch == Trend{}.last_switch; }
  /// Takes on the periods and passing inputs of `other`.
  void inherit(const Trend& other);
  /// A power that decays, as the zero to which it tends; anything else as it is.
  Trend in_the_limit() const;
};

Trend operate(Op op, const Trend& a, const Trend& b, const Trend& c);

}  // namespace regimap
