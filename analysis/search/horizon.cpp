// When the search stops, and the reason that it gives.
#include "analysis/search/search.hpp"

namespace regimap {
namespace {

/// An explicit step that is this many times the fastest time scale is at the limit of its stability.
constexpr double kStableStep = 1.5;
/// In units: while the orbit moves less than this in such a step, that limit is all that holds it back.
constexpr double kCreepingStep = 0.02;

/// Events have come ever faster if the last steps are below this share of the mean of all.
constexpr double kQuickened = 0.25;

bool is_stiff(Inquiry& inquiry, const Orbit& orbit, double step_length) {
  const RestCandidate here(inquiry, orbit);
  return step_length * spectral_radius(here.jacobian) > kStableStep &&
         step_length * largest(here.rates) < kCreepingStep;
}

}  // namespace

/// Once it has, chaos may be declared. The search then goes on for a while, unless the user asked for a short run.
bool Search::reaches_horizon() {
  if (past_horizon_ || is_exhausted()) return true;
  const std::int64_t work = age() + effort::kStepsPerEvent / 2 * (current_->switches - free_switches_);
  const auto budget = static_cast<double>(options_.max_steps);
  if (!options_.t_max) {
    if (first_length_ > 0) horizon_ = effort::kLongestTime * first_length_;
    if (static_cast<double>(work) < effort::kChaosShare * budget) return false;
    last_step_ = first_step_ + static_cast<std::int64_t>(effort::kSearchShare * budget) * inquiry_.stride();
    return past_horizon_ = true;
  }
  if (current_->t() < horizon_) return false;
  if (!scout_) current_ = &scout_.emplace(orbit_);
  last_step_ = std::min(last_step_,
                        current_->steps + (effort::kOvertimeSteps + effort::kOvertimeAges * age()) * inquiry_.stride());
  horizon_ = effort::kLongestTime * first_length_;
  return past_horizon_ = true;
}

bool Search::is_exhausted() const {
  const bool generous =
      options_.t_max && (*options_.t_max >= effort::kGenerousTime * first_length_ || age() > effort::kLongRun);
  if (current_->t() >= horizon_ && (past_horizon_ || !generous)) return true;
  return current_->steps >= last_step_ ||
         (current_->switches - free_switches_) * effort::kStepsPerEvent >= options_.max_steps;
}

Reason Search::reason_to_give_up() const {
  const Orbit& orbit = *current_;
  const bool timed_out = options_.t_max && (past_horizon_ || orbit.t() >= horizon_);
  if (misled_) return Reason::repelling;
  if (doubt_ != Reason::none && doubt_ != Reason::transient && doubt_ != Reason::time_dependent) return doubt_;
  const Forcing& forcing = inquiry_.forcing();
  if (forced_windows_ > 0 && forcing.lasting == Forcing::Lasting::irregular) return Reason::time_dependent;
  if (timed_out) return Reason::time_limit;
  if (forced_windows_ > 0 && (forcing.fades || doubt_ == Reason::time_dependent)) return Reason::time_dependent;
  const double step_length = window_.extent.duration / static_cast<double>(orbit.steps - window_start_);
  const bool crowded = (orbit.switches - free_switches_) * effort::kStepsPerEvent >= options_.max_steps;
  if (crowded && !(step_length * static_cast<double>(orbit.steps) > kQuickened * orbit.t())) return Reason::chattering;
  if (crowded) return Reason::step_budget;
  if (!orbit.stiffness.implicit && is_stiff(inquiry_, orbit, step_length * static_cast<double>(inquiry_.stride())))
    return Reason::stiffness;
  return doubt_ == Reason::transient ? doubt_ : Reason::step_budget;
}

}  // namespace regimap
