// What a check has established about where an orbit is going, or why it has not.
#pragma once

#include <complex>
#include <memory>

#include "analysis/verdict.hpp"
#include "engine/orbit/orbit.hpp"

namespace regimap {

/// An orbit on the attractor, for whoever wants to know more of it.
struct Witness {
  Orbit orbit;
  double duration = 0;  ///< covers the attractor: 0 at rest, a period, or a long stretch
  /// Eigenvalues or Floquet multipliers, without the trivial ones; the leading one first.
  std::vector<std::complex<double>> spectrum;
};

struct Finding {
  Attractor attractor = Attractor::unknown;
  Reason reason = Reason::none;  ///< why a check refused
  States vanishing;              ///< species that tend to zero
  bool holds = false;            ///< `preserve` holds from now on
  bool isolated = true;          ///< false if it depends on the exact way there, as a member of a family does
  double period = kNaN, sliding_fraction = kNaN;
  double stability = kNaN, stability_error = kNaN;
  double lyapunov = kNaN;
  Numbers min, max, mean, growth, rate;  ///< per state, as in StateSummary; empty if unknown
  std::unique_ptr<Witness> witness;      ///< if Inquiry::wants_witness

  explicit operator bool() const { return attractor != Attractor::unknown; }
};

inline Finding refusal(Reason reason) {
  Finding finding;
  finding.reason = reason;
  return finding;
}

}  // namespace regimap
