// What the rules at an event and the scalar integrators evaluate in one motion.
#pragma once

#include <array>

#include "engine/model/motion.hpp"
#include "engine/orbit/lazy_tape.hpp"

namespace regimap {

/// Tangencies are settled by derivatives up to this order; a guard with none of them stays at zero.
inline constexpr int kJetOrder = 6;

/// The Taylor coefficients of a guard along the motion, and their sizes.
class Jet {
 public:
  Jet(const LazyTape& tape, const double* inputs) { tape(inputs, numbers_.data()); }
  /// From order 1 on.
  double term(int order) const { return numbers_[order - 1]; }
  double size(int order) const { return numbers_[kJetOrder + order - 1]; }

 private:
  std::array<double, std::size_t{2} * kJetOrder> numbers_;
};

struct MotionTapes {
  /// `piecewise` is the model in the motion's graph, and `ends` are the numbers of the guards for the ends of sliding.
  MotionTapes(const Piecewise& piecewise, const Motion& motion, std::span<const std::size_t> ends);

  Tape probe;                     ///< in the layout of Places
  Tape field;                     ///< the field alone
  LazyTape linearise;             ///< the field, its sizes, its Jacobian by columns, then the guards and their sizes
  LazyTape enclosure;             ///< the same with zeros for the sizes, which interval bounds have no use for
  std::vector<LazyTape> jets;     ///< per guard, as in Jet
  std::vector<LazyTape> normals;  ///< per constraint, as from normal_tape()
  LazyTape end_normals;           ///< the same for each end of sliding, one after the other
  LazyTape steering;              ///< Motion::steering, with zeros for what is empty there
  LazyTape flow;                  ///< the field, the guards' rates, then the guards. A root of all but zero is zero
  LazyTape limits;                ///< per Limit: the quantity, its rate, its sign and its allowance. Roots may fall
  LazyTape variation;             ///< the Jacobian times a vector, whose entries follow the orbit's inputs
};

/// A guard, then its gradient by the states and by time.
LazyTape normal_tape(const Piecewise& piecewise, Expr guard);

/// The changes in `formulas`, from changes in the states and then in time, if `with_time`. Those follow the orbit's
/// inputs.
LazyTape variation_tape(const Piecewise& piecewise, std::vector<Expr> formulas, bool with_time);

}  // namespace regimap
