// Follows one orbit in ever longer legs, until a test between them establishes where it is going.
#pragma once

#include "analysis/classify/shooting.hpp"
#include "analysis/solver.hpp"

namespace regimap {

/// Slow changes are leapt over by a scout, a copy that then stands for the orbit. The orbit itself stays where the
/// scout left it, and is taken up again if the scout meets something whose true time matters.
class Classifier {
 public:
  /// `pattern` has the observer and the event log, which see the orbit but no scout. `horizon` is a time.
  Classifier(Pursuit& pursuit, const RunOptions& options, Orbit& orbit, const Leg& pattern, double horizon,
             double forcing_period);

  Task<Finding> run();
  /// The orbit or its scout, whichever got further.
  const Orbit& furthest() const { return *current_; }

 private:
  /// In Taylor steps: how long a near rest point is waited for, and when implicit steps, ten times as dear, may pay.
  static constexpr std::int64_t kPatience = 160, kFirstDrift = 1000;

  Leg next_leg(std::int64_t steps) const;
  bool exhausted() const;
  bool look_for_rest();
  bool look_for_corner(const Orbit& before);
  bool is_winding_narrower() const;
  Task<Halt> look_for_cycle();
  Task<Halt> move_off_event();
  Task<bool> examine_return(Circuit& circuit, const Orbit& anchor, std::array<double, 2>& tried);
  Task<bool> look_ahead(const Orbit& before);
  Task<bool> look_along_winding();
  Task<bool> give_up();
  void send_scout(const Orbit& ahead);
  void skip_to(const Orbit& ahead);
  bool recall_scout(Halt halt);

  Pursuit& pursuit_;
  const RunOptions& options_;
  Orbit& orbit_;
  const Leg& pattern_;
  double horizon_, forcing_period_;
  std::optional<Orbit> scout_;
  Orbit* current_;
  Finding finding_;

  std::int64_t first_step_, last_step_, stride_;
  int legs_ = 0, leaps_ = 0, legs_in_corner_ = 0;
  bool may_leap_ = true, promising_ = false, stiff_ = false, leapt_ = false, overtime_ = false;
  double stuck_since_ = kNaN, tried_width_ = kInfinity, event_rate_ = kInfinity;
  std::int64_t next_drift_, tried_switches_ = 0;
  std::int64_t free_switches_;  ///< from before the start, or from skipped laps
  States always_falling_ = 0;   ///< species that lost ground at each of many returns
};

}  // namespace regimap
