// An integrator, as the rest of the program sees it.
#pragma once

#include <atomic>
#include <functional>
#include <memory>

#include "engine/integrators/task.hpp"

namespace regimap {

class Driver {
 public:
  /// Makes the task for one cell. Its result is not used.
  using Start = std::function<Task<bool>(std::size_t cell, Request& request)>;

  virtual ~Driver() = default;
  /// Runs `count` tasks to their ends on this thread; any number of threads may call it at once. Drops those that are
  /// unfinished, and returns false, once `*cancel` is true.
  virtual bool run(std::size_t count, const Start& start, const std::atomic<bool>* cancel) const = 0;
  /// About how many of its steps cover one Taylor step.
  virtual int steps_per_stride() const = 0;
  virtual std::string description() const = 0;
};

/// Compiled Taylor series, one cell in each SIMD lane. Throws NoKernel. Both need `system` to outlive them.
std::unique_ptr<Driver> make_taylor_driver(System& system, double tolerance);

/// Boost.Odeint's Dormand-Prince 5(4) on the interpreted formulas, with an event location of its own.
std::unique_ptr<Driver> make_odeint_driver(const System& system);

}  // namespace regimap
