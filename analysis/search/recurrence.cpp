#include "analysis/search/recurrence.hpp"

#include "analysis/search/effort.hpp"

namespace regimap {
namespace {

/// A section is given up once it is within this share of either end of its state's range.
constexpr double kEdge = 0.1;
/// In units: a wider range, as of a logarithm in a trough, does not make a lap any easier to close.
constexpr double kWidest = 3;
/// A section is also given up for a better one if its state has less than this share of the widest range.
constexpr double kNarrow = 1e-4;
/// So many returns in a window without a verdict make a species' level suspect as a section.
constexpr int kReturnsOfSpecies = 32;
/// How a state that has only moved one way ranks beside one that has turned back.
constexpr double kOneWay = 1e-3;
/// A falling species is proposed to vanish if its effect on a lap is below this, in units, and below this share of its
/// own fall.
constexpr double kNegligibleEffect = 0.1, kNegligibleShare = 0.3;

}  // namespace

std::optional<CrossSection> Recurrence::choose_section(const Orbit& orbit, const Window& window) {
  std::optional<CrossSection> best;
  double best_score = 0;
  if ((lap_.recurrent - narrow_ - avoided_).empty()) avoided_ = {};
  for (const std::size_t i : lap_.recurrent - constant_ - avoided_ - orbit.sunk) {
    const double range = window.extent.range(i), net = orbit.state()[i] - window.start[i];
    CrossSection section{0, i, window.extent.low[i] + kSectionCut * range};
    double score = (kOneWay + 1 - std::abs(net) / range) * std::min(range / inquiry_.size(orbit, i), 1.0);
    // Nothing that is not periodic in the angle comes back while that winds.
    if (has(inquiry_.angles(), i) && std::abs(net) > inquiry_.period_of(i)) {
      section.direction = net > 0 ? 1 : -1;
      section.turn = section.direction * inquiry_.period_of(i);
      score = 2 + std::abs(net) / range + 1 / std::abs(net / section.turn);
    }
    if (orbit.field()[i] == 0) score *= kOneWay * kOneWay;
    if (!(score > best_score)) continue;
    best_score = score;
    best = section;
  }
  return best;
}

void Recurrence::review(const Orbit& orbit, const Window& window, double period, bool chaotic) {
  const System& system = orbit.system();
  lap_.passive = inquiry_.passive(system, window.engaged);
  lap_.recurrent = constant_ = {};
  lap_.extent = period > 0 ? 1 : 0;
  for (const std::size_t i : States::first(system.states) - lap_.passive) {
    if (is_pinned(orbit, i)) continue;
    lap_.recurrent.insert(i);
    if (window.extent.empty()) continue;
    if (window.extent.range(i) == 0) constant_.insert(i);
    lap_.extent = std::max(lap_.extent, std::min(window.extent.range(i) / inquiry_.size(orbit, i), kWidest));
  }

  narrow_ = constant_;
  for (const std::size_t i : window.extent.empty() ? States() : lap_.recurrent)
    if (window.extent.range(i) < kNarrow * lap_.extent * inquiry_.size(orbit, i)) narrow_.insert(i);

  bool serves = watch_ && watch_->section().period == period;
  if (serves && period == 0) {
    const CrossSection& section = watch_->section();
    const double cut = (section.level - window.extent.low[section.state]) / window.extent.range(section.state);
    serves = returns_in_window_ > 0 && (section.turn != 0 || (cut > kEdge && cut < 1 - kEdge));
    // A state that has come to rest still crosses its level, by the integrator's error.
    if (serves && has(narrow_, section.state))
      serves = choose_section(orbit, window).value_or(section).state == section.state;
    // A species that makes the section cannot be seen to fall, so each has to give way once.
    const bool gives_way = returns_in_window_ > kReturnsOfSpecies && has(system.species - given_way_, section.state) &&
                           lap_.recurrent.size() > 1;
    if (gives_way) given_way_.insert(section.state);
    if (returns_in_window_ == 0 || gives_way) avoided_.insert(section.state);
    serves = serves && !gives_way;
  }
  returns_in_window_ = 0;
  allowed_returns_ = chaotic ? effort::kReturnsInChaos : std::numeric_limits<int>::max();
  if (serves && !chaotic && anchor_) return;

  std::optional<CrossSection> section = serves ? std::optional(watch_->section()) : std::nullopt;
  if (!serves && period > 0) section = CrossSection{period, 0, kSectionCut * period};
  if (!section && !window.extent.empty()) section = choose_section(orbit, window);
  watch_.reset();
  if (section) watch_.emplace(*section, orbit, false);
  anchor_.reset();
  renewal_ = 1;
}

void Recurrence::aim(Leg& leg) const {
  if (watch_ && returns_in_window_ < allowed_returns_) watch_->aim(leg);
}

bool Recurrence::has_returned(const Leg& leg, const Orbit& orbit, Halt halt) {
  if (!watch_ || returns_in_window_ >= allowed_returns_ || !watch_->has_returned(leg, orbit, halt)) return false;
  ++returns_in_window_;
  ++lap_.returns;
  return true;
}

void Recurrence::set_anchor(const Orbit& orbit, double stretching) {
  anchor_ = orbit;
  anchor_stretching_ = stretching;
  closest_ = {kInfinity, kInfinity};
  lap_.returns = 0;
  lap_.units = inquiry_.sizes(orbit);
}

bool Recurrence::is_hurried(const Orbit& orbit) const {
  return anchor_ && orbit.switches > anchor_->switches && orbit.steps < effort::kHurriedAge * inquiry_.stride();
}

void Recurrence::pass(const Orbit& orbit, double stretching, bool closed) {
  if (closed) closest_ = {0, 0};
  if (returns_in_window_ == allowed_returns_) return anchor_.reset();
  if (anchor_ && lap_.returns < renewal_) return;
  if (anchor_) renewal_ = std::min(2 * renewal_, is_hurried(orbit) ? effort::kHurriedReturns : effort::kMostReturns);
  set_anchor(orbit, stretching);
}

void Recurrence::note_invaders(const States& invaders, const Orbit& orbit) {
  if (invaders.empty()) return;
  invaders_ = invaders;
  invaders_until_ = 2 * orbit.steps;
}

Face Recurrence::negligible_fallers(const Orbit& orbit, const LocalField& field, Face falling) const {
  const System& system = orbit.system();
  if (orbit.steps < invaders_until_) falling.members = falling.members - invaders_;
  const States stages = falling.members - system.stretched;
  for (const std::size_t i : States(falling.members - inquiry_.dwindling)) {
    double effect = 0;
    for (const std::size_t j : lap_.recurrent - stages)
      effect += std::abs(field.slope(j, i)) * orbit.unit(i) / lap_.units[j] * (orbit.t() - anchor_->t());
    const double fall = falling.level(*anchor_, i) - falling.level(orbit, i);
    if (!(effect < std::min(kNegligibleEffect, kNegligibleShare * fall))) falling.members.erase(i);
  }
  return unfed_part(orbit, falling);
}

std::vector<Lap> Recurrence::propose(const Orbit& orbit, double near, double stretching) {
  const System& system = orbit.system();
  if (!anchor_ || orbit.mode() != anchor_->mode() || orbit.motion != anchor_->motion) return {};
  // By the time that a check can be afforded again, the anchor must be fresh, or the lap would be needlessly long.
  if (near == 0) renewal_ = 1;
  near *= lap_.extent;
  if (stretching - anchor_stretching_ > effort::kUnstableLap) near = threshold::kClosed * lap_.extent;
  lap_.section = watch_->section();
  Face falling;
  for (const std::size_t i : lap_.recurrent) {
    const double gap = lap_.gap(inquiry_, *anchor_, orbit, i);
    const bool on_section = !lap_.section.stroboscopic() && i == lap_.section.state;
    if (!on_section && (has(system.logits, i) ? gap != 0 : has(system.species, i) && gap < 0 && !orbit.absent(i))) {
      falling.add(system, i, gap);
    } else if (!(std::abs(gap) < near)) {
      return {};
    }
  }

  const LocalField field(orbit);
  Lap lap = lap_;
  lap.steps = orbit.steps - anchor_->steps;
  lap.duration = orbit.t() - anchor_->t();
  lap.units = inquiry_.sizes(orbit);
  for (const std::size_t i : constant_) {
    const bool unmoved = orbit.value(i) == inquiry_.cell()[system.places.state + i] || orbit.absent(i);
    if (orbit.state()[i] == anchor_->state()[i] && (unmoved || field.is_inert(i))) lap.recurrent.erase(i);
  }
  std::vector<Lap> laps;
  const auto consider = [&](const Face& face) {
    Lap candidate = lap;
    candidate.face = face;
    candidate.recurrent = lap.recurrent - face.members;
    double& closest = closest_[face.empty() ? 0 : 1];
    const double distance = candidate.distance(inquiry_, *anchor_, orbit);
    if (!(distance < near && distance * effort::kNearer < closest)) return;
    closest = distance;
    laps.push_back(std::move(candidate));
  };
  // A species in a trough looks like one that is vanishing, and the other way round.
  if (const Face face = falling.empty() ? falling : negligible_fallers(orbit, field, falling); !face.empty())
    consider(face);
  consider({});
  return laps;
}

}  // namespace regimap
