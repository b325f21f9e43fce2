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
  cusp, bogdanov_takens, bautin, zero_hopf, double_hopf, homoclinic, heteroclinic,
  preserve_grazing, basin, drift_reversal, escape, unexplained,  // only as borders of a map
};
inline constexpr auto kPointTypeNames = std::to_array<std::string_view>({
  "fold", "hopf", "branch", "boundary_equilibrium", "cycle_fold", "period_doubling", "torus", "grazing",
  "grazing_sliding", "crossing_sliding", "switching_sliding", "adding_sliding", "border_collision",
  "two_fold", "cusp", "bogdanov_takens", "bautin", "zero_hopf", "double_hopf", "homoclinic", "heteroclinic",
  "preserve_grazing", "basin", "drift_reversal", "escape", "unexplained",
});
/// Short forms, for labels in pictures.
inline constexpr auto kPointTypeLabels = std::to_array<std::string_view>({
  "LP", "H", "BP", "BE", "LPC", "PD", "NS", "GR", "GS", "CS", "SS", "AS", "BC", "TF",
  "CP", "BT", "GH", "ZH", "HH", "Hom", "Het", "PG", "B", "DR", "Esc", "?",
});
// clang-format on

constexpr std::string_view name(SolutionKind kind) { return kSolutionKindNames.at(static_cast<std::size_t>(kind)); }
constexpr std::string_view name(PointType type) { return kPointTypeNames.at(static_cast<std::size_t>(type)); }
constexpr std::string_view label(PointType type) { return kPointTypeLabels.at(static_cast<std::size_t>(type)); }

/// Whether points of this type are isolated in the plane of two parameters.
constexpr bool has_codimension_two(PointType type) { return type >= PointType::cusp && type <= PointType::double_hopf; }

/// In place of the number of a branch or a point, where there is none.
inline constexpr std::size_t kNoIndex = ~std::size_t{0};

/// A parameter that continuation varies, between two values in either order.
struct FreeParameter {
  std::string name;
  double from = 0, to = 0;
};

/// A rest point or a cycle at one value of the parameters. A state that only accumulates is NaN, and so are the
/// extremes of an angle that goes round. A homoclinic orbit has an infinite period, and its saddle's state and
/// eigenvalues.
struct Solution {
  std::array<double, 2> parameters{kNaN, kNaN};  ///< the second only where there is one
  std::vector<double> state;                     ///< the rest point, or one point of the cycle
  std::vector<double> min, max;                  ///< of each state; for a rest point, the point itself
  double period = kNaN, sliding_fraction = kNaN;
  double time = 0;       ///< at which a forced cycle passes through `state`
  std::size_t mode = 0;  ///< in which it does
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
  /// The one on which it was found, or from which its curve was traced. The borders of a map have none.
  std::size_t branch = kNoIndex;
  std::size_t mirror_of = kNoIndex;  ///< an earlier point that a symmetry of the model takes to this one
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
  std::size_t point = kNoIndex;  ///< the bifurcation from which it was traced, if it is one
  std::vector<Solution> solutions = {};
  std::string start = {}, end = {};
  std::string detail = {}, subject = {};  ///< as for a point
  /// For a border of a map: the regimes that it parts, and how many pairs of cells face each other across it.
  std::array<std::string, 2> between = {};
  std::size_t cells = 0;
};

/// One period of a cycle, close enough to join with lines. A jump has a row on each side.
struct CycleProfile {
  std::size_t branch = kNoIndex, point = kNoIndex;
  std::array<double, 2> parameters{kNaN, kNaN};
  std::vector<double> times;
  std::vector<std::vector<double>> states;  ///< per time
};

struct Diagram {
  std::string title;
  std::vector<FreeParameter> parameters;  ///< one, or two if curves were asked for
  std::vector<std::string> states;
  std::vector<Branch> branches;
  std::vector<Bifurcation> points;
  std::vector<BifurcationCurve> curves;
  std::vector<CycleProfile> profiles;  ///< only if asked for; the result file does not hold them
  bool complete = true;                ///< false if it was interrupted
};

}  // namespace regimap
