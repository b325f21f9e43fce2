// Returns of an orbit to a section through one of its points, or to the same phase of its forcing.
#pragma once

#include "analysis/classify/finding.hpp"
#include "analysis/classify/local_field.hpp"

namespace regimap {

struct Circuit {
  /// Across the orbit at `anchor`, or stroboscopic if `forcing_period` is positive.
  Circuit(const Orbit& anchor, double forcing_period);

  bool stroboscopic() const { return period > 0; }
  /// Sets up `leg` to halt at the next return of `orbit`, and at crossings the other way.
  void aim(Leg& leg, const Orbit& orbit) const;
  bool is_return(const Leg& leg, Halt halt) const {
    return stroboscopic() ? halt == Halt::arrived : halt == Halt::returned && leg.section_side > 0;
  }
  /// The states that must come back: all but the fading species, and the accumulators whose guards `end` has not met.
  States recurrent(const Orbit& end) const { return living & ~fading & ~(end.system().accumulators & ~end.engaged); }
  /// The greatest difference in `states`, in units; infinite if the modes or motions differ.
  double distance(const Orbit& a, const Orbit& b, States states) const;

  /// Widens the spans by a crossing of the section in either direction.
  void note_crossing(const Orbit& anchor, const Orbit& orbit);

  PoincareSection section;
  double period = 0;
  Numbers units;
  States living = 0;  ///< every state but the absent logarithms
  States rare = 0;    ///< declining species that hardly affect the rest at the anchor, and have no part in the section

  // What has been seen of it:
  int returns = 0;                        ///< in one lap
  std::int64_t steps = 0;                 ///< likewise
  double rare_span = 0, common_span = 0;  ///< how far those species, and the other states, got from the anchor
  double extent = 0;                      ///< of the lap without its fading species, in units
  States fading = 0;                      ///< rare species that lost ground over the lap
  Numbers gains;                          ///< over the lap, in working coordinates
};

/// Takes `orbit` round one lap, at the tightest tolerance. False if it does not come back in about as many steps as
/// before. `*returns` shrinks to the number of returns after which it already closes, if that is fewer.
Task<bool> go_round(Pursuit& pursuit, const Circuit& circuit, Orbit& orbit, Observer* observer, int* returns = nullptr);

/// Makes an orbit whose state has been changed by hand fit to go on. False if it cannot.
bool resettle(Orbit& orbit);

}  // namespace regimap
