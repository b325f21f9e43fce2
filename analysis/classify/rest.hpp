// Whether an orbit is certain to come to rest, and where.
#pragma once

#include "analysis/classify/finding.hpp"

namespace regimap {

struct RestReport {
  Finding finding;         ///< empty unless rest is certain
  bool promising = false;  ///< there is a stable rest point near, but the orbit is not yet within its reach
  bool isolated = false;   ///< the point does not depend on the way there
  /// Species at the very threshold of persistence. The finding holds only if it is known whether they are falling.
  States marginal = 0;
  /// If positive, the orbit sits on a rest point that repels at this rate. That is rest only if it never leaves.
  double repulsion = 0;
  /// If positive, the orbit is at rest but for accumulators and time, which take this long to reach a guard.
  double wait = 0;
  Numbers drift;  ///< per state, its steady rate meanwhile
};

/// `noise` is how far, in units, the integrator's error may keep an orbit from a rest point. With `exactly`, only an
/// orbit whose field is zero to rounding counts, and stability does not matter.
RestReport test_rest(const Orbit& orbit, double noise, bool exactly = false);

/// Whether the present field and guards ignore time, steady drifts apart. A forcing of amplitude zero does.
bool is_autonomous(const Orbit& orbit);

}  // namespace regimap
