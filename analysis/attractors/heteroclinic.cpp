#include "analysis/attractors/heteroclinic.hpp"

#include "analysis/attractors/extent.hpp"
#include "analysis/attractors/section.hpp"

namespace regimap {
namespace {

/// Two ratios of increments take so many laps.
constexpr std::size_t kRounds = 4;
/// A lap is given up after this many times the steps of the one before, or of the orbit so far.
constexpr std::int64_t kLongestLap = 30, kSpareSteps = 2000;
/// With stays that lengthen this fast, time runs out of digits before a fourth lap, and three must do.
constexpr double kSteepRatio = 4;

/// Peaks that have a limit change by less than this share of what they did a lap before. Others may grow for ever.
constexpr double kSettling = 0.75;

/// On a network, laps are taken together until a trough is so many times as deep as before; but no more than so many,
/// which troughs that deepen by a fixed amount would soon need.
constexpr double kNetworkGain = 8;
constexpr int kMostLapsForGain = 64;

/// In passages: a time beyond this keeps only half its digits for one.
constexpr double kLongStay = 1e7;

struct Round {
  Extent extent;
  double depth = 0;  ///< of the trough, in e-folds below the section
  std::int64_t breaches = 0;
};

/// The least logarithm of a species whose working coordinate is rescaled in a trough, and so cannot tell.
class Bottom : public Observer {
 public:
  explicit Bottom(std::size_t species) : species_(species) {}
  void step(const Orbit& orbit, const Piece& /*piece*/) override { level = std::min(level, orbit.log_value(species_)); }

  double level = kInfinity;

 private:
  std::size_t species_;
};

class RingCheck {
 public:
  RingCheck(Inquiry& inquiry, const Orbit& orbit, const Face& deep)
      : inquiry_(inquiry),
        system_(orbit.system()),
        orbit_(orbit),
        deep_(deep),
        state_(*deep.members.begin()),
        watch_({0, state_, orbit.state()[state_], deep.outward(state_)}, orbit, true) {
    orbit_.tangents = {};
    orbit_.probe();
    passage_ = orbit_.unit(state_) / std::abs(orbit_.field()[state_]);
  }

  Task<Finding> run(std::int64_t steps) {
    const std::int64_t last_step = orbit_.steps + steps * inquiry_.stride(), breaches = orbit_.breaches;
    bool regular = true;
    while (regular && !is_deep_enough()) {
      const std::optional<Round> round = co_await go_round(last_step);
      if (!round) co_return Finding();
      remember(*round);
      regular = lengthens();
    }
    const Reason reason = regular ? judge_ratio() : Reason::none;
    if (!regular || reason != Reason::none) {
      const bool deepens = co_await deepens_irregularly(last_step);
      if (!deepens) co_return refusal(reason);
    }
    // A breach that the orbit has yet to make has to be integrated, for its time.
    if (breaches == 0 && orbit_.breaches > 0) co_return refusal(Reason::transient);
    co_return conclude();
  }

 private:
  const Round& back(std::size_t age) const { return rounds_[rounds_.size() - 1 - age]; }
  double level(double working) const {
    return has(system_.stretched, state_) ? deep_.outward(state_) * working : std::log(working);
  }

  /// After a long stay the time has no digits left for the passage to the next saddle. Where nothing reads it, it is
  /// then set back.
  void rewind() {
    orbit_.probe();
    for (const std::size_t i : system_.stretched) {
      const double change = std::abs(orbit_.field()[i]) * orbit_.t();
      if (is_pinned(orbit_, i) || !(change > kLongStay * (1 + std::abs(orbit_.state()[i])))) continue;
      orbit_.history.forget();
      orbit_.t() = orbit_.history.origin = orbit_.last_stop = 0;
    }
  }

  Task<std::optional<Round>> go_round(std::int64_t last_step) {
    const std::int64_t first_step = orbit_.steps;
    last_step = std::min(last_step, first_step + kLongestLap * taken_ + kSpareSteps);
    const SurfaceSet none;
    Statistics statistics(orbit_, none);
    Bottom plain(state_);
    const bool stretched = has(system_.stretched, state_);
    const std::int64_t breaches = orbit_.breaches;
    for (bool returned = false; !returned;) {
      Leg leg = inquiry_.leg(orbit_, 0);
      leg.last_step = last_step;
      long_stays_ = long_stays_ || (autonomous_ && orbit_.t() >= kLongStay * passage_);
      if (long_stays_) {
        rewind();
        // One Taylor step; an integrator that starts each leg with a short step needs more to get going.
        leg.last_step = std::min(last_step, orbit_.steps + inquiry_.stride() * inquiry_.stride());
      } else if (autonomous_) {
        leg.until = kLongStay * passage_;
      }
      leg.statistics = &statistics;
      leg.observer = stretched ? nullptr : &plain;
      watch_.aim(leg);
      const Halt halt = co_await inquiry_.follow(orbit_, leg);
      if (halt != Halt::returned && (is_final(halt) || orbit_.steps >= last_step || !autonomous_))
        co_return std::nullopt;
      returned = watch_.has_returned(leg, orbit_, halt);
    }
    taken_ = orbit_.steps - first_step;
    const double bottom = deep_.outward(state_) > 0 ? statistics.lowest(state_) : statistics.highest(state_);
    const double depth = level(watch_.section().level) - (stretched ? level(bottom) : plain.level);
    co_return Round{Extent(system_, statistics, none), depth, orbit_.breaches - breaches};
  }

  void remember(const Round& round) {
    if (rounds_.size() == kRounds) rounds_.erase(rounds_.begin());
    rounds_.push_back(round);
  }

