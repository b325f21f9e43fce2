#include "analysis/attractors/cornered_cycle.hpp"

namespace regimap {
namespace {

/// Laps that each close by this share gain a digit in 45. Slower ones are followed only if they can be skipped.
constexpr double kSlowestClosing = 0.95;
constexpr int kMostLaps = 200;
/// A skip covers this share of the way that is left, and is worth its extra laps if they close slower than this.
constexpr double kSkippedShare = 0.8, kWorthSkipping = 0.7;
/// One that overshoots is halved, down to this share.
constexpr double kLeastShare = 0.15;
/// Share of the extent: the longest skip.
constexpr double kLongestSkip = 0.03;
/// A closure that falls as a power is about to be lost once it is below so many times the lap's error. This near to the
/// corner, that ends the approach too.
constexpr double kFaint = 30, kNearWhenFaint = 1e-4;
/// This near, rounding may merge two of the lap's events, which ends the approach as well.
constexpr double kNearWhenStopped = 1e-5;
/// A ratio that gains this share of its distance from one with so many skips in a row has no other limit.
constexpr double kRising = 0.1;
constexpr int kRises = 3;

/// How much the last event of a lap is off the last before it, in mean gaps between events. An orbit that lingers at a
/// phase of the forcing, or of an angle, hides a long lag in a small gap.
double lag_of_events(const Passage& lap, const CrossSection& section) {
  const Orbit &start = lap.start, &end = lap.end;
  // A section is a stop too, unless it is a phase of the forcing.
  if (!section.stroboscopic() && (section.turn == 0 || start.history.size() == 0 || end.history.size() == 0)) return 0;
  const double interval = section.stroboscopic() ? end.last_stop - start.last_stop : end.history[0] - start.history[0];
  return std::abs(interval / lap.duration() - 1) * static_cast<double>(lap.switches());
}

class CornerApproach {
 public:
  CornerApproach(ReturnMap& map, const Lap& lap, Passage& cycle)
      : map_(map), lap_(lap), cycle_(cycle), ratio_(spectral_radius(cycle.derivative)) {}

  Task<std::optional<Cornering>> run() {
    std::optional<Cornering> nearest;
    for (int round = 0, rises = 0; laps_ < kMostLaps; ++round) {
      const double earlier = ratio_;
      bool skipped = false;
      if (round > 1 && straight_ && ratio_ > kWorthSkipping) skipped = co_await skip();
      if (!skipped) {
        if (round > 1 && !(ratio_ < kSlowestClosing)) break;
        Passage next = cycle_;
        const bool closer = co_await go_on(next, ratio_, straight_);
        if (!closer) break;
        if (next.switches() != cycle_.switches() && !lap_.is_closed_by(next)) co_return nearest;
        cycle_ = std::move(next);
      }
      const double distance = cycle_.closure / (1 - ratio_), change = std::abs(ratio_ - earlier);
      const bool steady = change < threshold::kPredictionError * (1 - ratio_);
      rises = skipped && ratio_ - earlier > kRising * (1 - ratio_) ? rises + 1 : 0;
      const bool rising = rises >= kRises && ratio_ > kSlowestClosing;
      const bool faint = rising && cycle_.closure < kFaint * cycle_.noise;
      const double near = faint ? kNearWhenFaint : threshold::kConvergedAtCorner;
      // Laps that shrink to a point close too, but their period never settles.
      const bool timed = slowing_ < threshold::kLocated * (1 - ratio_);
      const Cornering here{rising ? 1 : ratio_, change, std::max(distance, skipped_from_)};
      if (lap_.is_closed_by(cycle_) || ((steady || rising) && distance < near * lap_.extent))
        co_return timed ? std::optional(here) : std::nullopt;
      if (timed && (steady || rising) && distance < kNearWhenStopped * lap_.extent) {
        nearest = here;
      } else if (!is_blurred()) {
        nearest.reset();
      }
    }
    co_return is_blurred() ? nearest : std::nullopt;
  }

 private:
  /// Whether the laps close as well as they can beside a corner, so that their ratio says no more.
  bool is_blurred() const { return cycle_.closure < threshold::kConvergedAtCorner * lap_.extent; }

  /// Takes the lap after `passage`. False unless it closes better.
  Task<bool> go_on(Passage& passage, double& ratio, bool& straight) {
    const double last = passage.closure, duration = passage.duration();
    const Numbers before = map_.difference(passage, passage.start, passage.end);
    passage.start = passage.end;
    ++laps_;
    const bool returned = co_await map_.go_round_alone(passage);
    ratio = passage.closure / last;
    slowing_ = std::max(lag_of_events(passage, lap_.section), std::abs(passage.duration() / duration - 1));
    straight = is_straight(before, map_.difference(passage, passage.start, passage.end));
    co_return returned&& ratio < 1;
  }

  /// Laps that move one way along a curve keep their order, so all that matters is that none on the way closes. The
  /// first lap after a skip only brings the orbit back onto that curve.
  Task<bool> skip() {
    const Numbers heading = map_.difference(cycle_, cycle_.start, cycle_.end);
    for (; share_ > kLeastShare; share_ /= 2) {
      if (share_ * cycle_.closure / (1 - ratio_) > kLongestSkip * lap_.extent) continue;
      Numbers step = heading;
      for (double& entry : step) entry *= share_ / (1 - ratio_);
      const std::optional<Orbit> start = map_.moved(cycle_, step);
      if (!start) continue;
      Passage next = cycle_;
      next.start = *start;
      ++laps_;
      bool returned = co_await map_.go_round_alone(next), straight = false;
      double ratio = 0;
      if (returned) co_await go_on(next, ratio, straight);
      if (returned) returned = co_await go_on(next, ratio, straight);
      if (!returned || !straight || next.switches() != cycle_.switches() || lap_.is_closed_by(next) ||
          !(next.closure < cycle_.closure) || !(dot(heading, map_.difference(next, next.start, next.end)) > 0))
        continue;
      skipped_from_ = std::max(skipped_from_, cycle_.closure / (1 - ratio_));
      cycle_ = std::move(next);
      ratio_ = ratio;
      share_ = std::min(2 * share_, kSkippedShare);
      co_return true;
    }
    share_ *= 2;
    co_return false;
  }

  ReturnMap& map_;
  const Lap& lap_;
  Passage& cycle_;
  double ratio_, share_ = kSkippedShare, skipped_from_ = 0;
  double slowing_ = 0;  ///< the relative change in the timing of the last lap
  bool straight_ = false;
  int laps_ = 0;
};

}  // namespace

Task<std::optional<Cornering>> follow_to_corner(ReturnMap& map, const Lap& lap, Passage& cycle) {
  CornerApproach approach(map, lap, cycle);
  co_return co_await approach.run();
}

}  // namespace regimap
