// What a continuation finds: branches of solutions, the bifurcations on them, and their curves in two parameters.
#pragma once

#include <array>
#include <complex>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "analysis/verdict.hpp"

namespace regimap {

// Codes are stored in result files: append to these lists, never reorder them.
// clang-format off
enum class SolutionKind : std::int8_t { equilibrium, pseudo_equilibrium, cycle };
inline constexpr auto kSolutionKindNames = std::to_array<std::string_view>({
  "equilibrium", "pseudo_equilibrium", "cycle",
});

enum class PointType : std::int8_t {
  fold, hopf, branch, boundary_equilibrium, cycle_fold, period_doubling, torus, grazing, grazing_sliding,
  crossing_sliding, switching_sliding, adding_sliding, border_collision, two_fold,
};
inline constexpr auto kPointTypeNames = std::to_array<std::string_view>({
  "fold", "hopf", "branch", "boundary_equilibrium", "cycle_fold", "period_doubling", "torus", "grazing",
  "grazing_sliding", "crossing_sliding", "switching_sliding", "adding_sliding", "border_collision",
  "two_fold",
});
/// Short forms, for labels in pictures.
inline constexpr auto kPointTypeLabels = std::to_array<std::string_view>({
  "LP", "H", "BP", "BE", "LPC", "PD", "NS", "GR", "GS", "CS", "SS", "AS", "BC", "TF",
});
// clang-format on

constexpr std::string_view name(SolutionKind kind) { return kSolutionKindNames.at(static_cast<std::size_t>(kind)); }
constexpr std::string_view name(PointType type) { return kPointTypeNames.at(static_cast<std::size_t>(type)); }
constexpr std::string_view label(PointType type) { return kPointTypeLabels.at(static_cast<std::size_t>(type)); }

/// A parameter that continuation varies, between two values in either order.
struct FreeParameter {
  std::string name;
  double from = 0, to = 0;
};

/// A rest point or a cycle at one value of the parameters. A state that only accumulates is NaN.
struct Solution {
  std::array<double, 2> parameters{kNaN, kNaN};  ///< the second only where there is one
  std::vector<double> state;                     ///< the rest point, or one point of the cycle
  std::vector<double> min, max;                  ///< of each state; for a rest point, the point itself
  double period = kNaN, sliding_fraction = kNaN;
  bool stable = false;
  /// Eigenvalues, or Floquet multipliers without the trivial one; the least stable comes first.
  std::vector<std::complex<double>> spectrum;
};

struct Branch {
  SolutionKind kind = SolutionKind::equilibrium;
  /// In order along the branch. Its bifurcations are among them, so stability changes at a solution, not between two:
  /// the stretch between neighbours is stable if both are.
  std::vector<Solution> solutions;
  std::string start, end;  ///< why it goes no further, at its first and its last solution
};

struct Bifurcation {
  PointType type = PointType::fold;
  SolutionKind kind = SolutionKind::equilibrium;
  std::size_t branch = 0;  ///< the one on which it was found
  Solution solution;
  /// Such as "supercritical", "persistence", "nonsmooth_fold"; may be empty.
  std::string detail;
  /// The switching surface, or the species that appears or dies out; may be empty.
  std::string subject;
  double frequency = kNaN, lyapunov_coefficient = kNaN;  ///< of a Hopf point
};

/// Where a bifurcation lies in the plane of the two parameters.
struct BifurcationCurve {
  PointType type = PointType::fold;
  std::size_t point = 0;  ///< the bifurcation from which it was traced
  std::vector<Solution> solutions;
  std::string start, end;
};

struct Diagram {
  std::string title;
  std::vector<FreeParameter> parameters;  ///< one, or two if curves were asked for
  std::vector<std::string> states;
  std::vector<Branch> branches;
  std::vector<Bifurcation> points;
  std::vector<BifurcationCurve> curves;
};

}  // namespace regimap
