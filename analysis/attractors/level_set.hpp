// The set that an orbit cannot leave: the surfaces on which it slides, and the levels of its conserved sums. Directions
// across it are trivial, and have no part in stability.
#pragma once

#include "analysis/attractors/inquiry.hpp"
#include "analysis/linear/matrix.hpp"
#include "engine/formula/interval.hpp"

namespace regimap {

/// The level set near one point, among some of the states, in units.
struct Frame {
  Matrix normals;    ///< orthonormal rows
  Numbers offsets;   ///< how far the point is off the set, along each normal
  Matrix readings;   ///< per constraint: its value, then its gradient by all the states
  Matrix weighting;  ///< per normal, the multiple of each constraint that it is made of

  /// Orthonormal rows that span the directions within the set.
  Matrix tangents() const;
};

class LevelSet {
 public:
  /// The one through `orbit`. Sums count only in combinations that leave out the `passive` states.
  LevelSet(Inquiry& inquiry, const Orbit& orbit, const States& passive);

  std::size_t size() const { return surfaces_->size() + sums_.rows(); }
  /// `inputs` are those of an orbit's tapes, and `units` has one entry for each state of the model.
  Frame frame(const double* inputs, const States& among, const Numbers& units) const;
  /// Encloses one row of Frame::readings over a box of inputs.
  void bound(std::size_t constraint, const Interval* box, std::vector<Interval>& reading) const;
  /// Moves the states `among` the shortest way back onto the set.
  void restore(Orbit& orbit, const States& among, const Numbers& units) const;
  /// Takes what leads off the set out of the orbit's tangents, likewise.
  void project(Orbit& orbit, const States& among, const Numbers& units) const;

 private:
  void eliminate(std::size_t state);
  Matrix read(const double* inputs) const;

  const System* system_;
  const std::vector<LazyTape>* surfaces_;
  Matrix sums_;  ///< per sum: minus its total, then its weights
};

}  // namespace regimap
