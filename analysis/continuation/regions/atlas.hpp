// A family as smooth regions, in coordinates that suit its solutions, with all but two parameters made numbers.
#pragma once

#include <map>

#include "analysis/continuation/family.hpp"
#include "analysis/continuation/numerics/smooth.hpp"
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
inline constexpr int kLying = 3;

/// Which smooth field applies.
struct Regime {
  Charts charts;
  std::size_t mode = 0;
  /// Per surface: 1 or -1; 0 while sliding on it; 2 or -2 if it coincides with one that is slid on; or kLying.
  std::vector<int> sides;
  std::vector<double> levels;  ///< per surface: the value of its floor, if it comes from one
  int order = 1;               ///< of the sliding, if there is any

  /// The surfaces that are slid on.
  std::vector<Index> held() const;
  bool slides() const { return std::find(sides.begin(), sides.end(), 0) != sides.end(); }
  bool operator==(const Regime&) const = default;
  bool operator<(const Regime& other) const;
};

/// One way out of a region: across a surface or, while sliding on that surface, off it.
struct Boundary {
  Index surface = 0;
  int side = 1;  ///< the one that lies beyond
  bool ends_sliding = false;
};

struct Integration;

/// Formulas read a *point*: the states' coordinates, t, the two parameters, the pull, and a share for each surface.
struct Region {
  Regime regime;
  /// Equal for regions that differ only in the sides of surfaces that do not matter there, or in their levels, as they
  /// do from one period of forcing to the next. `identity` tells the levels apart too.
  std::string key, identity;
  /// The rates of the coordinates and of t. Sliding is drawn back to its surfaces at the rate of the pull.
  Smooth field;
  /// The same, with the shares of the upper sides' fields in sliding as given.
  Smooth mixture;
  Smooth guards;       ///< per surface
  Smooth constraints;  ///< zero while it slides
  std::vector<Boundary> boundaries;
  Smooth margins;   ///< per boundary: positive inside the region, and 1 where the surface does not matter
  Tape watch;       ///< the margins and then the states, followed by the rates of both
  Tape conditions;  ///< per transition: whether it applies and its condition holds

  // Built when they are first needed.
  mutable std::shared_ptr<const Integration> integration;
  mutable std::vector<Tape> derivatives;  ///< of the field, along given directions
};

/// Thrown by Atlas::poll.
struct Interrupted {};

/// Builds regions as they are asked for, so it is for one thread only.
class Atlas {
 public:
  explicit Atlas(const Family& family, const std::atomic<bool>* stop = nullptr);

  const Model& model() const { return model_; }
  const std::vector<Surface>& surfaces() const { return piecewise_.surfaces; }
  const std::vector<FreeParameter>& parameters() const { return parameters_; }
  /// The whole model, ready for the engine to follow through its events.
  const Integration& integration() const;
  /// Throws Interrupted if the work is to stop.
  void poll() const;

  Index states() const { return states_; }
  Index time() const { return states_; }
  Index parameter(Index which) const { return states_ + 1 + which; }
  Index pull() const { return states_ + 3; }
  Index share(Index surface) const { return states_ + 4 + surface; }
  Index point_size() const { return share(std::ssize(surfaces())); }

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
  /// Its shares are a half.
  Vector point(std::span<const double> state, const Charts& charts, std::array<double, 2> parameters) const;
  std::vector<double> state(const Vector& point, const Charts& charts) const;
  /// Whether a conservation law gives this state from the others, so that no formula reads it.
  bool is_dependent(Index state) const { return dependent_[state].graph != nullptr; }
  /// The whole turns of the angles that come nearest to a change in the states. The field takes no notice of them.
  Vector whole_turns(const Vector& change) const;

  /// Sets the size below which each state counts as small.
  void set_typical(std::span<const double> sizes);
  double typical(Index state) const { return typical_[state]; }
  /// The size of a state that has this value. That of an angle does not grow with it.
  double size(Index state, double value) const {
    return half_turns_[state] > 0 ? half_turns_[state] : std::max(typical_[state], std::abs(value));
  }
  /// The change in each coordinate of a point that counts as large.
  Vector scale(const Vector& point, const Charts& charts) const;
  double parameter_scale(Index which, double value) const;
  /// Each of `formulas` as a signed, scaled distance from its zero set, between -1 and 1.
  Vector clearances(const Smooth& formulas, const Vector& point, const Charts& charts) const;

 private:
  friend class RegionBuilder;

  void read_structure(double second_value);
  Smooth smooth(std::vector<Expr> formulas) const { return {std::move(formulas), point_size(), parameter(0)}; }
  std::vector<Expr> state_formulas(const Charts& charts) const;
  /// What stands for each input of the piecewise model in a regime. The side of a surface that is slid on is its share.
  std::vector<Expr> inputs(const Regime& regime) const;
  std::vector<Expr> specialise(std::span<const Expr> formulas, std::span<const Expr> inputs) const;

  Model model_;
  Piecewise piecewise_;
  std::vector<FreeParameter> parameters_;
  const std::atomic<bool>* stop_;
  Index states_;
  std::unique_ptr<Graph> graph_ = std::make_unique<Graph>();
  std::vector<Expr> cell_, dependent_;
  std::vector<std::optional<Expr>> per_capita_;
  std::vector<bool> jumps_in_proportion_;
  Tape cell_tape_, requirements_;
  Smooth forcing_period_;
  bool forced_ = false;
  std::vector<Vector> turns_;
  std::vector<double> typical_, half_turns_;
  mutable std::shared_ptr<const Integration> integration_;
  mutable std::map<Regime, Region> regions_;
  mutable std::map<std::pair<std::vector<Index>, Charts>, Smooth> jumps_;
  mutable std::map<Charts, Tape> state_tapes_;
};

}  // namespace regimap::continuation
