// The ways in which an orbit can move between events, as formulas.
#pragma once

#include "engine/model/piecewise.hpp"

namespace regimap {

/// Free motion in any region and mode, or sliding on one surface.
struct Motion {
  std::size_t surface = 0;
  int order = 0;  ///< of the sliding; 0 if free
  std::vector<Expr> field;
  std::vector<Expr> constraints;
  bool exact = false;  ///< as in Sliding

  /// What can end a step, by reaching zero: the surfaces; then the two ends of sliding, towards the sides 1 and -1;
  /// then, for each lattice surface, the distance to the next level.
  std::vector<Expr> guards;
  std::vector<Expr> sizes;  ///< the scale of each guard's rounding error
  std::vector<Expr> watch;  ///< per guard, a Watch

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

/// Free motion first, then every sliding motion that the model allows.
std::vector<Motion> make_motions(const Piecewise& piecewise);

}  // namespace regimap
