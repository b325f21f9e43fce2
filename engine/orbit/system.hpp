// A model made ready to integrate: everything that orbits need, as tapes. Read-only once its kernel is attached.
#pragma once

#include <bitset>
#include <cmath>

#include "engine/formula/special.hpp"
#include "engine/formula/tape.hpp"
#include "engine/model/motion.hpp"
#include "engine/states.hpp"

namespace regimap {

/// A set of transitions or of lanes, one bit each.
using Bits = std::uint64_t;
constexpr bool has(Bits set, std::size_t index) { return ((set >> index) & 1U) != 0; }
constexpr Bits bit(std::size_t index) { return Bits{1} << index; }

/// Beyond the user's surfaces, a species can have a floor, the zero of its rate there, and a threshold.
inline constexpr std::size_t kMaxAllSurfaces = kMaxSurfaces + 3 * kMaxStates;
using SurfaceSet = std::bitset<kMaxAllSurfaces>;

/// Tangencies are settled by derivatives up to this order; a guard with none of them stays at zero.
inline constexpr int kJetOrder = 6;

/// Where things are among an orbit's numbers: the inputs of the tapes, then the outputs of the probe.
struct Places {
  static constexpr std::size_t kPerGuard = 5;

  std::size_t state = 0, time = 0, scale = 0;
  std::size_t field = 0;
  std::size_t readings = 0;  ///< per guard: its value, size, rate, the size of that, and its Watch
  std::size_t flags = 0;     ///< preserved, clocked, then whether each transition is due
  std::size_t end = 0;
};

struct MotionTapes {
  Tape probe;                 ///< in the layout of Places
  Tape field;                 ///< the field alone
  Tape linearise;             ///< the field, its sizes, its Jacobian by columns, then the guards and their sizes
  Tape jets;                  ///< per guard, kJetOrder Taylor coefficients from the first on; then their sizes
  std::vector<Tape> normals;  ///< per constraint, as in System::normals
};

/// Every input of an orbit's tapes at t = 0, before its sides are known, as formulas of the cell.
std::vector<Expr> starting_inputs(const Piecewise& piecewise, std::size_t mode);

struct System {
  /// `assume` is as in PiecewiseOptions; such a system serves only the cells that it fits().
  System(const Model& model, double extinction_threshold, bool assume = false);

  bool fits(std::span<const double> cell) const;

  /// The tapes that are worth compiling, with the first `motion_count` motions.
  std::vector<Tape*> hot_tapes(std::size_t motion_count);

  /// The capacity of a share; 1 for any other state.
  double whole(std::size_t i) const { return has(logits, i) ? piecewise.capacities[i] : 1; }
  /// A state as the user wrote it, from its working coordinate.
  double natural(std::size_t i, double working) const {
    if (has(logits, i)) return piecewise.capacities[i] * logistic(working);
    return has(logarithmic, i) ? (working < -750 ? 0 : std::exp(working)) : working;
  }

  Piecewise piecewise;
  std::vector<Motion> motions;
  std::vector<MotionTapes> tapes;     ///< per motion
  std::vector<Tape> normals;          ///< per surface: its guard, then the gradient by the states and by time
  std::vector<Tape> resets;           ///< per transition
  Expr admitted;                      ///< whether a cell meets the requirements
  Tape opening;                       ///< from starting_inputs()
  Tape admission;                     ///< of a cell: `admitted`, and the forcing period
  Tape assumption;                    ///< of a cell: Piecewise::assumed
  std::vector<std::size_t> lattices;  ///< the surfaces behind the last guards

  std::size_t states = 0, surfaces = 0, guards = 0, inputs = 0;
  Places places;
  std::size_t start_mode = 0;
  bool forced = false, has_thresholds = false;
  States species, logarithmic;
  /// Shares, carried as log(x/(capacity - x)). At kAbsent or -kAbsent they are exactly at an end, and stay there.
  States logits;
  States stretched;  ///< logarithms and logits: their unit is 1, and zero is infinitely far away
  /// States that nothing else depends on, except guards, and those in proportion to them.
  States accumulators;
  std::vector<States> guard_reads;  ///< per surface, the states in its guard
  SurfaceSet timed;                 ///< surfaces that move steadily with time
  double largest_number = 1;        ///< or reciprocal of one, in the equations
};

}  // namespace regimap
