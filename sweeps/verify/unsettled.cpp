#include "sweeps/verify/unsettled.hpp"

#include <algorithm>

namespace regimap::plain {
namespace {

/// An orbit is closing in on what the file describes if it is this near, in sizes or extents.
constexpr double kNear = 1e-2;
/// Logarithms of a species, below its peak: one that has been in a trough is back when it is within a tenth of that.
constexpr double kTrough = 13.8, kBack = 2.3;
/// Exponents times the time for which they had to act: far more than a neighbour needs to leave, or an orbit to arrive.
constexpr double kAmpleTime = 100;

class Examiner {
 public:
  Examiner(const Model& model, const PlainRun& run, const CellValues& stored, const Fate& fate, double tolerance)
      : model_(model), run_(run), stored_(stored), fate_(fate), tolerance_(tolerance), last_(fate.passages.back()) {}

  Comparison test() && {
    const Attractor claimed = claimed_attractor(model_, stored_);
    bool supported = claimed == Attractor::unknown && stored_["outcome"] == static_cast<double>(Outcome::extinction) &&
                     !fate_.verdict.extinct.empty();
    const bool cornered = last_.halt == Halt::cornered;
    if (fate_.passages.size() > kCompared && !cornered) {
      supported = supported || (!is_final(last_.halt) && supports(claimed));
      supported = test_species() && supported;
    } else if (cornered && (claimed == Attractor::pseudo_equilibrium || claimed == Attractor::zeno)) {
      supported = is_at_rest_point();
    }
    if (supported && claimed != Attractor::unknown) test_outcome(claimed);
    if (!supported) result_.doubt = fate_.doubt;
    return result_;
  }

 private:
  /// How many of the last passages show a trend.
  static constexpr std::size_t kCompared = 3;

  const Passage& ago(std::size_t count) const { return fate_.passages[fate_.passages.size() - 1 - count]; }
  double number(const char* prefix, std::size_t i) const { return stored_[prefix + model_.states[i].name]; }
  void object(const std::string& field, std::string_view objection) {
    result_.differences.push_back({field, stored_[field], kNaN, objection});
  }
  void object_to_label(std::string_view objection) {
    object(stored_.has("attractor") ? "attractor" : "outcome", objection);
  }

  /// The outcome must follow from the attractor that the run bears out, unless a species is still to die out.
  void test_outcome(Attractor attractor) {
    if (!stored_.has("outcome")) return;
    const auto outcome = static_cast<Outcome>(stored_["outcome"]);
    const Outcome expected = outcome_with(fate_, attractor, fate_.holds);
    // `preserve` may yet fail, or come to hold.
    const bool open =
        model_.preserve && (outcome == Outcome::recovered || outcome == outcome_with(fate_, attractor, !fate_.holds));
    if (outcome == Outcome::extinction ? !denies_extinction() : outcome == expected || open) return;
    result_.differences.push_back({"outcome", stored_["outcome"], static_cast<double>(expected)});
  }

  bool denies_extinction() const {
    for (const std::size_t i : run_.system().species)
      if (number("extinct_", i) != 0) return false;
    return fate_.verdict.extinct.empty();
  }

  bool supports(Attractor claimed) {
    switch (claimed) {
      case Attractor::equilibrium:
      case Attractor::pseudo_equilibrium:
      case Attractor::zeno: return test_rest();
      case Attractor::limit_cycle:
      case Attractor::neutral_cycle: return test_cycle();
      case Attractor::aperiodic: return test_chaos();
      case Attractor::quasiperiodic: return is_on_torus();
      case Attractor::heteroclinic: return is_on_ring();
      case Attractor::unbounded: return keeps_growing();
      default: return false;
    }
  }

  /// How far the extremes of `passage` lie from the stored ones, relative to all that the run has covered.
  double distance_to_stored(const Passage& passage, const char* low, const char* high) const {
    const System& system = run_.system();
    double largest = kNaN;
    for (const std::size_t i : States::first(system.states) - system.accumulators - run_.angles()) {
      const auto least = [&](const Passage& part) { return system.natural(i, part.statistics.lowest(i)); };
      const auto most = [&](const Passage& part) { return system.natural(i, part.statistics.highest(i)); };
      double size = std::abs(number(high, i));
      for (std::size_t k = 1; k < fate_.passages.size(); ++k)
        size = std::max({size, std::abs(least(fate_.passages[k])), std::abs(most(fate_.passages[k]))});
      const double off = std::max(std::abs(least(passage) - number(low, i)), std::abs(most(passage) - number(high, i)));
      if (std::isnan(off)) return kNaN;
      largest = std::max(off == 0 ? 0 : off / size, largest);
    }
    return largest;
  }
  const char* rest_field() const { return stored_.has("mean_" + model_.states[0].name) ? "mean_" : "min_"; }
  double distance_to_rest(const Passage& passage) const {
    return distance_to_stored(passage, rest_field(), rest_field());
  }
  bool is_at_rest_point() const {
    for (const std::size_t i : States::first(model_.states.size()) - run_.system().accumulators)
      if (!(std::abs(last_.end.value(i) - number(rest_field(), i)) <= tolerance_ * last_.end.unit(i))) return false;
    return true;
  }

