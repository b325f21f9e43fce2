// A model with its surfaces made explicit: smooth formulas of the state, once the mode and the sides are given.
#pragma once

#include "engine/model/model.hpp"

namespace regimap {

/// The zero set of `guard`. A guard may read the sides of earlier surfaces.
struct Surface {
  std::string name;  ///< the guard in the user's words
  Expr guard;
  bool discontinuous = false;  ///< the field may jump here; false for the kinks of abs, min, max and clamp
  bool lattice = false;        ///< from floor or mod: the guard is a quantity less its nearest integer, the level
  /// For a lattice of the knots of a data table, its key. The guard is the table's argument less the level's knot.
  std::optional<double> knots;
  Expr to_next_level;                   ///< for a lattice: positive until the orbit reaches the next level on its side
  std::optional<std::size_t> floor_of;  ///< the species that is zero here
  std::optional<std::size_t> threshold_of;  ///< the species that is at the extinction threshold here

  /// For a lattice: the level nearest an orbit whose guard has this `value` at `level`. That is kept until another is
  /// clearly nearer.
  double nearest_level(double level, double value) const;
};

struct PiecewiseOptions {
  /// Carry as its logarithm every species that is a factor of its own equation, and give the others a floor at zero.
  bool logarithms = false;
  /// If positive, give every species a surface at this value.
  double extinction_threshold = 0;
  /// With `logarithms`, also use what holds of the model's default cell but not of every cell: that a share starts
  /// within its bounds, that the start is on an invariant simplex, that an exponent is at least 1.
  bool assume = false;
};

/// The logarithm that stands for an absent species. It is finite so that zero times it is zero.
inline constexpr double kAbsent = -1e300;
Expr logarithm_or_absent(Expr value);
/// log(value/(capacity - value)); kAbsent at 0, and -kAbsent at the capacity.
Expr logit_or_end(Expr value, double capacity);

/// Formulas read the model's inputs [parameters..., states..., t], then the mode, then a side and a level per surface.
/// A side is the sign of the guard just after the present instant: 1, -1, or 0 if the orbit stays on the surface.
struct Piecewise {
  std::shared_ptr<Graph> graph = std::make_shared<Graph>();
  std::size_t parameter_count = 0, state_count = 0, mode_count = 1;
  std::vector<bool> species, logarithmic;  ///< per state
  /// Per state: positive for a share, which stays between 0 and this capacity and is carried as its logit; else 0.
  std::vector<double> capacities;
  Expr assumed;  ///< the condition on a cell for these formulas to be the model's; 1 unless they `assume`
  /// Parameters without which some species would have no inflow, and might be a logarithm; in rising order.
  std::vector<std::size_t> sources;
  std::vector<Surface> surfaces;
  std::vector<Expr> field;  ///< the rate of each state, or of its logarithm or logit
  /// As in the model, but `when` reads sides. Resets give a state, or its logarithm, and define no surfaces.
  std::vector<Transition> transitions;
  std::optional<Expr> preserve;  ///< reads sides

  std::size_t state_input(std::size_t state) const { return parameter_count + state; }
  std::size_t time_input() const { return parameter_count + state_count; }
  std::size_t mode_input() const { return time_input() + 1; }
  std::size_t side_input(std::size_t surface) const { return mode_input() + 1 + 2 * surface; }
  std::size_t level_input(std::size_t surface) const { return side_input(surface) + 1; }
  std::size_t input_count() const { return side_input(surfaces.size()); }

  /// The `sources` that are zero in `cell`, for Model::zeros.
  std::vector<std::size_t> closed_sources(std::span<const double> cell) const;
  /// The time derivatives of `quantities` along `along`, which has one rate per state.
  std::vector<Expr> rates(std::span<const Expr> quantities, std::span<const Expr> along) const;
};

/// Finds the surfaces. Throws InputError if there are more than kMaxSurfaces.
Piecewise make_piecewise(const Model& model, const PiecewiseOptions& options = {});

/// Filippov's motion on one surface. Another surface that coincides with it has the side 2 or -2, by its orientation.
struct Sliding {
  std::vector<Expr> field;
  std::vector<Expr> constraints;  ///< zero while it lasts: the guard and, at second order, the guard's rate
  Expr from_above, from_below;    ///< how hard the field of each side presses on the surface; it ends when one is 0
  bool exact = false;             ///< a step keeps to the surface whatever its error
};

/// Order 1 is ordinary sliding. Order 2 is the mean motion of orbits that wind tightly round the line where both
/// fields are tangent to the surface.
Sliding make_sliding(const Piecewise& piecewise, std::size_t surface, int order = 1);

}  // namespace regimap
