// The solutions of a problem at which a condition holds: a point in one parameter, a curve in two.
#pragma once

#include "analysis/continuation/equations/problem.hpp"

namespace regimap::continuation {

/// What defines a bifurcation: the test with this role and index, or a smooth function equal to it, meets the target.
struct Condition {
  Role role = Role::margin;
  Index index = 0;
  /// For an oscillation, a positive target is instead about the frequency of the pair that is meant.
  double target = 0;
};

/// The solution near `guess` at which the condition holds, with the second parameter held. The tangent is that of the
/// branch, and is arbitrary at a branch point.
std::optional<Place> locate(const ProblemPtr& problem, const Vector& guess, Condition condition);

/// The start of the condition's curve through `place`, in both parameters. Its tangent is on the side of `direction`;
/// by default the second parameter rises. On a curve of folds or Hopf points of rest points, the spectrum leaves out
/// the critical eigenvalues, and the tests are those of the points of codimension two.
std::optional<Place> start_curve(const Place& place, Condition condition, const Vector& direction = {});

/// A place of such a curve, with the equations and the unknowns of the branch that it lies on. Any other place stays.
Place base_of(const Place& place);

/// The margins that a curve adds to those of its problem.
inline constexpr Index kFrequencyMargin = -1, kImperfectionMargin = -2;

}  // namespace regimap::continuation
