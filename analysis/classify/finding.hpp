// What a test has established about where an orbit is going.
#pragma once

#include "analysis/verdict.hpp"
#include "engine/integrators/task.hpp"

namespace regimap {

struct Finding {
  Attractor attractor = Attractor::unknown;
  Reason reason = Reason::none;
  States vanishing = 0;  ///< species that tend to zero
  bool holds = false;    ///< `preserve` holds from now on
  double period = kNaN, sliding_fraction = kNaN, lyapunov = kNaN;
  Numbers min, max, mean;  ///< over the attractor; empty if unknown

  explicit operator bool() const { return attractor != Attractor::unknown; }
};

/// What the tests on one cell share.
struct Pursuit {
  Request& request;
  double tolerance = 0;
  double ceiling = 0;
  std::int64_t stride = 1;  ///< the integrator's steps for one Taylor step
  std::int64_t spent = 0;   ///< steps taken on copies of the orbit

  Leg leg(const Orbit& orbit, std::int64_t taylor_steps) const {
    Leg next;
    next.until = 1e300;
    next.last_step = orbit.steps + taylor_steps * stride;
    next.tolerance = tolerance;
    next.ceiling = ceiling;
    return next;
  }
};

/// How much the guard of `surface` changes when accumulators change by `gains` and time by `duration`.
double steady_change(const Orbit& orbit, std::size_t surface, States accumulators, const double* gains,
                     double duration);

/// For an orbit that ends where it is.
Finding describe_point(const Orbit& orbit, Attractor attractor);

/// For an orbit that has passed the ceiling.
Finding describe_escape(Orbit orbit);

/// For an orbit that cannot go on.
Finding describe_halt(const Orbit& orbit, Halt halt);

}  // namespace regimap
