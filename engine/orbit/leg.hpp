// A stretch of an orbit that an integrator is asked for, and the ways in which it can end.
#pragma once

#include <optional>

#include "engine/orbit/orbit.hpp"
#include "engine/orbit/stop.hpp"

namespace regimap {

enum class Halt : std::uint8_t {
  // The orbit can go on:
  arrived,
  out_of_steps,
  returned,  ///< through the section, to Leg::section_side
  lost,      ///< `preserve` has failed
  zeno,      ///< it has just been taken through a point at which events accumulate
  // It cannot:
  escaped,   ///< past the ceiling
  blocked,   ///< at a point at which events accumulate, and beyond which the model says nothing
  cornered,  ///< where surfaces meet, and Filippov's motion is not unique
  chattering,
  transition_loop,
  non_finite,
  step_underflow,
};

constexpr bool is_final(Halt halt) { return halt > Halt::zeno; }

/// The plane normal . state = offset, in working coordinates.
struct PoincareSection {
  Numbers normal;
  double offset = 0;

  double height(const Orbit& orbit) const {
    double sum = -offset;
    for (std::size_t i = 0; i < normal.size(); ++i) sum += normal[i] * orbit.state()[i];
    return sum;
  }
};

/// One step, as polynomials in the time since its start: the states, then the guards times their orientations.
struct Piece {
  double t = 0, duration = 0;
  int order = 0;
  const double* coefficients = nullptr;
  std::size_t stride = 1;

  double coefficient(std::size_t series, int power) const {
    return coefficients[(series * static_cast<std::size_t>(order + 1) + static_cast<std::size_t>(power)) * stride];
  }
  /// Of a series, so long after the start of the step.
  double value(std::size_t series, double elapsed) const {
    double sum = 0;
    for (int power = order; power >= 0; --power) sum = sum * elapsed + coefficient(series, power);
    return sum;
  }
};

class Observer {
 public:
  virtual ~Observer() = default;
  /// `orbit` is at the end of the piece, but still has the sides and the motion that it had during it.
  virtual void step(const Orbit& orbit, const Piece& piece) = 0;
};

class Statistics;

struct Leg {
  double until = kInfinity;
  std::int64_t last_step = 0;  ///< the value of Orbit::steps at which to halt
  double tolerance = 0;
  double ceiling = 1e150;  ///< for every state but the accumulators
  bool halt_when_lost = false;
  bool pause_at_rest = false;  ///< halt as out of steps, once, before an orbit that hardly moves stops sliding
  const PoincareSection* section = nullptr;
  double section_side = 1;
  Observer* observer = nullptr;
  Statistics* statistics = nullptr;
  std::vector<Event>* events = nullptr;
};

/// Judges the instant at which an orbit starts, or to which it has been moved.
std::optional<Halt> begin(Orbit& orbit, Leg& leg);

/// Deals with a stop: crosses, slides, jumps and keeps count. Returns nothing if stepping should go on.
std::optional<Halt> react(Orbit& orbit, Leg& leg, int stop);

}  // namespace regimap
