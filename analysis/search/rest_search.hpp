// Proposes the equilibrium that an orbit may be heading for.
#pragma once

#include "analysis/attractors/equilibrium.hpp"

namespace regimap {

/// Guesses which species are vanishing, and has the equilibrium without them checked.
RestReport seek_rest(Inquiry& inquiry, const Orbit& orbit);

/// Whether some state is still exactly where it started or at a zero that an event gave it, or two are still equal as
/// they were at the start. Such an orbit lies in an invariant subspace, where it can stay on a point that repels
/// everything else.
bool keeps_a_symmetry(const Inquiry& inquiry, const Orbit& orbit);

/// Finds the species that fall like a power of time.
class PowerLaws {
 public:
  /// `t` is the time that has passed, leaps included. Returns those that have done so for long, and far.
  States update(const Inquiry& inquiry, const Orbit& orbit, double t);

 private:
  double t_ = 0;
  Numbers levels_, powers_, streaks_;
};

}  // namespace regimap
