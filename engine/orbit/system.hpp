// A model made ready to integrate: everything that orbits need, as tapes. Any number of threads may use it.
#pragma once

#include <bitset>
#include <cmath>

#include "engine/formula/special.hpp"
#include "engine/orbit/motion_tapes.hpp"
#include "engine/orbit/shelf.hpp"
#include "engine/states.hpp"

namespace regimap {

/// A set of transitions or of lanes, one bit each.
using Bits = std::uint64_t;
constexpr bool has(Bits set, std::size_t index) { return ((set >> index) & 1U) != 0; }
constexpr Bits bit(std::size_t index) { return Bits{1} << index; }

/// Beyond the user's surfaces, a species can have a floor, the zero of its rate there, and a threshold.
inline constexpr std::size_t kMaxAllSurfaces = kMaxSurfaces + 3 * kMaxStates;
using SurfaceSet = std::bitset<kMaxAllSurfaces>;

/// Where things are among an orbit's numbers: the inputs of the tapes, then the outputs of the probe.
struct Places {
  static constexpr std::size_t kPerGuard = 5;

  std::size_t state = 0, time = 0, scale = 0;
  std::size_t field = 0;
  std::size_t readings = 0;  ///< per guard: its value, size, rate, the size of that, and its Watch
  std::size_t flags = 0;     ///< preserved, clocked, then whether each transition is due
  std::size_t end = 0;
};

/// Every input of an orbit's tapes at t = 0, before its sides are known, as formulas of the cell.
std::vector<Expr> starting_inputs(const Piecewise& piecewise, std::size_t mode);

struct System {
  /// `assume` is as in PiecewiseOptions; such a system serves only the cells that it fits().
  System(const Model& model, double extinction_threshold, bool assume = false);
  ~System();

  bool fits(std::span<const double> cell) const;

  /// The number of a motion, which is built if it is new. The motion does not depend on which were built before it,
  /// but its number does.
  std::size_t motion_for(const Recipe& recipe) const;
  /// Likewise for sliding on one surface; 0 if it has none of that order.
  std::size_t sliding_on(std::size_t surface, int order) const;

  /// The guard for an end of sliding, and back.
  std::size_t end_guard(std::size_t end) const { return surfaces + end + (end < 2 ? 0 : lattices.size()); }
  std::size_t end_of(std::size_t guard) const {
    return guard - surfaces - (guard < surfaces + 2 ? 0 : lattices.size());
  }
  bool is_end(std::size_t guard) const { return guard >= surfaces && guard - surfaces - 2 >= lattices.size(); }

  /// The capacity of a share; 1 for any other state.
  double whole(std::size_t i) const { return has(logits, i) ? piecewise.capacities[i] : 1; }
  /// A state as the user wrote it, from its working coordinate.
  double natural(std::size_t i, double working) const {
    if (has(logits, i)) return piecewise.capacities[i] * logistic(working);
    return has(logarithmic, i) ? (working < -750 ? 0 : std::exp(working)) : working;
  }

  Piecewise piecewise;
  std::vector<Slidable> slidable;  ///< per surface
  /// Free motion comes first. Sliding on one surface is built at the start too, unless there are many surfaces.
  Shelf<Motion> motions;
  Shelf<MotionTapes> tapes;                ///< per motion
  std::vector<LazyTape> normals;           ///< per surface: its guard, then the gradient by the states and by time
  std::vector<Tape> resets;                ///< per transition
  std::vector<LazyTape> reset_variations;  ///< likewise; changes of the states and of time follow the orbit's inputs
  /// Per transition, whether an equality makes it due. After the orbit's inputs comes, per surface, whether the orbit
  /// is on it. Empty in a model without equalities.
  Tape meetings;
  Expr admitted;    ///< whether a cell meets the requirements
  Tape opening;     ///< from starting_inputs()
  Tape admission;   ///< of a cell: `admitted`, and the forcing period
  Tape assumption;  ///< of a cell: Piecewise::assumed
  /// Of a cell, per transition: whether it starts disarmed. Empty if every transition may fire at the start.
  Tape disarming;
  LazyTape gauge;                     ///< of a cell: the sizes of its rates and of their slopes, for check_scales()
  std::vector<std::size_t> lattices;  ///< the surfaces behind the guards for next levels

  std::size_t states = 0, surfaces = 0, ends = 0, guards = 0, inputs = 0;
  Places places;
  std::size_t start_mode = 0;
  bool forced = false, has_thresholds = false;
  bool field_reads_time = false;  ///< in any branch, or through any surface
  States species, logarithmic;
  /// Shares, carried as log(x/(capacity - x)). At kAbsent or -kAbsent they are exactly at an end, and stay there.
  States logits;
  States stretched;  ///< logarithms and logits: their unit is 1, and zero is infinitely far away
  /// States that nothing else depends on, except guards, and those in proportion to them.
  States accumulators;
  std::vector<States> guard_reads;      ///< per surface, the states in its guard
  std::vector<SurfaceSet> guard_sides;  ///< per surface, the earlier surfaces in its guard
  SurfaceSet timed;                     ///< surfaces that move steadily with time
  std::vector<SurfaceSet> triggers;     ///< per transition, the surfaces in its condition
  std::vector<SurfaceSet> impacts;      ///< those of them off which it makes the orbit bounce
  SurfaceSet reads_time;                ///< surfaces that move with time in any way
  double largest_number = 1;            ///< or reciprocal of one, in the equations
  std::vector<std::string> names;       ///< of the parameters, the states and time

 private:
  struct Workshop;
  std::unique_ptr<Workshop> workshop_;  ///< builds motions late
};

}  // namespace regimap
