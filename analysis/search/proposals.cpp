// What the search puts to each check, and what it does with the answer.
#include "analysis/attractors/aperiodic.hpp"
#include "analysis/attractors/corner.hpp"
#include "analysis/attractors/cycle.hpp"
#include "analysis/attractors/descent.hpp"
#include "analysis/attractors/escape.hpp"
#include "analysis/attractors/heteroclinic.hpp"
#include "analysis/attractors/level_set.hpp"
#include "analysis/attractors/narrowing.hpp"
#include "analysis/attractors/torus.hpp"
#include "analysis/attractors/twins.hpp"
#include "analysis/search/leap.hpp"
#include "analysis/search/search.hpp"
#include "analysis/search/winding.hpp"

namespace regimap {
namespace {

/// A wait for a guard is skipped if it is more than this share of the time so far, all but this share of itself.
constexpr double kWorthSkipping = 1e-2, kLeftOfWait = 1e-3;
/// After a skip or a leap, the next window holds so many laps.
constexpr std::int64_t kLapsAfterMove = 3;
/// Leaps, or a window, lead outwards if the largest state grows by this factor.
constexpr double kOutwards = 1.5;
/// An orbit that has done so in this many windows in a row is not believed to stop on a family.
constexpr int kLongGrowth = 12;
/// So many laps that close but do not attract, at ever longer intervals, show that waiting will not help.
constexpr int kMostRefusedLaps = 8;
/// A winding is looked at again once it is this much narrower, or has made so many times the crossings.
constexpr double kNarrower = 0.5;
constexpr std::int64_t kMoreCrossings = 4;
/// A species whose range in a window is below this share of its depth has not come up in it.
constexpr double kSunkWindow = 0.9;
/// A window with so many events may have gone round a corner. It has closed in on it at this share of its first width,
/// and chatters if it has lasted for less than this share of the time so far.
constexpr std::int64_t kEventsRoundCorner = 8;
constexpr double kClosedIn = 1e-2;

}  // namespace

bool Search::take(Finding&& finding) {
  if (!std::isnan(finding.lyapunov)) lyapunov_ = finding.lyapunov;
  if (finding) {
    finding_ = std::move(finding);
  } else if (finding.reason != Reason::none) {
    doubt_ = finding.reason;
  }
  return static_cast<bool>(finding_);
}

/// Growth that slows for ever sinks into the rounding error of its rate, and then looks like a family of equilibria.
bool Search::may_still_grow() {
  const double size = largest_state(*current_);
  const bool grew = size > kOutwards * std::exchange(last_size_, size);
  const bool long_growth = growing_windows_ >= kLongGrowth;
  growing_windows_ = grew || long_growth ? growing_windows_ + 1 : 0;
  return grew || long_growth;
}

bool Search::look_for_rest(bool after_zeno) {
  Orbit& orbit = *current_;
  RestReport rest = seek_rest(inquiry_, orbit);
  promising_ = rest.promising;
  if (rest.wait > 0) {
    const double skipped = (1 - kLeftOfWait) * rest.wait;
    Orbit ahead = orbit;
    for (std::size_t i = 0; i < rest.drift.size(); ++i) ahead.state()[i] += skipped * rest.drift[i];
    ahead.t() += skipped;
    if (skipped > kWorthSkipping * orbit.t() && resettle(ahead)) skip_to(ahead);
    horizon_ = std::max(horizon_, orbit.t() + 2 * kLeftOfWait * rest.wait);
    return true;
  }
  if (rest.repulsion == 0 || std::isnan(stuck_since_)) stuck_since_ = rest.repulsion > 0 ? orbit.t() : kNaN;
  if (rest.repulsion > 0) {
    if (!(rest.repulsion * (orbit.t() - stuck_since_) > threshold::kHeldEFolds)) return false;
    if (recall_scout()) return true;
    // Without a symmetry it is rounding that holds the orbit, and the true one goes on.
    if (!keeps_a_symmetry(inquiry_, orbit)) rest.finding = refusal(Reason::repelling);
    finding_ = std::move(rest.finding);
    return true;
  }
  if (!(rest.finding && rest.finding.isolated) && may_still_grow() && rest.finding && !after_zeno && !orbit.sliding()) {
    if (growing_windows_ < kLongGrowth) return false;
    finding_.reason = Reason::marginal_stability;
    return true;
  }
  const bool mean_motion = leaps_ > 0 && orbit.system().motions[orbit.motion].order == 2;
  if (rest.finding && mean_motion && !winding_decays(orbit, rest.finding)) return recall_scout();
  if (after_zeno && rest.arrived && rest.finding && rest.finding.vanishing.empty())
    rest.finding.attractor = Attractor::zeno;
  return take(std::move(rest.finding));
}

/// The further a return is from its anchor, the less likely a check is to find a cycle, and the less may be spent.
double Search::affordable_distance() const {
  const bool hurried = recurrence_.is_hurried(*current_);

  const std::int64_t fruitless = fruitless_steps_ / inquiry_.stride() / (hurried ? effort::kHurriedDiscount : 1);
  for (const effort::Allowance& allowance : effort::kAllowances)
    if (age() >= allowance.from_age &&
        static_cast<double>(fruitless) < allowance.ages * static_cast<double>(age()) + allowance.steps)
      return allowance.distance;
  return 0;
}

Task<bool> Search::examine_return() {
  const Orbit& orbit = *current_;

  const double stretching = long_run_ ? long_run_->stretching(orbit) : 0;
  const std::vector<Lap> laps = recurrence_.propose(orbit, affordable_distance(), stretching);
  if (!laps.empty()) inquiry_.defers_sums = false;
  bool closed = false;
  std::optional<Passage> drifting;
  const Lap* drifting_lap = nullptr;
  const std::int64_t spent = inquiry_.spent;
  for (const Lap& lap : laps) {
    CycleReport report = co_await check_cycle(inquiry_, lap, recurrence_.anchor(), orbit);
    recurrence_.note_invaders(report.invaders, orbit);
    if (report.finding.reason == Reason::time_dependent) {
      forced_windows_ = std::max(forced_windows_, 2);
    } else if (lap.distance(inquiry_, recurrence_.anchor(), orbit) * lap.returns <
                   threshold::kChanceClosure * lap.extent &&
               (forced_windows_ == 0 || lap.section.stroboscopic())) {
      // Averages converge over a closed lap too.
      torus_age_ = 2 * age();
    }
    const Reason reason = report.finding.reason;
    if (reason == Reason::repelling || (reason == Reason::marginal_stability && lap.face.empty())) {
      torus_age_ = std::max(torus_age_, age());
      if (++refused_laps_ % kMostRefusedLaps == 0) {
        if (reason != Reason::repelling || !recall_scout()) finding_.reason = reason;
        co_return true;
      }
    }
    if (take(std::move(report.finding))) co_return true;
    closed = closed || report.closed;
    if (report.drifting) {
      drifting = std::move(report.drifting);
      drifting_lap = &lap;
    }
    if (!report.ahead) continue;
    window_steps_ = kLapsAfterMove * lap.steps / inquiry_.stride() + effort::kFirstWindow;
    skip_to(*report.ahead);
    co_return true;
  }
  if (drifting && drifting_lap->face.empty() && !drifting_lap->section.stroboscopic() &&
      drifting_lap->extent < threshold::kSpiral &&
      spectral_radius(drifting->derivative) < 1 - threshold::kMultiplierErrors * drifting->noise)
    inquiry_.spiral = drifting_lap->extent;
  if (drifting && age() >= effort::kFirstLeap && may_leap_ && may_leap(inquiry_, *drifting_lap, orbit)) {
    const Leaps leaps = co_await leap(inquiry_, *drifting_lap, orbit, std::move(*drifting), awaited_);
    if (leaps.ahead) {
      window_steps_ = kLapsAfterMove * drifting_lap->steps / inquiry_.stride() + effort::kFirstWindow;
      // Leaps that carry the orbit far outwards are not circling.
      const bool outwards = largest_state(*leaps.ahead) > kOutwards * std::max(largest_state(orbit), leapt_size_);
      leapt_size_ = std::max(leapt_size_, largest_state(*leaps.ahead));
      const auto waited = static_cast<int>(leaps_ > 0 ? (age() - leapt_age_) / effort::kStepsForLeap : 0);
      leaps_ += outwards ? 1 : std::max({leaps.count, effort::kLeapsForRestart, waited});
      leapt_age_ = age();
      brisk_ |= leaps.brisk;
      leapt_time_ += leaps.duration;
      send_scout(*leaps.ahead);
      if (outwards && leapt_size_ > effort::kLeaptCeiling * ceiling_of(inquiry_, *current_))
        take(co_await check_escape(inquiry_, *current_, age()));
      co_return true;
    }
  }
  fruitless_steps_ += inquiry_.spent - spent;
  recurrence_.pass(orbit, stretching, closed);
  co_return false;
}

Task<bool> Search::look_beyond_ceiling() {
  const double size = largest_state(*current_);
  // Below the ceiling, it is the engine that has found the orbit to reach infinity in finite time.
  const bool blown_up = size < ceiling_of(inquiry_, *current_) / effort::kTimeGrowth;
  // An input that is still to end may end the growth too.
  if (!blown_up && current_->t() < inquiry_.forcing().last_switch) {
    if (size > threshold::kBeyondDoubt) finding_.reason = Reason::time_dependent;
    inquiry_.ceiling = effort::kNextCeiling * std::max(size, inquiry_.ceiling);
    co_return false;
  }
  Finding finding = co_await check_escape(inquiry_, *current_, age());
  // An orbit that has come back from a trough, or from the ceiling, may be in one more outbreak. What falls now can
  // return.
  if (finding && (tried_depth_ >= effort::kFirstTrough || turned_back_)) {
    finding.vanishing = {};
    finding.growth = {};
  }
  turned_back_ = true;
  if (take(std::move(finding)) || blown_up || size > threshold::kBeyondDoubt) co_return true;
  inquiry_.ceiling = effort::kNextCeiling * std::max(size, inquiry_.ceiling);
  co_return false;
}

bool Search::is_winding_narrower() const {
  return is_winding(*current_) &&
         (current_->winding.width < kNarrower * tried_width_ || current_->switches > kMoreCrossings * tried_switches_);
}

Task<bool> Search::look_along_winding() {
  const Orbit& orbit = *current_;
  tried_width_ = orbit.winding.width;
  tried_switches_ = orbit.switches;
  Finding finding = co_await follow_mean_motion(inquiry_, orbit);
  if (take(std::move(finding))) co_return true;
  if (const std::optional<Orbit> mean = may_leap_ ? mean_orbit(orbit) : std::nullopt) {
    send_scout(*mean);
    ++leaps_;
  }
  moved_ = true;
  co_return true;
}

bool Search::look_for_corner(std::int64_t events) {
  if (events < kEventsRoundCorner || window_.extent.empty()) return false;
  const double width = widest_range(inquiry_, *current_, window_.extent);
  widest_ = std::max(widest_, width);
  if (!(width < threshold::kCornered && width < kClosedIn * widest_)) return false;
  return take(check_corner(inquiry_, *current_, window_.extent)) ||
         (window_.extent.duration < kClosedIn * current_->t() &&
          take(check_chatter_in_place(inquiry_, *current_, window_.extent, window_.start)));
}

/// Of the species and shares that are on their way out of a trough, the deepest is followed.
Task<bool> Search::look_for_ring() {
  Orbit& orbit = *current_;
  const System& system = orbit.system();
  orbit.probe();
  Face deep;
  double depth = 2 * tried_depth_;
  for (const std::size_t i : (system.species | system.logits) - orbit.sunk) {
    const double inward = has(system.logits, i) && orbit.state()[i] > 0 ? -1 : 1;
    if (orbit.absent(i) || is_pinned(orbit, i) || !(inward * orbit.field()[i] > 0) || inquiry_.fall(orbit, i) < depth)
      continue;
    // One that grows between pulses or in a season, but has only lost ground, is still on its way in.
    if ((orbit.clocked() || orbit.switches > 0) && !window_.extent.empty() &&
        inward * (orbit.state()[i] - window_.start[i]) < 0 &&
        window_.extent.range(i) < kSunkWindow * inquiry_.fall(orbit, i))
      continue;
    depth = inquiry_.fall(orbit, i);
    deep = {};
    deep.add(system, i, -inward);
  }
  if (deep.empty()) co_return false;
  tried_depth_ = depth;
  Finding finding = co_await check_heteroclinic(inquiry_, orbit, deep, options_.max_steps / effort::kRingDivisor);
  co_return take(std::move(finding));
}

/// An orbit that keeps forgetting its past repeats, unless errors have led it astray since it last did.
bool Search::look_for_forgetting() {
  misled_ = long_run_->forgotten() > std::log(threshold::kClosed / inquiry_.tolerance());
  if (misled_ && long_run_->fresh_starts() > effort::kMostFreshStarts) inquiry_.sticks_by_chance = true;
  return is_misled();
}

Task<bool> Search::look_for_torus() {
  const std::span<const RunBlock> blocks = long_run_->blocks();
  if (blocks.empty() || age() < 2 * torus_age_ || inquiry_.spent > options_.max_steps * inquiry_.stride())
    co_return false;
  TorusReport report = co_await check_torus(inquiry_, blocks, *current_, disagreement_);
  if (!std::isnan(report.disagreement)) {
    torus_age_ = age();
    disagreement_ = report.disagreement;
  }
  co_return take(std::move(report.finding));
}

Task<bool> Search::confirm_chaos(std::span<const RunBlock> blocks, Face face) {
  blocks = since_narrowing(blocks, face.members | drifting_states(inquiry_, current_->system(), merged(blocks)));
  if (blocks.size() < effort::kFewestBlocks) co_return take(refusal(Reason::transient));
  Finding finding = check_aperiodic(inquiry_, blocks, *current_, face, felt_);
  if (!finding) co_return take(std::move(finding));
  // Chatter grazes its wall so often that it parts any twins; and its orbit has had the tight tolerance already.
  if (long_run_->forgotten() > 0 && inquiry_.tolerance() <= threshold::kTightTolerance) {
    finding_ = long_run_->repeats_between_stickings() ? refusal(Reason::repelling) : std::move(finding);
    co_return true;
  }
  const bool together = co_await twins_stay_together(inquiry_, blocks, *current_, face.members);
  if (together) co_return take(std::move(finding));
  finding_.reason = Reason::repelling;
  co_return misled_ = true;
}

/// Species that are falling but still common are first replaced by ghosts, in a scout that starts a new record.
Task<bool> Search::look_for_chaos() {
  const std::span<const RunBlock> blocks = long_run_ ? long_run_->blocks() : std::span<const RunBlock>();
  if (blocks.empty() || !stretching_rate(blocks).positive()) co_return false;
  const System& system = current_->system();
  if (!ghosts_.empty()) co_return co_await confirm_chaos(blocks, ghosts_);

  const Face face = falling_members(blocks, *current_);
  felt_.assign(system.states, {});
  bool rare = true;
  for (const std::size_t i : face.members) {
    felt_[i] = decline_rate(blocks, system, i);
    const double fall_in_blocks = std::abs(felt_[i].mean) * merged(blocks).extent.duration;
    rare = rare && face.fall(inquiry_, *current_, i) - fall_in_blocks > 2 * threshold::kNegligibleFall;
  }
  if (rare) co_return co_await confirm_chaos(blocks, face);
  if (const Reason reason = judge_steadiness(inquiry_, blocks, *current_, face.members); reason != Reason::none)
    co_return take(refusal(reason));

  Numbers growth(system.states);
  for (const std::size_t i : face.members) growth[i] = felt_[i].mean;
  const double duration = time_of(threshold::kDescentSteps, blocks);
  const bool declines = co_await declines_all_the_way(inquiry_, *current_, face, duration, growth);
  if (!declines) co_return take(refusal(Reason::transient));

  Orbit ghostly = *current_;
  const States passive = inquiry_.passive(system, window_.engaged);
  const LevelSet level_set(inquiry_, ghostly, passive);
  face.make_ghosts(system, ghostly.state());
  level_set.restore(ghostly, States::first(system.states) - passive - face.members, inquiry_.sizes(ghostly));
  if (!resettle(ghostly)) co_return false;
  ghosts_ = face;
  send_scout(ghostly);
  window_steps_ = std::max(effort::kLongWindow, age() / 2);
  co_return false;
}

}  // namespace regimap
