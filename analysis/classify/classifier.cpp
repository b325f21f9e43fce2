#include "analysis/classify/classifier.hpp"

#include "analysis/classify/corner.hpp"
#include "analysis/classify/lyapunov.hpp"
#include "analysis/classify/rest.hpp"
#include "analysis/classify/slow_drift.hpp"
#include "analysis/classify/tally.hpp"
#include "analysis/classify/two_fold.hpp"

namespace regimap {
namespace {

/// In Taylor steps. A test for rest costs about as much as the first leg; an implicit step, about ten.
constexpr std::int64_t kFirstStride = 12, kPatience = 160, kFirstDrift = 1000;
/// What an event costs, and so counts for in the budget.
constexpr std::int64_t kStepsPerEvent = 16, kLongestMeasurement = 100000;
constexpr int kMostLeaps = 400;
constexpr double kGenerousTime = 1000;
constexpr std::int64_t kOvertime = 3000;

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

/// A section through an event would be crossed at the same instant as a surface.
Task<Halt> Classifier::move_off_event() {
  Orbit trial = *current_;
  double longest = 0, target = trial.t();
  for (int piece = 0; piece < 3; ++piece) {
    const double from = trial.t();
    Leg step = pursuit_.leg(trial, 0);
    step.until = horizon_;
    ++step.last_step;
    const Halt halt = co_await pursuit_.request.follow(trial, step);
    if (trial.t() - from > longest) {
      longest = trial.t() - from;
      target = from + 0.4142 * longest;
    }
    if (halt != Halt::out_of_steps || (trial.last_stop != trial.t() && longest > 1e-6 * trial.t())) break;
  }
  Leg leg = next_leg(8);
  leg.until = target;
  co_return co_await pursuit_.request.follow(*current_, leg);
}

Task<Halt> Classifier::look_for_cycle() {
  Orbit& orbit = *current_;
  Halt halt = Halt::out_of_steps;
  if (orbit.last_stop == orbit.t()) halt = co_await move_off_event();
  if (is_final(halt) || halt == Halt::lost) co_return halt;

  orbit.probe();
  const Orbit anchor = orbit;
  orbit.engaged = 0;
  Circuit circuit(anchor, forcing_period_ > 0 && (legs_ % 2 == 0 || !is_autonomous(anchor)) ? forcing_period_ : 0);
  Leg leg = next_leg(stride_ + stride_ / 2);
  Bits falling = orbit.system().logarithmic & circuit.living;
  Numbers last(anchor.state(), anchor.state() + orbit.system().states);
  std::array<double, 2> closest{kInfinity, kInfinity};
  for (int stops = 0; stops < 128 && !is_winding_narrower(); ++stops) {
    circuit.aim(leg, orbit);
    if (leg.until > horizon_) break;
    halt = co_await pursuit_.request.follow(orbit, leg);
    if (halt != Halt::returned && !circuit.is_return(leg, halt)) co_return halt;
    circuit.note_crossing(anchor, orbit);
    if (!circuit.is_return(leg, halt)) continue;
    for (std::size_t i = 0; i < last.size(); ++i)
      if (!(orbit.state()[i] < std::exchange(last[i], orbit.state()[i]))) falling &= ~bit(i);
    if (++circuit.returns >= 8) always_falling_ = falling;
    // Without a crossing the other way, as under forcing or after a reset, the extent is not known.
    if (stops + 1 < 2 * circuit.returns) circuit.common_span = std::max(circuit.common_span, 1.0);
    if (co_await examine_return(circuit, anchor, closest)) co_return Halt::out_of_steps;
  }
  if (is_winding_narrower()) co_return Halt::out_of_steps;
  leg.section = nullptr;
  leg.until = horizon_;
  co_return co_await pursuit_.request.follow(orbit, leg);
}

bool Classifier::is_winding_narrower() const {
  return is_winding(*current_) &&
         (current_->winding.width < 0.5 * tried_width_ || current_->switches > 4 * tried_switches_);
}

/// True if that settled the matter or moved the orbit.
Task<bool> Classifier::examine_return(Circuit& circuit, const Orbit& anchor, std::array<double, 2>& tried) {
  const Orbit& orbit = *current_;
  const System& system = orbit.system();
  circuit.steps = orbit.steps - anchor.steps;
  circuit.gains = Numbers(system.states);
  Bits fading = 0;
  for (std::size_t i = 0; i < system.states; ++i) {
    circuit.gains[i] = orbit.state()[i] - anchor.state()[i];
    if (has(circuit.rare, i) && circuit.gains[i] < 1e-8 * std::min(orbit.state()[i], -10.0) && !orbit.absent(i))
      fading |= bit(i);
  }
  const bool young = orbit.steps - first_step_ < kPatience * pursuit_.stride;

  // A species in a trough looks like one that is fading, and the other way round.
  for (const Bits assumed : {fading, Bits{0}}) {
    circuit.fading = assumed;
    double& closest = tried[assumed != 0 ? 1 : 0];
    circuit.extent = std::max(circuit.common_span, assumed != 0 ? 0 : circuit.rare_span);
    const double near = std::min((young ? 0.02 : 0.2) * circuit.extent, 0.1 * closest);
    const double distance =
        circuit.distance(anchor, orbit, circuit.living & ~assumed & ~(system.accumulators & ~orbit.engaged));
    if (distance < near && circuit.extent > 1e-6 && orbit.present == anchor.present) {
      closest = distance;
      CycleReport report = co_await test_cycle(pursuit_, circuit, orbit, may_leap_ && leaps_ < kMostLeaps && !young);
      // A leap keeps to no particular member of a family.
      if (scout_ && leaps_ > 0 && report.finding.attractor == Attractor::neutral_cycle)
        co_return recall_scout(Halt::chattering);
      finding_ = std::move(report.finding);
      if (report.ahead) {
        report.exact ? skip_to(*report.ahead) : send_scout(*report.ahead);
        stride_ = (report.exact ? 4 : 2) * circuit.steps / pursuit_.stride + 8;
      }
      if (finding_ || report.ahead) co_return true;
      if (report.closed) closest = 0;
    }
    if (fading == 0) break;
  }
  co_return false;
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
  if (late && steps < kFirstDrift * pursuit_.stride && options_.t_max >= kGenerousTime && !overtime_) {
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
        co_await measure_divergence(pursuit_, orbit, options_.t_max,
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
    if (tally.highest(i) < -100) finding_.vanishing |= bit(i);
  });
  co_return true;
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
