// Whether a solution has been met before.
#pragma once

#include "analysis/continuation/equations/problem.hpp"

namespace regimap::continuation {

/// The way from one solution to another, relative to their sizes: by the two parameters, then each state's extremes.
Vector displacement(const Atlas& atlas, const Solution& from, const Solution& to);

/// Whether two solutions are one, to the accuracy with which bifurcations are located.
bool coincide(const Atlas& atlas, const Solution& a, const Solution& b);

/// Whether they agree in all that a change of coordinates leaves alone: the parameters, the period and the spectrum.
/// Short of a coincidence in seven digits, two solutions that do are one, or are images under a symmetry of the model.
bool are_equivalent(const Atlas& atlas, const Solution& a, const Solution& b);

/// Whether `solution` is as near to the chord of a step as the branch or curve that the step followed may be.
bool is_beside(const Atlas& atlas, const Solution& solution, const Solution& from, const Solution& to);

/// Whether the branch through `place` is this one.
bool lies_on(const Place& place, const Branch& branch);

}  // namespace regimap::continuation
