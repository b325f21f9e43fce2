// The memory that the driver shares with the stepper: rows of numbers, with one column for each lane.
#pragma once

#include "engine/orbit/stop.hpp"

namespace regimap {

inline constexpr int kLowestOrder = 10, kHighestOrder = 20;

/// The vectors side by side in a row of a full block: enough independent work to hide the latency of arithmetic.
inline constexpr int kVectorsPerRow = 4;

/// Where things are in a block. The accessors are always inlined, because a copy of one that was compiled for wider
/// vectors could be picked by the linker for every processor.
struct Rows {
  /// A lane whose stop is not kRunning stands still. A lane with kPause stops after every step.
  enum : int {
    kStop,
    kUntil,
    kTolerance,
    kStepsLeft,
    kBound,
    kLogBound,
    kPause,
    kDuration,
    kSectionSide,
    kOffset,
    kMeanTolerance,  ///< of the statistics
    kElapsed,        ///< the time that the statistics span
    kSlid,           ///< the same from another start; the driver keeps it only for sliding motions
    kEnd
  };

  int states = 0, guards = 0, order = 0;
  int tangent_order = 0;  ///< lower than `order` if the tangents are only for an exponent
  int limits = 0;
  int programs_end = 0;  ///< after the rows of the constants, and of what the programs keep for themselves

  /// The states, the guards and the section each have a series.
  [[gnu::always_inline]] int series() const { return states + guards + 1; }
  /// Time follows the last state.
  [[gnu::always_inline]] static int state(int i) { return kEnd + i; }
  [[gnu::always_inline]] int normal(int i) const { return state(states + 1) + i; }
  /// The value of a state at the end of the step.
  [[gnu::always_inline]] int scratch(int i) const { return normal(states) + i; }
  /// What the error of a series is measured against.
  [[gnu::always_inline]] int size(int of) const { return scratch(states) + of; }
  /// As from remainder_bound().
  [[gnu::always_inline]] int remainder(int of) const { return size(series()) + of; }
  [[gnu::always_inline]] int coefficient(int of, int power) const {
    return remainder(series()) + of * (order + 1) + power;
  }
  /// The series of the tangent that is being expanded.
  [[gnu::always_inline]] int variation(int i, int power) const { return coefficient(series() + i, power); }
  /// The series of the exponential of a state, which has one term fewer.
  [[gnu::always_inline]] int exponential(int i, int power) const { return variation(states + i, power); }
  /// A quantity that one step may raise only so far: that allowance, then its first three coefficients.
  [[gnu::always_inline]] int limit(int which, int power) const { return exponential(states, 0) + 4 * which + power; }
  [[gnu::always_inline]] int programs_begin() const { return limit(limits, 0); }

  /// Statistics of a state or a guard.
  [[gnu::always_inline]] int lowest(int of) const { return programs_end + 2 * of; }
  [[gnu::always_inline]] int highest(int of) const { return lowest(of) + 1; }
  /// Zero where a guard's statistics are not wanted.
  [[gnu::always_inline]] int followed(int guard) const { return lowest(series()) + guard; }
  [[gnu::always_inline]] int integral(int i) const { return followed(guards) + i; }
  /// An entry of a tangent; its coefficients from the first on follow it.
  [[gnu::always_inline]] int tangent(int vector, int i) const {
    return integral(states) + (vector * states + i) * (order + 1);
  }
  [[gnu::always_inline]] int count(int tangents) const { return tangent(tangents, 0); }
};

}  // namespace regimap
