// An integrator, as the rest of the program sees it.
#pragma once

#include <atomic>
#include <functional>
#include <memory>

#include "engine/integrators/task.hpp"

namespace regimap {

/// Where an ordinary orbit ended.
struct Ending {
  Halt halt;            ///< arrived, or out of steps
  const double* state;  ///< as in Orbit
  std::int64_t steps, switches;
  double t_lost;
};

class Driver {
 public:
  /// Makes the task for one cell. Its result is not used.
  using Start = std::function<Task<bool>(std::size_t cell, Request& request)>;

  using Finish = std::function<void(std::size_t cell, const Ending& ending)>;

  virtual ~Driver() = default;
  /// Runs `count` tasks to their ends on this thread; any number of threads may call it at once. Drops those that are
  /// unfinished, and returns false, once `*cancel` is true.
  virtual bool run(std::size_t count, const Start& start, const std::atomic<bool>* cancel) const = 0;
  /// A faster way to follow `cells` from their starts along one plain leg. It calls `finish` for the orbits that prove
  /// ordinary, which may be none, and leaves the others to run().
  virtual bool run_ordinary(std::span<const double> /*cells*/, const Leg& /*leg*/, const Finish& /*finish*/,
                            const std::atomic<bool>* /*cancel*/) const {
    return true;
  }
  /// About how many of its steps cover one Taylor step.
  virtual int steps_per_stride() const = 0;
  virtual std::string description() const = 0;
};

/// Taylor series, one cell in each SIMD lane: interpreted at first, and compiled in a long run, with the same bits.
/// With `ordinary`, it prepares what run_ordinary() needs, and extends the system's graph to do so. Every driver needs
/// `system` to outlive it.
std::unique_ptr<Driver> make_taylor_driver(const System& system, double tolerance, bool ordinary = false);
/// The same, but it never starts a compiler: for systems that are many and short-lived.
std::unique_ptr<Driver> make_interpreting_driver(const System& system, double tolerance);

/// Boost.Odeint's Dormand-Prince 5(4) on the interpreted formulas, with an event location of its own.
std::unique_ptr<Driver> make_odeint_driver(const System& system);

}  // namespace regimap
