// The ways in which an orbit can move between events, as formulas.
#pragma once

#include "engine/model/piecewise.hpp"

namespace regimap {

struct Recipe;

/// Within one step, `sign * quantity` may rise by no more than `allowance`, which is judged at the step's start.
struct Limit {
  Expr quantity, sign, allowance;
  bool root = false;  ///< the quantity is a root, through whose zero only a series would go unawares
};

/// Free motion in any region and mode; or sliding, or sticking, on some surfaces.
struct Motion {
  /// Of all its formulas. A motion that was built late has its own, which nobody may extend.
  std::shared_ptr<Graph> graph;
  std::vector<std::size_t> held;         ///< the surfaces that it keeps to
  std::vector<std::size_t> named;        ///< enough of them to imply the rest
  std::size_t surface = 0;               ///< the first of those
  int order = 0;                         ///< 0 if free, 2 for the mean motion of tight winding, else 1
  bool sticks = false;                   ///< an impacting part lies on one of the surfaces
  std::shared_ptr<const Recipe> recipe;  ///< empty if free, or sliding on one surface
  std::vector<Expr> field;
  std::vector<Expr> constraints;
  /// Per constraint, a direction in which switches or impacts push the state; empty if they act through its rate.
  std::vector<std::vector<Expr>> steering;
  bool exact = false;  ///< as in Sliding

  /// What can end a step, by reaching zero: the surfaces; then two ends of sliding, which on one surface lead to the
  /// sides 1 and -1; then, for each lattice surface, the distance to the next level; then any further ends.
  std::vector<Expr> guards;
  std::vector<Expr> sizes;         ///< the scale of each guard's rounding error
  std::vector<Expr> watch;         ///< per guard, a Watch
  std::vector<Expr> orientations;  ///< per guard, the sign that it must keep, or 0 if it cannot end the motion
  std::vector<Limit> limits;

  std::vector<Expr> due;  ///< per transition: its condition holds, and it applies in this mode
  Expr preserved;
  Expr clocked;  ///< the field, or a watched guard, depends on time other than by a steady drift
};

/// Why a guard matters in the present region and mode.
enum Watch : std::uint8_t { kIgnored, kForConditions, kForField };

/// Motions read one input per state beyond Piecewise's: the size below which that state's error counts as absolute.
inline std::size_t scale_input(const Piecewise& piecewise, std::size_t state) {
  return piecewise.input_count() + state;
}

/// The scales of rounding error in formulas of `piecewise`. Only a formula that is zero whatever the state has size 0.
std::vector<Expr> sizes_of(const Piecewise& piecewise, std::span<const Expr> formulas);

/// Whether `formula` changes at a constant rate, perhaps zero, with `input`.
bool is_affine_in(const Piecewise& piecewise, Expr formula, std::size_t input);

/// The same model in a new graph, with nodes in an order that depends on `piecewise` alone.
Piecewise in_new_graph(const Piecewise& piecewise);

/// The orders of the sliding that a surface allows.
struct Slidable {
  bool first = false, second = false;
  /// The formulas have conditions that count only on the surface itself, as static friction has at v == 0.
  bool grips = false;
};
std::vector<Slidable> find_slidable(const Piecewise& piecewise);

/// How many ends of sliding every motion of a model has room for.
std::size_t count_ends(const Piecewise& piecewise, std::span<const Slidable> slidable);

Motion free_motion(const Piecewise& piecewise, std::size_t ends);
Motion sliding_motion(const Piecewise& piecewise, std::size_t ends, std::size_t surface, int order);

/// Adds the guards and the conditions to a motion that has its field. It lasts while all `pressures` are positive.
void complete_motion(const Piecewise& piecewise, std::size_t ends, std::span<const Expr> pressures, Motion& motion);

}  // namespace regimap
