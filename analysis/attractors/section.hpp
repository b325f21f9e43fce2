// Poincaré sections: the places at which an orbit is compared with its own past.
#pragma once

#include <numbers>

#include "engine/orbit/leg.hpp"

namespace regimap {

/// Where a section cuts a range or a period. It is irrational, so that no symmetry puts an event there too.
inline constexpr double kSectionCut = std::numbers::sqrt2 - 1;

/// A level of one state, or else one phase of a periodic forcing.
struct CrossSection {
  bool stroboscopic() const { return period > 0; }

  double period = 0;
  std::size_t state = 0;
  double level = 0;      ///< in working coordinates; or the time of some return
  double direction = 0;  ///< in which a return crosses the level; 0 leaves it to the first crossing
  double turn = 0;       ///< for an angle that winds, what it gains from one return to the next
};

/// Halts the legs of one orbit at its returns.
class ReturnWatch {
 public:
  /// With `on_section`, the orbit is at a return now.
  ReturnWatch(const CrossSection& section, const Orbit& orbit, bool on_section);

  const CrossSection& section() const { return section_; }
  /// `leg` refers to the watch from then on.
  void aim(Leg& leg) const;
  /// To be called after each leg that was aimed. True if it ended at a return.
  bool has_returned(const Leg& leg, const Orbit& orbit, Halt halt);

 private:
  CrossSection section_;
  PoincareSection plane_;
  double side_ = 1;
  double first_time_ = 0, returns_ = 1;  ///< counted, so that no rounding error adds up in the times
};

}  // namespace regimap
