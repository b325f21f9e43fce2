// The memory that the program shares with a kernel: rows of numbers, with one column for each lane.
#pragma once

namespace regimap {

/// Why an integrator broke off stepping. A guard's is kGuard plus its number; the section is the last guard.
enum Stop : int { kRunning, kArrived, kPaused, kStalled, kCeiling, kGuard };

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
    kEnd
  };

  int states = 0, guards = 0, order = 0;

  /// The states, the guards and the section each have a series.
  constexpr int series() const { return states + guards + 1; }
  /// Time follows the last state.
  constexpr int state(int i) const { return kEnd + i; }
  constexpr int normal(int i) const { return state(states + 1) + i; }
  /// What the error of a series is measured against.
  constexpr int size(int of) const { return normal(states) + of; }
  constexpr int coefficient(int of, int power) const { return size(series()) + of * (order + 1) + power; }
  constexpr int exponential(int i) const { return coefficient(series(), 0) + i; }
  /// A quantity that one step may raise only so far: that allowance, then its first three coefficients.
  constexpr int limit(int which, int power) const { return exponential(states) + 4 * which + power; }
};

/// Steps the first `vectors` vectors of a block until a lane stops, and returns the lanes that did, one bit each.
using StepFunction = unsigned long long (*)(double* block, int vectors);

}  // namespace regimap
