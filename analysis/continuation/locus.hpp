// The solutions of a problem at which a condition holds: a point in one parameter, a curve in two.
#pragma once

#include "analysis/continuation/problem.hpp"

namespace regimap::continuation {

/// What defines a bifurcation: the zero of the test with this role and index, or of a smooth function equal to it.
struct Condition {
  Role role = Role::margin;
  Index index = 0;
};

/// The solution near `guess` at which the condition holds, or its test has the value `target`, with the second
/// parameter held. The tangent is that of the branch, and is arbitrary at a branch point.
std::optional<Place> locate(const ProblemPtr& problem, const Vector& guess, Condition condition, double target = 0);

/// The start of the condition's curve through `place`, in both parameters. It has a test for each of `marks`, which
/// are values of the second. Its tangent is on the side of `direction`; by default the second parameter rises.
std::optional<Place> start_curve(const Place& place, Condition condition, std::vector<double> marks,
                                 const Vector& direction = {});

/// A place of such a curve, with the equations and the unknowns of the branch that it lies on.
Place base_of(const Place& place);

/// The margins that a curve adds to those of its problem.
inline constexpr Index kFrequencyMargin = -1, kImperfectionMargin = -2;

}  // namespace regimap::continuation
