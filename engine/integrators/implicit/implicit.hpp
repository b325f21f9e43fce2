// Stiff orbits: when an orbit is handed to the implicit method, and when back. docs/stiffness.md describes the rule.
#pragma once

#include <map>
#include <memory>
#include <mutex>

#include "engine/orbit/orbit.hpp"

namespace regimap {

struct StiffEquations;

/// Any number of threads may use it. It builds nothing until an orbit looks stiff.
class ImplicitMethod {
 public:
  explicit ImplicitMethod(const System& system);
  ~ImplicitMethod();

  const System& system() const { return system_; }
  const StiffEquations& equations(std::size_t motion) const;

  /// For an orbit that has reached Stiffness::next_review with a Taylor step of the length `step`, which no event cut
  /// short. Makes it implicit if stability, not accuracy, kept that step short. The other arguments are as in Orbit.
  void review_taylor(double step, std::size_t motion, const double* inputs, std::int64_t steps,
                     Stiffness& stiffness) const;
  void review_taylor(double step, Orbit& orbit) const {
    review_taylor(step, orbit.motion, orbit.inputs(), orbit.steps, orbit.stiffness);
  }
  /// For an orbit whose Taylor step is too short to move the time on. Returns whether stiffness may be the cause.
  bool takes_over_stall(Orbit& orbit) const;

 private:
  const System& system_;
  mutable std::mutex mutex_;
  mutable std::map<std::size_t, std::unique_ptr<StiffEquations>> equations_;
};

/// How many Taylor steps an orbit that has taken `steps` may take before it pauses for a review.
inline std::int64_t steps_to_review(const Stiffness& stiffness, std::int64_t steps) {
  return std::max<std::int64_t>(stiffness.next_review - steps, 1);
}

/// Keeps the next steps of an implicit orbit short enough for the modes that grow where it is now.
void limit_implicit_step(Orbit& orbit, const StiffEquations& equations);
/// After an implicit step: if a review is due, does that too, and hands the orbit back unless its steps pay.
void review_implicit(Orbit& orbit, const StiffEquations& equations);
/// Hands an implicit orbit back to Taylor steps.
void make_explicit(Orbit& orbit);

}  // namespace regimap