  /// A network is visited in no fixed order, so its laps have no ratio. Its troughs still multiply their depth.
  Task<bool> deepens_irregularly(std::int64_t last_step) {
    double depth = 0;
    for (const Round& round : rounds_) depth = std::max(depth, round.depth);
    if (!autonomous_ || depth < threshold::kNetworkTrough) co_return false;
    for (std::size_t gain = 0; gain < kRounds; ++gain) {
      Round laps;
      for (int lap = 0; laps.depth < kNetworkGain * depth; ++lap) {
        if (lap == kMostLapsForGain) co_return false;
        const std::optional<Round> round = co_await go_round(last_step);
        if (!round) co_return false;
        laps.extent.add(round->extent);
        laps.depth = std::max(laps.depth, round->depth);
        laps.breaches += round->breaches;
      }
      depth = laps.depth;
      remember(laps);
    }
    co_return true;
  }

  bool lengthens() const {
    if (rounds_.size() < 2) return true;
    const bool quickening = rounds_.size() < kRounds || ratio(0, [](const Round& round) { return round.depth; }) > 1;
    return quickening && back(0).extent.duration > back(1).extent.duration && back(0).depth > back(1).depth;
  }

  /// Of successive increments, which leaves out what the passages between the saddles add to every lap.
  template <class Value>
  double ratio(std::size_t age, const Value& value) const {
    return (value(back(age)) - value(back(age + 1))) / (value(back(age + 1)) - value(back(age + 2)));
  }
  double ratio_of_stays(std::size_t age) const {
    return ratio(age, [](const Round& round) { return round.extent.duration; });
  }

  bool is_deep_enough() const {
    if (rounds_.size() < 3 || (rounds_.size() == 3 && ratio_of_stays(0) < kSteepRatio)) return false;
    return back(0).depth > threshold::kDeepTrough && back(1).depth > threshold::kDeepTrough / kSteepRatio;
  }

  Reason judge_ratio() const {
    const double stays = ratio_of_stays(0), depths = ratio(0, [](const Round&round) { return round.depth; });
    // A ratio that still changes from lap to lap may do so for as many laps as it takes to double the depth.
    const double change =
        rounds_.size() < kRounds ? 0 : std::abs(stays - ratio_of_stays(1)) * std::max(1.0, 1 / (stays - 1));
    const double error = std::abs(stays - depths) + change + inquiry_.noise();
    if (stays - 1 > threshold::kLengtheningMargin * error) return Reason::none;
    return stays - 1 < -error ? Reason::transient : Reason::marginal_stability;
  }

  Finding conclude() const {
    Transverse transverse({}, system_.states);
    if (!sort_species(transverse)) return refusal(Reason::transient);
    if (const Reason reason = judge_extinction(transverse, {}); reason != Reason::none) return refusal(reason);
    Finding finding;
    finding.attractor = Attractor::heteroclinic;
    finding.holds = back(0).breaches == 0 && orbit_.preserved();
    back(0).extent.describe(system_, inquiry_.passive(system_, orbit_.engaged), finding);
    // Time averages have no limit here, and troughs that deepen have the limit zero.
    finding.mean = Numbers(system_.states, kNaN);
    for (const std::size_t i : system_.stretched)
      if (back(0).extent.low[i] < back(2).extent.low[i] && back(0).extent.range(i) > threshold::kRareFall)
        finding.min[i] = 0;
    record_extinction(system_, transverse, finding);
    return finding;
  }

  /// Every species must either keep returning to its peak, or have ever lower peaks.
  bool sort_species(Transverse& transverse) const {
    for (const std::size_t i : system_.species) {
      if (is_pinned(orbit_, i) || !(back(0).extent.range(i) > 0)) continue;
      const auto peak = [&](std::size_t age) {
        const double high = back(age).extent.high[i];
        return has(system_.logarithmic, i) ? high : std::log(system_.natural(i, high));
      };
      const double fall = peak(0) - peak(1), earlier = peak(1) - peak(2);
      if (std::abs(fall) < threshold::kSamePeak &&
          std::abs(fall) <= kSettling * std::abs(earlier) + threshold::kLocated)
        continue;
      if (!(fall < earlier && earlier < 0)) return false;
      // A lap's peak is at its start, so the fall is that of the lap before.
      transverse.face.add(system_, i, -1);
      transverse.growth[i] = fall / back(1).extent.duration;
      transverse.error[i] = std::abs(transverse.growth[i] - earlier / back(2).extent.duration);
      transverse.worst[i] = transverse.growth[i];
      transverse.negligible = transverse.negligible && inquiry_.fall(orbit_, i) > threshold::kRareFall;
    }
    transverse.invariant = fed_members(LocalField(orbit_), transverse.face).empty();
    return true;
  }

  Inquiry& inquiry_;
  const System& system_;
  Orbit orbit_;
  Face deep_;
  std::size_t state_;
  ReturnWatch watch_;
  bool autonomous_ = !system_.field_reads_time && system_.reads_time.none(), long_stays_ = false;
  double passage_ = 0;                 ///< the time in which the deep member rises by an e-fold
  std::int64_t taken_ = orbit_.steps;  ///< in the last lap
  std::vector<Round> rounds_;          ///< the last kRounds
};

}  // namespace

Task<Finding> check_heteroclinic(Inquiry& inquiry, const Orbit& orbit, Face deep, std::int64_t steps) {
  RingCheck check(inquiry, orbit, deep);
  co_return co_await check.run(steps);
}

}  // namespace regimap
