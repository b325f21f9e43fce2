// Whether an orbit is certain to come to rest, and where.
#pragma once

#include "analysis/attractors/rest_candidate.hpp"

namespace regimap {

struct RestReport {
  Finding finding;
  bool promising = false;  ///< there is a stable equilibrium near, but the orbit is not yet within its reach
  bool arrived = false;    ///< the orbit is on the point, to within the integrator's error
  /// If positive, the finding is a point that repels at this rate, and holds only if something keeps the orbit there.
  double repulsion = 0;
  /// If positive, the orbit is at rest but for accumulators and time, which take this long to reach a guard.
  double wait = 0;
  Numbers drift;  ///< per state, the steady rate of its working coordinate meanwhile
};

/// Checks the equilibrium on `face` that is nearest to the orbit of `rest`, whose inputs must have faded. The evidence
/// is a trapping region; or, for a point that has none, that the orbit has arrived there.
RestReport check_equilibrium(Inquiry& inquiry, RestCandidate& rest, const Face& face);

/// Whether an orbit starts where its field is zero to rounding. It then stays there, stable or not.
std::optional<Finding> check_start_at_rest(Inquiry& inquiry, const Orbit& orbit);

}  // namespace regimap
