// The normal form of a Hopf point (Kuznetsov, Elements of Applied Bifurcation Theory, section 5.4).
#pragma once

#include "analysis/continuation/equations/rest.hpp"

namespace regimap::continuation {

struct HopfForm {
  Eigen::VectorXcd eigenvector;  ///< of length 1, in the live states
  double lyapunov_coefficient = kNaN;
  /// The coefficient as a share of the terms that it is the sum of: between -1 and 1, whatever the units.
  double balance = kNaN;
};

/// Below this balance, the coefficient is rounding error.
inline constexpr double kCancelled = 1e-10;

/// At a rest point with the eigenvalue `frequency` times i.
HopfForm hopf_form(const Rest& rest, const Vector& unknowns, double frequency);

}  // namespace regimap::continuation
