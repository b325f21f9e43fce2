#include "engine/integrators/implicit/implicit.hpp"

#include <Eigen/Eigenvalues>
#include <algorithm>

#include "engine/integrators/implicit/equations.hpp"
#include "engine/orbit/balance.hpp"

namespace regimap {
namespace {

// Steps are measured here in units of the fastest time scale, the reciprocal of the Jacobian's spectral radius.

/// Taylor steps of order 10 to 20 are stable up to 5 to 9. One that follows the fastest mode accurately stays under
/// this.
constexpr double kLimitedByStability = 2.5;
/// The orbit must also be slow: no state may cover its own size in fewer Taylor steps than this.
constexpr double kStepsToChange = 40;
/// An implicit step costs as much as five to ten Taylor steps, so it must be this long to pay.
constexpr double kWorthwhile = 25;
/// Elimination costs the cube of the number of states, and series at most its square: from here on, that shows.
constexpr double kManyStates = 16;
/// An L-stable step damps whatever it does not resolve, even a mode that grows. This resolves one to a millionth.
constexpr double kResolved = 4;
/// Real parts below this share of the spectral radius may be rounding errors.
constexpr double kLeastGrowth = 1e-9;

/// Steps between reviews. A stay that did not pay doubles the wait for the next; one that did brings it forward.
constexpr std::int32_t kImplicitInterval = 4, kShortestInterval = 32, kLongestInterval = 2048, kLongStay = 16;

/// Taylor steps at the limit of their stability leave the fastest mode astir. Short implicit steps have calmed it after
/// this many, and only then does their length say whether the stay pays.
constexpr std::int32_t kCalmingSteps = 12;

double relative_cost(const System& system) { return std::max(1.0, static_cast<double>(system.states) / kManyStates); }

/// A state that feeds no other, or that no other feeds, has its diagonal entry as an eigenvalue, whatever its
/// couplings.
void decouple(Eigen::MatrixXd& matrix) {
  for (bool changed = true; std::exchange(changed, false);) {
    for (Eigen::Index i = 0; i < matrix.rows(); ++i) {
      const double diagonal = std::exchange(matrix(i, i), 0);
      if (matrix.row(i).isZero(0) != matrix.col(i).isZero(0)) {
        matrix.row(i).setZero();
        matrix.col(i).setZero();
        changed = true;
      }
      matrix(i, i) = diagonal;
    }
  }
}

/// Sets Stiffness::fastest and longest_step. The first is 0 if the Jacobian is not finite.
void measure_spectrum(const System& system, const StiffEquations& equations, const double* inputs,
                      Stiffness& stiffness) {
  thread_local std::vector<double> entries;
  thread_local Eigen::MatrixXd jacobian;
  thread_local Eigen::RealSchur<Eigen::MatrixXd> schur;
  const auto n = static_cast<Eigen::Index>(system.states);
  entries.resize(equations.entries.size());
  equations.jacobian(inputs, entries.data());
  // No step can make an absent species invade, however fast it would.
  const auto absent = [&](std::size_t i) {
    const double state = inputs[system.places.state + i];
    return has(system.stretched, i) ? std::abs(state) > -kAbsent / 2 : has(system.species, i) && state <= 0;
  };
  jacobian.setZero(n, n);
  for (std::size_t k = 0; k < entries.size(); ++k) {
    const auto [row, column] = equations.entries[k];
    if (!absent(row) && !absent(column))
      jacobian(static_cast<Eigen::Index>(row), static_cast<Eigen::Index>(column)) = entries[k];
  }
  stiffness.fastest = 0;
  stiffness.longest_step = kInfinity;
  if (!jacobian.allFinite()) return;
  decouple(jacobian);
  balance(jacobian.data(), system.states);
  if (schur.compute(jacobian, false).info() != Eigen::Success) return;

  const Eigen::MatrixXd& blocks = schur.matrixT();
  const auto for_each_eigenvalue = [&](const auto& visit) {
    for (Eigen::Index i = 0; i < n; ++i) {
      if (i + 1 == n || blocks(i + 1, i) == 0) {
        visit(blocks(i, i), std::abs(blocks(i, i)));
      } else {
        const Eigen::Matrix2d pair = blocks.block<2, 2>(i, i);
        visit(pair.trace() / 2, std::sqrt(pair(0, 0) * pair(1, 1) - pair(0, 1) * pair(1, 0)));
        ++i;
      }
    }
  };
  for_each_eigenvalue([&](double, double modulus) { stiffness.fastest = std::max(stiffness.fastest, modulus); });
  for_each_eigenvalue([&](double real, double modulus) {
    if (real > kLeastGrowth * stiffness.fastest)
      stiffness.longest_step = std::min(stiffness.longest_step, kResolved / modulus);
  });
}

bool is_slow(const System& system, std::size_t motion, const double* inputs, double step) {
  Numbers field(system.states);
  system.tapes[motion].field(inputs, field.data());
  for (std::size_t i = 0; i < system.states; ++i) {
    const double size = std::abs(inputs[system.places.state + i]) + inputs[system.places.scale + i];
    if (!(kStepsToChange * step * std::abs(field[i]) <= size)) return false;
  }
  return true;
}

}  // namespace

ImplicitMethod::ImplicitMethod(const System& system) : system_(system) {}
ImplicitMethod::~ImplicitMethod() = default;

const StiffEquations& ImplicitMethod::equations(std::size_t motion) const {
  const std::lock_guard lock(mutex_);
  std::unique_ptr<StiffEquations>& found = equations_[motion];
  if (!found) found = std::make_unique<StiffEquations>(StiffEquations::of(system_, system_.tapes[motion]));
  return *found;
}

void ImplicitMethod::review_taylor(double step, std::size_t motion, const double* inputs, std::int64_t steps,
                                   Stiffness& stiffness) const {
  const double cost = relative_cost(system_);
  if (static_cast<double>(steps) >= cost * Stiffness::kFirstReview && is_slow(system_, motion, inputs, cost * step)) {
    measure_spectrum(system_, equations(motion), inputs, stiffness);
    stiffness.implicit = step * stiffness.fastest > kLimitedByStability &&
                         stiffness.longest_step * stiffness.fastest > cost * kWorthwhile;
  }
  if (stiffness.implicit) {
    stiffness.since = steps;
    stiffness.step = stiffness.reviewed_step = cost * kWorthwhile / stiffness.fastest;
    stiffness.next_review = steps + kImplicitInterval;
  } else {
    stiffness.next_review = steps + stiffness.interval;
    stiffness.interval = std::min(2 * stiffness.interval, kLongestInterval);
  }
}

bool ImplicitMethod::takes_over_stall(Orbit& orbit) const {
  // The implicit method has just failed here too, if the orbit has hardly taken a step since it came back.
  constexpr double kShortestStep = 1e-13;
  if (orbit.steps <= orbit.stiffness.since + 1) return false;
  review_taylor(kShortestStep * std::abs(orbit.t()), orbit);
  if (orbit.stiffness.implicit) orbit.stiffness.step = std::max(orbit.stiffness.step, kShortestStep * orbit.t());
  return orbit.stiffness.implicit;
}

void limit_implicit_step(Orbit& orbit, const StiffEquations& equations) {
  Stiffness& stiffness = orbit.stiffness;
  measure_spectrum(orbit.system(), equations, orbit.inputs(), stiffness);
  stiffness.step = std::min(stiffness.step, stiffness.longest_step);
}

void review_implicit(Orbit& orbit, const StiffEquations& equations) {
  // Steps that have grown this much since the last review may yet come to pay. Far more growth calls for one at once.
  constexpr double kGrowing = 2, kLeaping = 4;
  Stiffness& stiffness = orbit.stiffness;
  if (orbit.steps < stiffness.next_review && stiffness.step < kLeaping * stiffness.reviewed_step) return;
  limit_implicit_step(orbit, equations);
  stiffness.next_review = orbit.steps + kImplicitInterval;
  const bool growing = stiffness.step > kGrowing * std::exchange(stiffness.reviewed_step, stiffness.step);
  const bool calmed = orbit.steps - stiffness.since >= kCalmingSteps;
  if (calmed && !growing && !(stiffness.step * stiffness.fastest >= relative_cost(orbit.system()) * kWorthwhile))
    make_explicit(orbit);
}

void make_explicit(Orbit& orbit) {
  Stiffness& stiffness = orbit.stiffness;
  const bool paid = orbit.steps - stiffness.since >= kLongStay;
  stiffness.implicit = false;
  stiffness.since = orbit.steps;
  stiffness.interval = paid ? kShortestInterval : std::min(2 * stiffness.interval, kLongestInterval);
  stiffness.next_review = orbit.steps + stiffness.interval;
}

}  // namespace regimap
