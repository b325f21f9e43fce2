// Watches an orbit's returns to a section, and proposes a lap when it comes back to where it has been.
//
// Each return is compared with one earlier return, the anchor, which is renewed after 1, 2, 4... returns (Brent's
// method of finding cycles). A lap of any length is therefore found within a few times that length.
#pragma once

#include "analysis/attractors/return_map.hpp"

namespace regimap {

/// What a window of the orbit has shown.
struct Window {
  Extent extent;
  Numbers start;  ///< the state at its start
  States engaged;
  std::int64_t switches = 0;  ///< the orbit's, at its start
};

class Recurrence {
 public:
  explicit Recurrence(Inquiry& inquiry) : inquiry_(inquiry) { lap_.passive = ~States(); }

  /// Keeps the section if it has served in `window`, which ends at `orbit`, or else chooses another. A positive
  /// `period` makes it stroboscopic. In a `chaotic` orbit only the next few returns are watched.
  void review(const Orbit& orbit, const Window& window, double period, bool chaotic);
  void forget() { watch_.reset(); }

  void aim(Leg& leg) const;
  bool has_returned(const Leg& leg, const Orbit& orbit, Halt halt);

  /// At a return: the laps that are worth a check, the likelier first. `near` is a share of the extent, and
  /// `stretching` is the logarithm of the orbit's tangent, if it has one.
  std::vector<Lap> propose(const Orbit& orbit, double near, double stretching);
  const Orbit& anchor() const { return *anchor_; }
  /// The accumulators that its laps do not ask to come back.
  const States& passive() const { return lap_.passive; }
  /// A young orbit with events may be closing in on a corner, and must be caught before errors kick it about there.
  bool is_hurried(const Orbit& orbit) const;
  /// After the checks at a return. With `closed`, no more laps are proposed for this anchor.
  void pass(const Orbit& orbit, double stretching, bool closed);

  /// They are not proposed to vanish again until `orbit` is twice as old. Each of their troughs would else cost a
  /// check, and leave none for the lap that spans it.
  void note_invaders(const States& invaders, const Orbit& orbit);

 private:
  std::optional<CrossSection> choose_section(const Orbit& orbit, const Window& window);
  Face negligible_fallers(const Orbit& orbit, const LocalField& field, Face falling) const;
  void set_anchor(const Orbit& orbit, double stretching);

  Inquiry& inquiry_;
  std::optional<ReturnWatch> watch_;
  Lap lap_;           ///< from the anchor to the present, with no face
  States constant_;   ///< states that did not change in the last window
  States narrow_;     ///< those, and states that hardly changed beside the others
  States avoided_;    ///< states on whose sections the orbit has failed to return
  States given_way_;  ///< species that have been avoided for being species
  std::optional<Orbit> anchor_;
  double anchor_stretching_ = 0;
  std::array<double, 2> closest_{};  ///< of the laps proposed for this anchor, without and with a face
  int renewal_ = 1, returns_in_window_ = 0, allowed_returns_ = 0;
  States invaders_;
  std::int64_t invaders_until_ = 0;  ///< in Orbit::steps
};

}  // namespace regimap
