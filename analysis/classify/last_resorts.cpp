// What the classifier tries on orbits that neither rest nor close, and why it gives up on them.
#include "analysis/classify/classifier.hpp"
#include "analysis/classify/corner.hpp"
#include "analysis/classify/lyapunov.hpp"
#include "analysis/classify/slow_drift.hpp"
#include "analysis/classify/tally.hpp"
#include "analysis/classify/two_fold.hpp"

namespace regimap {
namespace {

/// A time limit from which on the user is taken to want an answer, not a short run.
constexpr double kGenerousTime = 1000;
/// In Taylor steps.
constexpr std::int64_t kOvertime = 3000, kLongestMeasurement = 100000;

}  // namespace

bool Classifier::is_winding_narrower() const {
  return is_winding(*current_) &&
         (current_->winding.width < 0.5 * tried_width_ || current_->switches > 4 * tried_switches_);
}

/// A spiral into a corner has ever more events and no Zeno limit. True once it has stayed very near for three legs.
bool Classifier::look_for_corner(const Orbit& before) {
  const Orbit& orbit = *current_;
  const double distance = orbit.switches >= before.switches + 4 ? distance_to_corner(orbit) : kInfinity;
  // Leaps bring the orbit nearer cheaply. Without them, each digit costs ten times the events.
  const double near = leapt_ ? 1e-5 : orbit.switches > 4000 ? 1e-3 : 0;
  legs_in_corner_ = distance < near ? legs_in_corner_ + 1 : 0;
  if (legs_in_corner_ < 3) return false;
  finding_ = describe_corner(orbit, 30 * near);
  if (distance > 1e-5) finding_ = Finding();
  if (!finding_) finding_.reason = Reason::two_surfaces;
  return true;
}

Task<bool> Classifier::look_along_winding() {
  const Orbit& orbit = *current_;
  tried_width_ = orbit.winding.width;
  tried_switches_ = orbit.switches;
  finding_ = co_await follow_mean_motion(pursuit_, orbit);
  if (finding_) co_return true;
  const std::optional<Orbit> mean = may_leap_ && tried_width_ < 1e-4 ? mean_orbit(orbit, 0) : std::nullopt;
  if (mean) send_scout(*mean);
  leapt_ = true;
  co_return false;
}

/// The dearer tests, for an orbit that is slow to settle. True if there is a finding, or a reason to stop.
Task<bool> Classifier::look_ahead(const Orbit& before) {
  const Orbit& orbit = *current_;
  const auto steps = static_cast<double>(orbit.steps - before.steps) / static_cast<double>(pursuit_.stride);
  const double elapsed = orbit.t() - before.t(), events = static_cast<double>(orbit.switches - before.switches);
  stiff_ = orbit.steps - first_step_ >= kFirstDrift * pursuit_.stride && events < steps / 100 &&
           is_stiff(orbit, elapsed / steps);
  if (stiff_ && orbit.steps >= next_drift_) {
    next_drift_ = 16 * orbit.steps;
    finding_ = follow_slow_drift(orbit, pursuit_.ceiling);
  }
  // At this rate the budget would take the orbit only a little further.
  if (!finding_ && stiff_ && 8 * (orbit.steps - first_step_) > last_step_ - first_step_ &&
      steps / elapsed * (horizon_ - orbit.t()) > 3 * static_cast<double>(options_.max_steps))
    finding_.reason = Reason::stiffness;
  // Switching that keeps getting faster would use up the budget long before the time limit.
  const double rate = events / elapsed, quickening = rate / std::exchange(event_rate_, rate);
  if (events > 1e4 && quickening > 1.2 && rate * (horizon_ - orbit.t()) > 3 * static_cast<double>(options_.max_steps))
    finding_.reason = Reason::chattering;
  co_return finding_ || finding_.reason != Reason::none;
}

Task<bool> Classifier::give_up() {
  const Orbit& orbit = *current_;
  const std::int64_t steps = orbit.steps - first_step_;
  const bool late = orbit.t() >= horizon_ || overtime_;
  // A slow clock can reach a generous time limit in a few laps. A scout goes on, for a few more.
  if (late && steps < kFirstDrift * pursuit_.stride && options_.duration() >= kGenerousTime && !overtime_) {
    if (orbit.system().motions[orbit.motion].order == 2) {
      finding_ = co_await slide_to_the_end(pursuit_, orbit);
      if (finding_) co_return true;
    }
    if (!scout_) current_ = &scout_.emplace(orbit_);
    last_step_ = std::min(last_step_, orbit.steps + kOvertime * pursuit_.stride);
    horizon_ *= 1e9;
    overtime_ = true;
    co_return false;
  }
  if (overtime_ || (late && stiff_)) finding_ = follow_slow_drift(orbit, pursuit_.ceiling);
  const bool eventful = orbit.switches > steps / pursuit_.stride / 4;
  if (!finding_ && !stiff_ && !overtime_ && (late || !eventful) && steps > kFirstDrift * pursuit_.stride)
    finding_ =
        co_await measure_divergence(pursuit_, orbit, options_.duration(),
                                    std::min(3 * steps, kLongestMeasurement * pursuit_.stride / (eventful ? 3 : 1)));
  if (finding_) co_return true;
  finding_.reason = !late && stiff_                           ? Reason::stiffness
                    : !late && eventful                       ? Reason::chattering
                    : !late                                   ? Reason::step_budget
                    : forcing_period_ == 0 && orbit.clocked() ? Reason::time_dependent
                                                              : Reason::time_limit;
  if (always_falling_ == 0 || orbit.clocked()) co_return true;
  // Round a heteroclinic cycle too a species is lower at each return, but it comes back in between.
  Orbit further = orbit;
  Tally tally(further, {});
  Leg leg = pursuit_.leg(further, 500);
  leg.observer = &tally;
  const Halt halt = co_await pursuit_.request.follow(further, leg);
  for_each_state(halt == Halt::out_of_steps ? always_falling_ : 0, [&](std::size_t i, std::size_t) {
    if (tally.highest(i) < -100) finding_.vanishing |= only(i);
  });
  co_return true;
}

}  // namespace regimap