  /// The stored point must hold an orbit that is put there, and the run must be closing in on it.
  bool test_rest() {
    constexpr std::int64_t kSteps = 2000;
    const System& system = run_.system();
    std::vector<double> point(system.states, kNaN);
    for (const std::size_t i : States::first(system.states) - system.accumulators) point[i] = number(rest_field(), i);
    if (std::isnan(distance_to_rest(last_))) return false;
    if (const std::optional<Orbit> there = run_.moved(last_.end, point)) {
      const Passage stay = run_.follow(*there, kSteps, far_future(*there));
      // In another mode, or at a later time, it might hold after all.
      const bool alike = model_.transitions.empty() && !stay.statistics.clocked() && system.accumulators.empty() &&
                         system.timed.none();
      if (distance_to_rest(stay) > tolerance_) {
        if (alike && !is_final(stay.halt)) object_to_label("an orbit that starts at the stored point moves away");
        return false;
      }
    }
    return distance_to_rest(last_) < kNear && distance_to_rest(last_) < distance_to_rest(ago(1)) &&
           distance_to_rest(ago(1)) < distance_to_rest(ago(2));
  }

  /// The run must nearly close, after the stored period and with the stored extremes.
  bool test_cycle() {
    const double period = stored_["period"];
    if (fate_.lap) {
      const Passage& lap = fate_.lap->passage;
      // Near a period doubling an orbit comes closer after two laps than after one.
      const double laps = lap.duration() / period, whole = std::clamp(std::round(laps), 1.0, 2.0);
      if (std::abs(laps - whole) < kNear && distance_to_stored(lap, "min_", "max_") < kNear) return true;
    }
    if (!is_on_torus() || !stored_.has("period")) return false;
    if (std::isnan(period) ? stored_["computed"] != 0
                           : -stored_["stability"] * last_.duration() > kAmpleTime &&
                                 last_.start.t() > stored_["t_end"] && misses_after(period))
      object_to_label("a plain run keeps its range and does not close");
    return false;
  }

  bool misses_after(double period) const {
    const Passage lap = run_.follow(last_.end, last_.steps(), last_.end.t() + period);
    return lap.halt == Halt::arrived && last_.gap(lap.start, lap.end, fate_.recurrent) > kNear;
  }

  bool test_chaos() {
    const Separation& separation = fate_.separation;
    const double exponent = stored_["lyapunov"];
    const bool unmeasured = stored_.has("lyapunov") && stored_["computed"] != 0 && !(exponent > 0);
    if (is_on_torus() && (unmeasured || exponent * separation.duration > kAmpleTime))
      object_to_label("a neighbouring orbit does not separate from it");
    // Weak chaos has time for fewer partings than settle a plain run.
    return separation.count > 1 && is_steady(kLooselySteady);
  }

  static constexpr double kLooselySteady = 0.5;
  bool is_steady(double within) const {
    return last_.gap(ago(1), fate_.recurrent) < within && last_.gap(ago(2), fate_.recurrent) < within;
  }

  bool is_on_torus() const {
    return fate_.separation.duration >= last_.duration() && fate_.separation.count == 0 && is_steady(kNear) &&
           !(fate_.lap && fate_.lap->closed());
  }

  /// Whether a species is near its peak in a passage that ends after `time`, having been in a trough before that.
  bool comes_back(std::size_t i, double time) const {
    double peak = kAbsent;
    bool was_down = false;
    for (std::size_t k = 1; k < fate_.passages.size(); ++k) {
      const Passage& passage = fate_.passages[k];
      if (was_down && passage.start.t() >= time && passage.high(i) > peak - kBack) return true;
      // A share is as good as at its peak from half way on.
      peak = std::max(peak, has(run_.system().logits, i) ? std::min(passage.high(i), 0.0) : passage.high(i));
      was_down = was_down || passage.low(i) < peak - kTrough;
    }
    return false;
  }

  /// Two species or more keep coming back from troughs, which get deeper.
  bool is_on_ring() const {
    constexpr double kDeeper = 1.2;
    int returning = 0;
    double early = 0, late = 0;
    for (const std::size_t i : run_.system().species | run_.system().logits) {
      if (!comes_back(i, 0)) continue;
      ++returning;
      early = std::min({early, ago(kCompared - 1).low(i), ago(kCompared).low(i)});
      late = std::min(late, last_.low(i));
    }
    return returning > 1 && late < kDeeper * early;
  }

  /// Some state gains more in each passage than in the one before, as it does at any steady pace.
  bool keeps_growing() const {
    const auto reach = [&](std::size_t i, std::size_t count) {
      const Statistics& seen = ago(count).statistics;
      const System& system = run_.system();
      return std::max(std::abs(system.natural(i, seen.lowest(i))), std::abs(system.natural(i, seen.highest(i))));
    };
    for (const std::size_t i : States::first(model_.states.size()) - run_.system().accumulators) {
      const double gain = reach(i, 0) - reach(i, 1), earlier = reach(i, 1) - reach(i, 2);
      if (gain > earlier && earlier > kNear * reach(i, 0)) return true;
    }
    return false;
  }

  /// Whether every species that is said to die out is on its way down.
  bool test_species() {
    bool falling = true;
    for (const std::size_t i : run_.system().species) {
      const std::string field = "extinct_" + model_.states[i].name;
      const bool gone = has(fate_.verdict.extinct, i);
      if (stored_[field] == 0 && gone && stored_["attractor"] > 0) result_.differences.push_back({field, 0, 1});
      if (stored_[field] != 1 || gone) continue;
      // A return counts only if it is late in the run, and after all that the classifier saw.
      const double end = stored_["t_end"];
      if (comes_back(i, std::max(ago(kCompared).start.t(), end)))
        object(field, "the species comes back in a plain run");
      falling = falling && (last_.high(i) == kAbsent || last_.high(i) < ago(1).high(i));
    }
    return falling;
  }

  const Model& model_;
  const PlainRun& run_;
  const CellValues& stored_;
  const Fate& fate_;
  double tolerance_;
  const Passage& last_;
  Comparison result_;
};

}  // namespace

Comparison test_unsettled(const Model& model, const PlainRun& run, const CellValues& stored, const Fate& fate,
                          double tolerance) {
  return Examiner(model, run, stored, fate, tolerance).test();
}

}  // namespace regimap::plain
