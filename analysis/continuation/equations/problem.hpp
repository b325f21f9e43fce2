// Equations whose solutions form curves, and Newton's method for one point of such a curve.
#pragma once

#include <memory>

#include "analysis/continuation/regions/flow.hpp"

namespace regimap::continuation {

/// What it means when a test function reaches zero.
enum class Role : std::uint8_t {
  margin,       ///< the equations stop describing the model; positive until then
  size,         ///< the same, but the equations are singular there, so it can only be approached
  fold,         ///< an eigenvalue is 0, or a multiplier 1
  flip,         ///< a multiplier is -1
  oscillation,  ///< eigenvalue number `index` is on the imaginary axis, or that multiplier on the unit circle
  invasion,     ///< the absent species `index` neither grows nor declines
  pressure,     ///< both fields are tangent to the surface at a pseudo-equilibrium
  branching,    ///< another branch of the same equations crosses
  period,       ///< not a test, but a condition: the logarithm of the period has a given value
  cusp,         ///< the quadratic term of a fold vanishes
  takens,       ///< a fold has a second zero eigenvalue
  bautin,       ///< the first Lyapunov coefficient of a Hopf point vanishes
};

/// The error of a test that states none of its own: a hundred times that of a step along a branch.
inline constexpr double kUsualNoise = 1e-8;
/// One huge multiplier drowns the others in rounding error. With more error than this they are not read.
inline constexpr double kDrownedMultipliers = 1e-3;

struct Test {
  Role role = Role::margin;
  Index index = 0;
  double value = kNaN;  ///< NaN where it cannot be trusted
  double noise = kUsualNoise;

  bool significant() const { return std::abs(value) > noise; }
};

struct Evaluation {
  Vector residual;
  Matrix jacobian;
  // The rest is filled only on request.
  Solution solution;
  Spectrum spectrum;                                   ///< without the growth of absent species
  std::vector<Test> tests;                             ///< always the same ones, in the same order, for one branch
  std::string dead_end;                                ///< why the branch is not worth following further, if so
  std::vector<Vector> sites;                           ///< of a cycle: the point at which each margin is read
  std::shared_ptr<const std::vector<Flight>> flights;  ///< of a cycle: one from each node

  double value_of(Role role, Index index) const;
};

class Problem;

/// A solution, and the direction of the curve through it.
struct Place {
  std::shared_ptr<const Problem> problem;
  Vector unknowns, tangent;
  Evaluation evaluation;
  Determinant determinant;  ///< of the Jacobian with the tangent as its last row

  double parameter(Index which) const { return unknowns[unknowns.size() - 2 + which]; }
  Place reversed() const;
  /// Whether no margin is negative.
  bool admissible() const;
};

/// The unknowns end with the two parameters. There are two equations fewer than unknowns for a branch, on which the
/// second parameter is held, and one fewer for a curve in both.
class Problem {
 public:
  explicit Problem(const Atlas& atlas) : atlas_(atlas) {}
  virtual ~Problem() = default;

  const Atlas& atlas() const { return atlas_; }
  virtual SolutionKind kind() const = 0;
  /// Equal for problems that describe the same sort of solution.
  virtual std::string key() const = 0;
  /// The change in each unknown that counts as 1 in arclength.
  virtual Vector scale(const Vector& unknowns) const = 0;
  virtual std::optional<Evaluation> evaluate(const Vector& unknowns, bool in_full) const = 0;
  /// The same solution and tangent in equations that suit it better, or nothing to keep these.
  virtual std::optional<Place> adapt(const Place&) const { return std::nullopt; }

 private:
  const Atlas& atlas_;
};
using ProblemPtr = std::shared_ptr<const Problem>;

/// Accuracies of Newton's method, in arclength: for a step along a branch, and for a bifurcation.
inline constexpr double kStepAccuracy = 1e-10, kPointAccuracy = 1e-13;

/// A point's state is this many times its typical size where a branch counts as unbounded.
inline constexpr double kUnbounded = 1e7;

/// The solution in the plane through `guess` that is normal to `direction`; its tangent points the same way.
std::optional<Place> correct(const ProblemPtr& problem, Vector guess, const Vector& direction,
                             double accuracy = kStepAccuracy);
/// The solution nearest to `guess`, and the one with the same parameters.
std::optional<Place> correct_nearest(const ProblemPtr& problem, const Vector& guess);
std::optional<Place> correct_in_place(const ProblemPtr& problem, const Vector& guess);

/// The solution at `length` along the tangent.
std::optional<Place> step_from(const Place& place, double length);

/// Sets the tangent, on the side of `direction`, and the determinant.
void orient(Place& place, const Vector& direction);

/// The Jacobian with respect to scaled unknowns, without the second parameter.
Matrix branch_jacobian(const Evaluation& evaluation, const Vector& scale);

/// The distance from zero to the nearest of `values`, with the sign of their product.
double signed_nearest(const Spectrum& values);

/// Sorts the spectrum, and adds the stability and the tests that follow from it and from the `invasions` of absent
/// species: growth rates, or their integrals over a cycle.
void judge_stability(Evaluation& evaluation, SolutionKind kind, double noise, const std::vector<Test>& invasions);

}  // namespace regimap::continuation
