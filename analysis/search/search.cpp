#include "analysis/search/search.hpp"

#include "analysis/attractors/autonomy.hpp"
#include "analysis/attractors/drift.hpp"
#include "analysis/attractors/halt.hpp"
#include "analysis/attractors/lost_digits.hpp"
#include "analysis/attractors/simplex.hpp"
#include "analysis/search/winding.hpp"
#include "engine/orbit/thresholds.hpp"

namespace regimap {
namespace {

/// The first window may last so many times as long as its first so many steps.
constexpr double kOpeningGrowth = 100;
constexpr std::int64_t kOpeningSteps = 1;
/// A state's scale follows its peak down only from this share on, so that most orbits keep theirs.
constexpr double kRescaledPeak = 1e-3;
/// And it is never below this share of the state's swings, or the digits of the time could not locate its zeros.
constexpr double kScaleOfSwing = 1e-9;
/// Each stretch of a long run ends after this many steps, before its tangent can overflow.
constexpr std::int64_t kLongestStretch = 256;
/// Only chaos takes its means from the windows, and chance leaves those far less certain than this.
constexpr double kRoughMeans = 1e-5;
/// Steps lengthen if their mean grows by this factor from one window to the next.
constexpr double kLengthening = 2;
/// An orbit counts as forced for this many windows after its inputs were last seen to vary.
constexpr int kForcedWindows = 2;

}  // namespace

Search::Search(Inquiry& inquiry, const RunOptions& options, Orbit& orbit, const Leg& pattern)
    : inquiry_(inquiry),
      options_(options),
      orbit_(orbit),
      pattern_(pattern),
      current_(&orbit),
      recurrence_(inquiry),
      first_step_(orbit.steps),
      last_step_(orbit.steps + options.max_steps * inquiry.stride()),
      free_switches_(orbit.switches),
      horizon_(orbit.t() + options.t_max.value_or(kInfinity)) {}

Task<bool> Search::run() {
  if (orbit_.steps > 0) {
    take_stock();
    if (look_for_rest(orbit_.t_zeno >= 0) && finding_) co_return true;
  }
  Halt halt = Halt::out_of_steps;
  for (;; ++windows_) {
    moved_ = false;
    const std::int64_t switches = current_->switches;
    halt = co_await follow_window();
    if (halt == Halt::escaped && !co_await look_beyond_ceiling()) halt = Halt::out_of_steps;
    if (!finding_ && (is_final(halt) || halt == Halt::lost)) finding_ = check_halt(*current_, halt);
    // After a stay so long that time has no digits left for an ordinary step, the field is not at fault.
    const bool stalled = halt == Halt::step_underflow || (halt == Halt::chattering && current_->switches == switches);
    if (stalled && first_length_ > 0 && kTimeResolution * current_->t() > first_length_)
      finding_.reason = Reason::marginal_stability;

    if (!finding_ && finding_.reason == Reason::none) {
      take_stock();
      bool ended = look_for_rest(halt == Halt::zeno) || moved_;
      if (!ended && is_winding_narrower()) ended = co_await look_along_winding();
      if (!ended) ended = look_for_corner(current_->switches - switches);
      if (!ended && age() > effort::kPatience) ended = co_await look_for_ring();
      if (!ended && long_run_) ended = look_for_forgetting();
      if (!ended && long_run_) ended = co_await look_for_torus();
      if (!finding_ && !is_misled() && reaches_horizon()) {
        const bool chaotic = co_await look_for_chaos();
        if (!chaotic && is_exhausted()) finding_.reason = reason_to_give_up();
      }
    }
    if (accepts(halt)) break;
    if (moved_ || windows_ == 0) continue;
    window_steps_ += promising_ && age() < effort::kPatience ? window_steps_ / 4 : window_steps_;
    window_steps_ = std::min({window_steps_, std::max(effort::kLongWindow, age() / 4), age() + effort::kFirstWindow});
  }
  // The check for rest, which takes no steps of its own, allows for rounding itself.
  const bool doubtful = finding_ ? inquiry_.spent > 0 || long_run_ : !is_final(halt);
  if (!current_->drowned.empty() || (doubtful && has_lost_digits(*current_, finding_, first_length_)))
    finding_ = refusal(Reason::lost_digits);
  if (std::isnan(finding_.lyapunov) && !finding_) finding_.lyapunov = lyapunov_;
  if (is_final(halt) && !finding_.witness && !finding_.mean.empty()) inquiry_.attach_witness(finding_, *current_, 0);
  co_return true;
}

Leg Search::next_leg(std::int64_t last_step, double until) const {
  Leg leg = inquiry_.leg(*current_, 0);
  leg.until = std::min({leg.until, until, horizon_});
  leg.last_step = std::min(last_step, last_step_);
  leg.ceiling = ceiling_of(inquiry_, *current_);
  leg.halt_when_lost = options_.stop_when_lost;
  leg.pause_at_rest = true;
  if (!scout_) {
    leg.observer = pattern_.observer;
    leg.events = pattern_.events;
  }
  return leg;
}

Task<Halt> Search::follow_window() {
  const double start = current_->t();
  const std::int64_t last_step = current_->steps + window_steps_ * inquiry_.stride();
  const double until = start > 0 ? effort::kTimeGrowth * start : kInfinity;
  if (first_length_ > 0 && !(promising_ && age() < effort::kPatience))
    co_return co_await watch_window(last_step, until);
  // The first steps show the time scale, without which an orbit that has stopped would leap to any time at all.
  Leg leg = next_leg(start > 0 ? last_step : current_->steps + kOpeningSteps * inquiry_.stride(), until);
  Halt halt = co_await inquiry_.request().follow(*current_, leg);
  if (!(start > 0) && halt == Halt::out_of_steps) {
    leg = next_leg(last_step, current_->t() > 0 ? kOpeningGrowth * current_->t() : until);
    halt = co_await inquiry_.request().follow(*current_, leg);
  }
  if (first_length_ == 0)
    first_length_ = (current_->t() - start) / static_cast<double>(std::max<std::int64_t>(age(), 1));
  window_.extent.duration = 0;
  recurrence_.forget();
  co_return halt;
}

/// Whether a long window has passed without an event, and without any state turning back or going round.
bool Search::has_crept() const {
  const Orbit& orbit = *current_;
  if (window_.extent.empty() || window_.extent.clocked || orbit.switches != window_.switches ||
      orbit.steps - window_start_ < effort::kLongRun * inquiry_.stride())
    return false;
  for (const std::size_t i : inquiry_.angles())
    if (window_.extent.range(i) > inquiry_.period_of(i)) return false;
  for (std::size_t i = 0; i < orbit.system().states; ++i)
    if (window_.extent.range(i) > std::abs(orbit.state()[i] - window_.start[i]) + inquiry_.noise() * orbit.unit(i))
      return false;
  return true;
}

void Search::open_window() {
  Orbit& orbit = *current_;
  // While its steps lengthen, or it only creeps, the orbit is still settling, and a tangent would keep them short.
  const double step_length = window_.extent.duration / static_cast<double>(orbit.steps - window_start_);
  const bool crept = has_crept();
  const bool settling = step_length > kLengthening * std::exchange(step_length_, step_length) || crept;
  if (crept) drop_long_run();
  window_start_ = orbit.steps;
  // A species that starts from zero makes the very first steps far too short to stand for the model.
  if (age() < effort::kFirstWindow && step_length > first_length_) first_length_ = step_length;
  const double stretching = long_run_ ? long_run_->stretching(orbit) : 0;
  looks_chaotic_ = stretching - std::exchange(opening_stretching_, stretching) > effort::kChaoticWindow;
  if (!long_run_ && age() >= effort::kLongRun && !settling) long_run_.emplace(inquiry_, orbit, ghosts_.members);
  review_section();
  window_ = {{}, Numbers(orbit.state(), orbit.state() + orbit.system().states), {}, orbit.switches};
}

Task<Halt> Search::watch_window(std::int64_t last_step, double until) {
  Orbit& orbit = *current_;
  // What a Zeno point or a pause has cut short shows too little of the orbit, so it is taken up again.
  if (!interrupted_ || window_.extent.empty() || orbit.steps - window_start_ >= window_steps_ * inquiry_.stride() / 2)
    open_window();
  Halt halt = Halt::out_of_steps;
  for (bool goes_on = true; goes_on;) {
    Statistics statistics(orbit, followed_);
    statistics.mean_tolerance = kRoughMeans;
    if (looks_chaotic_) statistics.scrutiny = Scrutiny::sampled;
    const std::int64_t end =
        long_run_ ? std::min({last_step, long_run_->block_end(), orbit.steps + kLongestStretch * inquiry_.stride()})
                  : last_step;
    for (bool returned = true; returned;) {
      Leg leg = next_leg(std::max(end, orbit.steps + 1), until);
      leg.statistics = &statistics;
      recurrence_.aim(leg);
      halt = co_await inquiry_.request().follow(orbit, leg);
      const bool at_return = recurrence_.has_returned(leg, orbit, halt);
      if (at_return && co_await examine_return()) co_return Halt::out_of_steps;
      returned = (at_return || halt == Halt::returned) && orbit.steps < end && !is_winding_narrower();
      if (at_return) halt = Halt::returned;
    }
    record(statistics);
    goes_on = (halt == Halt::returned || (halt == Halt::out_of_steps && orbit.steps >= end)) &&
              orbit.steps < std::min(last_step, last_step_) && !is_winding_narrower();
  }
  interrupted_ = halt == Halt::zeno || (halt == Halt::out_of_steps && orbit.steps < last_step);
  co_return halt;
}

void Search::record(const Statistics& statistics) {
  Orbit& orbit = *current_;
  const Extent extent(orbit.system(), statistics, followed_);
  if (extent.empty()) return;
  for (std::size_t i = 0; i < orbit.system().states; ++i) {
    inquiry_.note(orbit.system(), i, extent.low[i]);
    inquiry_.note(orbit.system(), i, extent.high[i]);
  }
  window_.extent.add(extent);
  window_.engaged |= orbit.engaged;
  if (long_run_) long_run_->add(orbit, extent, orbit.engaged, forced_windows_ == 0);
  orbit.engaged = {};
}

/// Chooses between a stroboscopic section and a level of a state, and which guards the next window records.
void Search::review_section() {
  Orbit& orbit = *current_;
  const System& system = orbit.system();
  orbit.probe();
  window_.engaged |= orbit.engaged;
  forced_windows_ = inputs_have_faded(inquiry_, orbit, true) ? std::max(forced_windows_ - 1, 0) : kForcedWindows;
  double period = forced_windows_ > 0 ? inquiry_.forcing().period.value_or(0) : 0;
  for (std::size_t s = 0; s < system.surfaces; ++s) {
    const bool schedule = system.timed[s] && !(system.guard_reads[s] & system.accumulators & window_.engaged).empty();
    if (schedule) forced_windows_ = kForcedWindows;
    // Just after an event that sets the time of the next, the guard stands at the interval between them.
    if (schedule && period == 0 && followed_[s] && !window_.extent.empty())
      period = window_.extent.most_clearance[s] / std::abs(drift_of(orbit, s, {}, {}, 1));
    followed_[s] = schedule || (long_run_ && (system.piecewise.preserve || drifts(system, s, system.accumulators)));
  }
  recurrence_.review(orbit, window_, period > 0 && period < kInfinity ? period : 0, looks_chaotic_);
}

/// Notes the states' sizes, and lets the integrator's scale of each follow them.
void Search::take_stock() {
  Orbit& orbit = *current_;
  const System& system = orbit.system();
  for (std::size_t i = 0; i < system.states; ++i) inquiry_.note(system, i, orbit.state()[i]);
  if (age() > effort::kPatience) inquiry_.defers_sums = false;
  if (windows_ > 1) inquiry_.dwindling = power_laws_.update(inquiry_, orbit, orbit.t() + leapt_time_);
  // A state that is held may show nothing but the rounding error of its surface.
  for (const std::size_t i : States::first(system.states) - system.species - system.logits - held_states(orbit)) {
    const double first = first_scales_.empty() ? orbit.scale(i) : first_scales_[i], peak = inquiry_.peak(i);
    const double swing = window_.extent.empty() ? 0 : kScaleOfSwing * window_.extent.range(i);
    if (!(peak > 0 && peak < kRescaledPeak * first) && first == orbit.scale(i) && !(swing > first)) continue;
    if (first_scales_.empty()) first_scales_ = Numbers(&orbit.scale(0), &orbit.scale(0) + system.states);
    // A state that is nothing but the rounding error of its rate must not be resolved.
    const LocalField field(orbit);
    orbit.scale(i) = std::min(first, std::max(peak, threshold::kArrival * field.rate_size(i) * first_length_));
    orbit.scale(i) = std::max(orbit.scale(i), swing);
  }
}

void Search::drop_long_run() {
  current_->tangents = {};
  long_run_.reset();
  opening_stretching_ = 0;
}

/// What has been seen of the orbit says little once it has been moved.
void Search::start_afresh() {
  drop_long_run();
  recurrence_.forget();
  window_.extent = {};
  moved_ = true;
}

void Search::send_scout(const Orbit& ahead) {
  const double t = current_->t();
  if (own_peaks_.empty()) own_peaks_ = inquiry_.peaks();
  scout_ = ahead;
  current_ = &*scout_;
  horizon_ += ahead.t() - t;
  start_afresh();
}

void Search::skip_to(const Orbit& ahead) {
  horizon_ += ahead.t() - current_->t();
  free_switches_ += ahead.switches - current_->switches;
  *current_ = ahead;
  current_->history.origin = ahead.t();
  start_afresh();
}

bool Search::recall_scout() {
  // Until it leaps, a scout is the orbit itself.
  if (leaps_ == 0) return false;
  inquiry_.spent += scout_->steps - orbit_.steps;
  // Chaos must last as long on the orbit itself.
  if (past_horizon_ && !options_.t_max && finding_.attractor == Attractor::aperiodic) past_horizon_ = false;
  if (past_horizon_) last_step_ -= scout_->steps - orbit_.steps;
  inquiry_.restore_peaks(std::exchange(own_peaks_, {}));
  inquiry_.spiral = 0;
  *scout_ = orbit_;
  if (!past_horizon_) scout_.reset();
  current_ = scout_ ? &*scout_ : &orbit_;
  start_afresh();
  finding_ = {};
  power_laws_ = {};
  inquiry_.dwindling = {};
  may_leap_ = false;
  torus_age_ = 0;
  disagreement_ = kNaN;
  leaps_ = 0;
  leapt_time_ = 0;
  brisk_ = {};
  ghosts_ = {};
  return true;
}

/// Whether the search ends with what it has. What a scout has leapt to must not depend on the way there.
bool Search::accepts(Halt halt) {
  if (is_misled()) return true;
  if (has_left_its_simplex(inquiry_, *current_)) finding_ = refusal(Reason::repelling);

  if (leaps_ > 0) {
    const bool failed = is_final(halt) && !finding_, first_breach = orbit_.breaches == 0 && scout_->breaches > 0;
    if (finding_ && !finding_.isolated && finding_.attractor != Attractor::aperiodic)
      doubt_ = Reason::marginal_stability;
    const bool chaotic = !finding_ && long_run_ && long_run_->stretching(*current_) > effort::kChaoticScout;
    if (failed || first_breach || chaotic || !finding_.isolated || (leaps_ >= effort::kMostLeaps && !finding_))
      return !recall_scout();
    // The phase at which a species comes back may choose among attractors.
    if (const States returned = brisk_ - finding_.vanishing; finding_ && !returned.empty()) {
      awaited_ |= returned;
      recall_scout();
      may_leap_ = true;
      return false;
    }
    // Accumulators have not been carried over the leaps.
    for (const std::size_t i :
         inquiry_.passive(orbit_.system(), window_.engaged | scout_->engaged) & recurrence_.passive())
      for (Numbers* values : {&finding_.min, &finding_.max, &finding_.mean})
        if (!values->empty()) (*values)[i] = kNaN;
  }
  return finding_ || finding_.reason != Reason::none;
}

}  // namespace regimap
