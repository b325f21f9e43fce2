#include "analysis/classify/classifier.hpp"

#include "analysis/classify/rest.hpp"
#include "analysis/classify/two_fold.hpp"

namespace regimap {
namespace {

/// In Taylor steps. A test for rest costs about as much as the first leg, and an event as much as this many.
constexpr std::int64_t kFirstStride = 12, kStepsPerEvent = 16;

}  // namespace

Classifier::Classifier(Pursuit& pursuit, const RunOptions& options, Orbit& orbit, const Leg& pattern, double horizon,
                       double forcing_period)
    : pursuit_(pursuit),
      options_(options),
      orbit_(orbit),
      pattern_(pattern),
      horizon_(horizon),
      forcing_period_(forcing_period),
      current_(&orbit),
      first_step_(orbit.steps),
      last_step_(orbit.steps + options.max_steps * pursuit.stride),
      stride_(kFirstStride),
      next_drift_(orbit.steps + kFirstDrift * pursuit.stride),
      free_switches_(orbit.switches) {}

Task<Finding> Classifier::run() {
  if (orbit_.steps > 0 && look_for_rest()) co_return std::move(finding_);
  for (;; ++legs_) {
    const std::int64_t age = (current_->steps - first_step_) / pursuit_.stride;
    const std::optional<Orbit> before = age + stride_ > kPatience ? std::optional(*current_) : std::nullopt;
    Halt halt = Halt::out_of_steps;
    leapt_ = false;
    if (orbit_.steps == 0 || (promising_ && age < kPatience)) {
      Leg leg = next_leg(stride_);
      halt = co_await pursuit_.request.follow(*current_, leg);
    } else {
      halt = co_await look_for_cycle();
    }
    if (recall_scout(halt)) continue;
    if (finding_) break;
    if (is_final(halt) || halt == Halt::lost) co_return describe_halt(*current_, halt);
    if (look_for_rest()) break;
    if (before && look_for_corner(*before)) break;
    if (is_winding_narrower() && co_await look_along_winding()) break;
    if (before && !leapt_ && co_await look_ahead(*before)) break;
    if (exhausted() && co_await give_up()) break;
    if (!leapt_ && legs_ > 0) stride_ += (promising_ && age < kPatience) || stride_ > 10000 ? stride_ / 4 : stride_;
    stride_ = std::min(stride_, options_.max_steps);
  }
  co_return std::move(finding_);
}

Leg Classifier::next_leg(std::int64_t steps) const {
  Leg leg = pursuit_.leg(*current_, steps);
  leg.until = horizon_;
  leg.last_step = std::min(leg.last_step, last_step_);
  leg.halt_when_lost = options_.stop_when_lost;
  leg.pause_at_rest = true;
  if (!scout_) {
    leg.observer = pattern_.observer;
    leg.events = pattern_.events;
  }
  return leg;
}

bool Classifier::exhausted() const {
  const std::int64_t events = current_->switches - free_switches_;
  return current_->t() >= horizon_ || current_->steps >= last_step_ || events * kStepsPerEvent >= options_.max_steps;
}

bool Classifier::look_for_rest() {
  Orbit& orbit = *current_;
  RestReport rest = test_rest(orbit, std::max(1e-7, 30 * options_.tolerance));
  promising_ = rest.promising;
  if (rest.repulsion == 0 || std::isnan(stuck_since_)) stuck_since_ = rest.repulsion > 0 ? orbit.t() : kNaN;
  // Rounding error alone would have carried it off a repelling point by now, unless a symmetry holds it there.
  if (rest.repulsion > 0 && (leaps_ > 0 || rest.repulsion * (orbit.t() - stuck_since_) < 100)) return false;
  if (rest.wait > 0) {
    const double skipped = 0.999 * rest.wait;
    Orbit ahead = orbit;
    for (std::size_t i = 0; i < rest.drift.size(); ++i) ahead.state()[i] += skipped * rest.drift[i];
    ahead.t() += skipped;
    if (skipped > 1e-2 * orbit.t() && resettle(ahead)) skip_to(ahead);
    horizon_ = std::max(horizon_, orbit.t() + 2e-3 * rest.wait);
    return false;
  }
  if (rest.marginal != 0) return false;
  if (rest.finding && leaps_ > 0 && !rest.isolated) return !recall_scout(Halt::chattering);
  if (rest.finding && scout_ && leaps_ > 0 && orbit.system().motions[orbit.motion].order == 2 &&
      rest.finding.vanishing == 0 && !winding_decays(at_rest(orbit, rest.finding)))
    return !recall_scout(Halt::chattering);
  if (rest.finding) finding_ = std::move(rest.finding);
  return static_cast<bool>(finding_);
}

void Classifier::send_scout(const Orbit& ahead) {
  const double t = current_->t();
  scout_ = ahead;
  current_ = &*scout_;
  horizon_ += ahead.t() - t;
  leapt_ = true;
  ++leaps_;
}

void Classifier::skip_to(const Orbit& ahead) {
  horizon_ += ahead.t() - current_->t();
  free_switches_ += ahead.switches - current_->switches;
  *current_ = ahead;
  current_->history.origin = ahead.t();
  leapt_ = true;
}

bool Classifier::recall_scout(Halt halt) {
  // Until it leaps, a scout is the orbit itself.
  if (!scout_ || leaps_ == 0) return false;
  const bool first_breach = orbit_.breaches == 0 && scout_->breaches > 0;
  if (!first_breach && !(is_final(halt) && halt != Halt::escaped)) return false;
  pursuit_.spent += scout_->steps - orbit_.steps;
  scout_.reset();
  current_ = &orbit_;
  finding_ = {};
  may_leap_ = false;
  leaps_ = 0;
  return true;
}

}  // namespace regimap
