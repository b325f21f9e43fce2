// A region round a stable rest point that holds the orbit and that it cannot leave.
#pragma once

#include <optional>

#include "analysis/classify/rest_candidate.hpp"

namespace regimap {

/// How far each guard and each rate can stray, within the region, from its value at the rest point.
struct Reach {
  Numbers guards, rates;
  double memory = 0;  ///< the integral over time of a stray, as a multiple of its present bound
};

/// The region is an ellipsoid of the quadratic Lyapunov function `p` of the Jacobian `a`. There is none unless the
/// nonlinear terms are too weak, all over its boundary, to stop that function from falling.
std::optional<Reach> find_reach(const RestCandidate& rest, const SmallMatrix& a, const SmallMatrix& p);

/// For an orbit that is already on the point, to within its noise.
Reach reach_of_noise(const RestCandidate& rest);

}  // namespace regimap
