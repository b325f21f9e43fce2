// Follows one orbit in ever longer windows, and between them proposes where it is going, until a check agrees.
#pragma once

#include "analysis/search/effort.hpp"
#include "analysis/search/long_run.hpp"
#include "analysis/search/recurrence.hpp"
#include "analysis/search/rest_search.hpp"
#include "analysis/solver.hpp"

namespace regimap {

/// Short cuts are taken by a *scout*, a copy that then stands for the orbit. The orbit itself stays where the scout
/// left it, and is taken up again if the scout meets something that depends on the true time or the exact way there.
/// When the checks are asked does not depend on the horizon, so a longer one finds whatever a shorter one does.
class Search {
 public:
  /// `pattern` has the observer and the event log, which see the orbit but no scout.
  Search(Inquiry& inquiry, const RunOptions& options, Orbit& orbit, const Leg& pattern);

  /// Its result is not used.
  Task<bool> run();
  const Finding& finding() const { return finding_; }
  /// Whether the search has ended because the integrator's errors lead the orbit, and a tighter tolerance may help.
  bool is_misled() const {
    return (misled_ || inquiry_.sticks_by_chance) && inquiry_.tolerance() > threshold::kTightTolerance;
  }
  /// The orbit or its scout, whichever got further.
  const Orbit& furthest() const { return *current_; }

 private:
  // search.cpp: the windows, and the scout.
  std::int64_t age() const { return (current_->steps - first_step_) / inquiry_.stride(); }
  Leg next_leg(std::int64_t last_step, double until) const;
  Task<Halt> follow_window();
  bool has_crept() const;
  void open_window();
  Task<Halt> watch_window(std::int64_t last_step, double until);
  void record(const Statistics& statistics);
  void take_stock();
  void review_section();
  void drop_long_run();
  void start_afresh();
  void send_scout(const Orbit& ahead);
  void skip_to(const Orbit& ahead);
  bool recall_scout();
  bool accepts(Halt halt);

  // proposals.cpp: what is put to the checks. Each returns true if it has ended the window.
  bool may_still_grow();
  bool look_for_rest(bool after_zeno);
  double affordable_distance() const;
  Task<bool> examine_return();
  Task<bool> look_beyond_ceiling();
  bool is_winding_narrower() const;
  Task<bool> look_along_winding();
  bool look_for_corner(std::int64_t events);
  Task<bool> look_for_ring();
  bool look_for_forgetting();
  Task<bool> look_for_torus();
  Task<bool> look_for_chaos();
  Task<bool> confirm_chaos(std::span<const RunBlock> blocks, Face face);
  bool take(Finding&& finding);

  // horizon.cpp: when to stop, and why.
  bool reaches_horizon();
  bool is_exhausted() const;
  Reason reason_to_give_up() const;

  Inquiry& inquiry_;
  const RunOptions& options_;
  Orbit& orbit_;
  const Leg& pattern_;
  std::optional<Orbit> scout_;
  Orbit* current_;
  Finding finding_;
  Reason doubt_ = Reason::none;  ///< why a check last refused, if that says more than "not yet"
  double lyapunov_ = kNaN;

  Recurrence recurrence_;
  Window window_;
  SurfaceSet followed_;  ///< surfaces whose guards the windows record
  std::optional<LongRun> long_run_;
  PowerLaws power_laws_;
  Numbers first_scales_;
  Numbers own_peaks_;  ///< of the orbit itself, while a scout is out

  // The budget.
  std::int64_t first_step_, last_step_, window_steps_ = effort::kFirstWindow;
  std::int64_t free_switches_;        ///< from before the start, or from skipped laps
  std::int64_t fruitless_steps_ = 0;  ///< of shooting and leaps that led nowhere
  double horizon_;                    ///< a time
  double first_length_ = 0;           ///< the mean of the first steps
  double step_length_ = kNaN;         ///< the mean in the window before the last
  std::int64_t window_start_ = 0;     ///< Orbit::steps at the start of the last
  bool past_horizon_ = false;

  // What has been seen and tried.
  bool promising_ = false, moved_ = false, interrupted_ = false, may_leap_ = true, misled_ = false;
  bool turned_back_ = false;    ///< an escape has been refused
  bool looks_chaotic_ = false;  ///< by what the last window did to the tangent
  int windows_ = 0, leaps_ = 0, refused_laps_ = 0, growing_windows_ = 0;
  int forced_windows_ = 0;  ///< for how many more the orbit is taken to be forced
  double leapt_time_ = 0, leapt_size_ = 0, stuck_since_ = kNaN;
  double opening_stretching_ = 0;  ///< the long run's, at the start of the window
  double last_size_ = kInfinity;   ///< the largest state when rest was last looked for
  double widest_ = 0;              ///< of the eventful windows, in units
  double tried_width_ = kInfinity, tried_depth_ = effort::kFirstTrough / 2, disagreement_ = kNaN;
  std::int64_t tried_switches_ = 0, leapt_age_ = 0;
  std::int64_t torus_age_ = 0;  ///< the age at which an orbit was last seen not to be on a torus
  States brisk_, awaited_;      ///< as in Leaps: of the present scout, and those that have come back on an earlier one
  Face ghosts_;                 ///< of a chaotic scout
  std::vector<Rate> felt_;      ///< their rates on the orbit itself
};

}  // namespace regimap
