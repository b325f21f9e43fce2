// Event location on a stepper's dense output, as a careful user of Odeint writes it.
#pragma once

#include <cmath>

namespace peer {

/// A time within `width` after the root of `guard` in [lo, hi], where guard(hi) < 0, by the Anderson-Björck method.
template <class Real, class Guard>
Real just_past_root(const Guard& guard, Real lo, Real at_lo, Real hi, Real at_hi, Real width) {
  // Straight after a switch the guard is zero: find a point where the mode holds before looking for its end.
  while (at_lo <= 0 && hi - lo > width) {
    const Real middle = (lo + hi) / 2, value = guard(middle);
    (value < 0 ? hi : lo) = middle;
    (value < 0 ? at_hi : at_lo) = value;
  }
  for (int round = 0; round < 100 && hi - lo > width; ++round) {
    // Keeping off the ends closes the bracket as soon as one end has converged.
    const Real secant = lo + (hi - lo) * at_lo / (at_lo - at_hi);
    const Real t = std::fmin(std::fmax(secant, lo + width / 2), hi - width / 2), value = guard(t);
    Real& replaced = value < 0 ? at_hi : at_lo;
    const Real shrink = 1 - value / replaced;
    (value < 0 ? at_lo : at_hi) *= shrink > 0 ? shrink : Real{0.5};
    (value < 0 ? hi : lo) = t;
    replaced = value;
  }
  return hi;
}

}  // namespace peer
