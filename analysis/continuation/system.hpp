// A model as continuation sees it: smooth regions, in which all but two parameters are numbers.
#pragma once

#include <map>
#include <tuple>

#include "analysis/continuation/continuation.hpp"
#include "analysis/continuation/smooth.hpp"
#include "engine/model/piecewise.hpp"

namespace regimap::continuation {

/// How a state is carried. All but `plain` are for species that are factors of their own equations, and give the rate
/// per head: the solution without the species is divided out, so that a branch reaches it without a singularity.
enum class Chart : std::uint8_t {
  plain,
  per_capita,  ///< at rest points: the coordinate is the species itself
  logarithm,   ///< on cycles, which may dip to 1e-300
  absent,      ///< the species is 0; its coordinate adds up the growth that a few invaders would have
};
using Charts = std::vector<Chart>;

/// The side of a surface that an orbit stays on without sliding, because nothing moves its guard.
inline constexpr int kLying = 2;

/// Which smooth field applies.
struct Regime {
  Charts charts;
  std::size_t mode = 0;
  std::vector<int> sides;      ///< per surface: 1, -1, kLying, or 0 while sliding on it
  std::vector<double> levels;  ///< per surface: the value of its floor, if it comes from one

  std::optional<Index> sliding() const;
  /// Equal for regimes that differ only in their levels, as they do from one period of forcing to the next.
  std::string key() const;
  bool operator==(const Regime&) const = default;
  bool operator<(const Regime& other) const {
    return std::tie(charts, mode, sides, levels) < std::tie(other.charts, other.mode, other.sides, other.levels);
  }
};

/// One way out of a region: across a surface or, while sliding on that surface, off it.
struct Boundary {
  Index surface = 0;
  int side = 1;  ///< the one that lies beyond
  bool ends_sliding = false;
};

/// Formulas read a *point*: the states' coordinates, t, the two parameters, and a spare input.
struct Region {
  Regime regime;
  /// The rates of the coordinates and of t. Sliding is drawn back to its surface at the rate of the spare input.
  Smooth field;
  /// The same, with the spare input as the share of the upper side's field in sliding.
  Smooth mixture;
  Smooth guards;            ///< per surface
  std::vector<bool> still;  ///< per surface: its guard does not change here
  std::vector<Boundary> boundaries;
  Smooth margins;   ///< per boundary: positive inside the region
  Tape watch;       ///< the margins and then the states, followed by the rates of both
  Tape conditions;  ///< per transition: whether it applies and its condition holds
};

/// Builds regions as they are asked for, so it is for one thread only.
class System {
 public:
  explicit System(const Family& family);

  const Model& model() const { return model_; }
  const std::vector<Surface>& surfaces() const { return piecewise_.surfaces; }
  const std::vector<FreeParameter>& parameters() const { return parameters_; }

  Index states() const { return states_; }
  Index time() const { return states_; }
  Index parameter(Index which) const { return states_ + 1 + which; }
  Index spare() const { return states_ + 3; }
  Index point_size() const { return states_ + 4; }

  const Region& region(const Regime& regime) const;
  /// The coordinates and t after `transitions` have fired in turn.
  const Smooth& jump(const std::vector<Index>& transitions, const Charts& charts) const;
  bool forced() const { return forced_; }
  /// For a forced system that states its period.
  const Smooth& forcing_period() const { return forcing_period_; }
  /// Whether the first or second parameter enters any equation, condition or jump.
  bool depends_on(Index which) const;

  /// The parameters and initial values at `point`, and whether they meet the model's requirements.
  std::vector<double> cell(double first, double second) const;
  bool allows(double first, double second) const;

  /// The charts for rest points or for cycles that pass through `state`.
  Charts charts_for(std::span<const double> state, SolutionKind kind) const;
  Vector point(std::span<const double> state, const Charts& charts, double first, double second) const;
  std::vector<double> state(const Vector& point, const Charts& charts) const;
  /// Whether a conservation law gives this state from the others, so that no formula reads it.
  bool is_dependent(Index state) const { return dependent_[state].graph != nullptr; }

  /// Sets the size below which each state counts as small.
  void set_typical(std::span<const double> sizes);
  double typical(Index state) const { return typical_[state]; }
  /// The change in each coordinate of a point that counts as large.
  Vector scale(const Vector& point, const Charts& charts) const;
  double parameter_scale(Index which, double value) const;
  /// Each of `formulas` as a signed, scaled distance from its zero set, between -1 and 1.
  Vector clearances(const Smooth& formulas, const Vector& point, const Charts& charts) const;

 private:
  std::vector<Expr> state_formulas(const Charts& charts) const;
  std::vector<Expr> specialise(std::span<const Expr> formulas, const Regime& regime) const;
  std::vector<Expr> rates(Regime regime, int sliding_side) const;
  std::vector<Expr> along(std::span<const Expr> quantities, std::span<const Expr> field) const;
  Region make_region(const Regime& regime) const;
  void eliminate_conserved();

  Model model_;
  Piecewise piecewise_;
  std::vector<FreeParameter> parameters_;
  Index states_;
  std::unique_ptr<Graph> graph_ = std::make_unique<Graph>();
  std::vector<Expr> cell_, dependent_;
  std::vector<std::optional<Expr>> per_capita_;
  std::vector<bool> jumps_in_proportion_;
  Tape cell_tape_, requirements_;
  Smooth forcing_period_;
  bool forced_ = false;
  std::vector<double> typical_;
  mutable std::map<Regime, Region> regions_;
  mutable std::map<std::pair<std::vector<Index>, Charts>, Smooth> jumps_;
  mutable std::map<Charts, Tape> state_tapes_;
};

}  // namespace regimap::continuation
