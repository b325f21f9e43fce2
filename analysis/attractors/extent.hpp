// The ranges and means of a stretch of an orbit, in a form that adds up.
#pragma once

#include "analysis/attractors/inquiry.hpp"
#include "engine/orbit/statistics.hpp"

namespace regimap {

struct Extent {
  Extent() = default;
  /// `statistics` must have followed the guards of `surfaces`.
  Extent(const System& system, const Statistics& statistics, const SurfaceSet& surfaces);

  bool empty() const { return !(duration > 0); }
  void add(const Extent& later);
  double range(std::size_t i) const { return high[i] - low[i]; }
  /// Writes the ranges, the means and the share of sliding. States that keep `drifting` have none.
  void describe(const System& system, const States& drifting, Finding& finding) const;

  Numbers low, high;  ///< per state, in working coordinates
  Numbers integral;   ///< of each state as the user wrote it
  /// Per surface, as in Statistics: the guard times the side on which the orbit kept, and that side.
  Numbers least_clearance, most_clearance, side;
  double duration = 0, sliding = 0;
  bool clocked = false;
};

/// The greatest range, in units, of a state that is not `exempt`.
double widest_range(const Inquiry& inquiry, const Orbit& orbit, const Extent& extent, const States& exempt = {});

}  // namespace regimap
