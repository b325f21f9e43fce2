// A region round a stable equilibrium that holds an orbit, and in which every orbit tends to that equilibrium.
//
// It is an ellipsoid x'Px <= c of the Lyapunov function of the Jacobian A, with A'P + PA = -I, times all the levels of
// the vanishing species below their present ones. Interval arithmetic bounds the Jacobian over a box round it, so
// nothing between sampled points is missed. The species count as an input that fades (Khalil, "Nonlinear Systems",
// on perturbed systems).
#pragma once

#include <optional>

#include "analysis/attractors/rest_candidate.hpp"

namespace regimap {

/// What can still happen to an orbit on its way to rest.
struct Approach {
  Numbers clearances;  ///< per guard, its least value times its orientation, with time and accumulators as they are now
  Numbers gains;       ///< per accumulator, the most that it gains or loses beyond its steady rate
};

/// The Lyapunov function x'Px of a point's Jacobian, in units that balance that. The sizes of the states would not do:
/// a far origin makes one of them large, and the ellipsoid then too thin to hold anything.
struct LyapunovFunction {
  explicit LyapunovFunction(const RestCandidate& rest);

  Matrix jacobian, p;
  Numbers multiples;  ///< of the units of the free states
  bool exists;        ///< the point is stable
};

/// `lyapunov` must exist, and the members of the point's face must all be logarithms. Sets
/// `transverse.worst`. Nothing, if the nonlinear terms are too strong in the smallest region that holds the orbit.
std::optional<Approach> find_trapping_region(const RestCandidate& rest, const LyapunovFunction& lyapunov,
                                             Transverse& transverse);

/// The least of each guard, times its orientation, within `reach` units of the point.
Numbers clearances_around(const RestCandidate& rest, double reach);

/// Lowers the `clearances` of guards that vary in time, other than steadily, to their least over `box` from now on.
void allow_for_time(const Orbit& orbit, const std::vector<Interval>& box, Numbers& clearances);

}  // namespace regimap
