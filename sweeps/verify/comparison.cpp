#include "sweeps/verify/comparison.hpp"

#include <cmath>

#include "sweeps/verify/unsettled.hpp"

namespace regimap::plain {
namespace {

// A state that is zero on its attractor has no size of its own to measure an error by: this share of the largest does.
constexpr double kSmallState = 1e-3;

double or_zero(double value) { return std::isnan(value) ? 0 : value; }

template <class Label>
double code(Label label) {
  return static_cast<double>(label);
}

/// An orbit may come to rest on a surface in finite time or only tend to it, which a plain run cannot tell apart.
Attractor in_kind(Attractor attractor) {
  return attractor == Attractor::zeno ? Attractor::pseudo_equilibrium : attractor;
}

class Comparer {
 public:
  Comparer(const Model& model, const PlainRun& run, const CellValues& stored, const Fate& fate, double tolerance)
      : model_(model), run_(run), stored_(stored), fate_(fate), seen_(fate.verdict), tolerance_(tolerance) {}

  Comparison compare() && {
    if (stored_.has("outcome") && stored_.decided() && !allows(fate_, static_cast<Outcome>(stored_["outcome"]))) {
      const bool unnamed = seen_.outcome == Outcome::undecided;
      differ("outcome", code(seen_.outcome),
             !unnamed                      ? ""
             : fate_.orbit().breaches == 0 ? "a plain run comes to rest at an ordinary equilibrium"
                                           : "a plain run breaks the preserve condition");
    }
    if (!result_.differences.empty() || seen_.outcome == Outcome::skipped) return result_;  // the rest follows from it
    compare_loss();
    if (!stored_.decided()) {
      result_.doubt = kNoClaim;
    } else if (fate_.settled()) {
      compare_attractor();
    } else {
      Comparison unsettled = test_unsettled(model_, run_, stored_, fate_, tolerance_);
      result_.differences.insert(result_.differences.end(), unsettled.differences.begin(), unsettled.differences.end());
      result_.doubt = unsettled.doubt;
    }
    return result_;
  }

 private:
  void differ(const std::string& field, double recomputed, std::string_view objection = {}) {
    result_.differences.push_back({field, stored_[field], recomputed, objection});
  }

  /// A file that names the attractor of an orbit that it computed must have its numbers.
  bool is_complete() const {
    return stored_.has("attractor") && stored_["attractor"] != code(Attractor::unknown) && stored_["computed"] != 0;
  }

  /// NaN is an answer too, if `required`.
  void compare_number(const std::string& field, double recomputed, double allowed, bool required) {
    if (!stored_.has(field) || std::isnan(recomputed) || (std::isnan(stored_[field]) && !required)) return;
    compared_ = true;
    if (!(std::abs(stored_[field] - recomputed) <= allowed)) differ(field, recomputed);
  }

  void compare_loss() {
    const double lost = stored_["t_lost"];
    if (std::isnan(seen_.t_lost) && lost < seen_.t_end) differ("t_lost", kNaN);
    // A species may be known to die out before `preserve` fails.
    const bool required = stored_["computed"] != 0 && seen_.t_lost < stored_["t_end"];
    compare_number("t_lost", seen_.t_lost, tolerance_ * std::max(seen_.t_lost, 1.0), required);
  }

  void compare_attractor() {
    const Attractor claimed = stored_.has("attractor") ? claimed_attractor(model_, stored_) : Attractor::unknown;
    if (claimed != Attractor::unknown && in_kind(claimed) != in_kind(seen_.attractor) &&
        in_kind(claimed) != in_kind(fate_.or_else))
      return differ("attractor", code(seen_.attractor));
    compared_ = compared_ || stored_.has("outcome") || claimed != Attractor::unknown;
    if (seen_.attractor != Attractor::unbounded) {
      compare_species();
      if (result_.differences.empty()) seen_.attractor == Attractor::aperiodic ? compare_exponent() : compare_numbers();
    }
    if (!compared_) result_.doubt = kNoClaim;
  }

  void compare_species() {
    const Orbit& orbit = fate_.orbit();
    double survivors = 0;
    for (const std::size_t i : orbit.system().species) {
      const bool dies = has(seen_.extinct, i);
      survivors += dies || orbit.absent(i) ? 0 : 1;
      // Unless the attractor is named, a 0 may only mean that the classifier stopped short of it.
      const std::string field = "extinct_" + model_.states[i].name;
      if (stored_[field] == 1 || stored_["attractor"] > 0) compare_number(field, dies ? 1 : 0, 0, true);
    }
    if (result_.differences.empty()) compare_number("survivors", survivors, 0, false);
  }

  /// A few partings give the exponent only roughly.
  void compare_exponent() {
    constexpr double kFactor = 4;
    for (const char* field : {"lyapunov", "stability"})
      if (stored_[field] < seen_.lyapunov / kFactor || stored_[field] > seen_.lyapunov * kFactor)
        differ(field, seen_.lyapunov);
  }

  void compare_numbers() {
    // Rates are measured while the orbit is still settling, to which Effort allows a hundredth.
    constexpr double kRateError = 2e-2;
    // A nudge may break what a reset has set.
    if (fate_.repels && stored_["stability"] < 0 && model_.transitions.empty())
      differ("stability", kNaN, "a nudged orbit leaves");
    compare_number("period", seen_.period, tolerance_ * seen_.period, is_complete());
    compare_number("sliding_fraction", seen_.sliding_fraction, tolerance_, is_complete());
    const auto size_of = [](const StateSummary& state) {
      return std::max(or_zero(std::abs(state.min)), or_zero(std::abs(state.max)));
    };
    double largest = kSmallState;
    for (const StateSummary& state : fate_.states) largest = std::max(largest, size_of(state));
    const System& system = fate_.orbit().system();
    for (std::size_t i = 0; i < fate_.states.size(); ++i) {
      const StateSummary& state = fate_.states[i];
      const std::string& name = model_.states[i].name;
      const double allowed = tolerance_ * std::max(size_of(state), kSmallState * largest);
      const bool required = is_complete() && !has(system.accumulators, i);
      if (!has(run_.angles(), i)) {
        compare_number("min_" + name, state.min, allowed, required);
        compare_number("max_" + name, state.max, allowed, required);
        compare_number("mean_" + name, state.mean, allowed, required);
      }
      const Passage& last = fate_.passages.back();
      const double unseen = tolerance_ * last.size(i) / last.duration();
      compare_number("growth_" + name, state.growth, kRateError * std::abs(state.growth), false);
      compare_number("rate_" + name, state.rate, kRateError * std::abs(state.rate) + unseen, false);
    }
  }

  const Model& model_;
  const PlainRun& run_;
  const CellValues& stored_;
  const Fate& fate_;
  const Verdict& seen_;
  double tolerance_;
  bool compared_ = false;
  Comparison result_;
};

}  // namespace

Attractor claimed_attractor(const Model& model, const CellValues& stored) {
  if (stored.has("attractor")) return static_cast<Attractor>(stored["attractor"]);
  switch (stored.has("outcome") ? static_cast<Outcome>(stored["outcome"]) : Outcome::undecided) {
    case Outcome::preserved: return model.preserve ? Attractor::unknown : Attractor::equilibrium;
    case Outcome::pseudo_equilibrium: return Attractor::pseudo_equilibrium;
    case Outcome::cycle: return Attractor::limit_cycle;
    case Outcome::aperiodic: return Attractor::aperiodic;
    case Outcome::unbounded: return Attractor::unbounded;
    case Outcome::quasiperiodic: return Attractor::quasiperiodic;
    case Outcome::heteroclinic: return Attractor::heteroclinic;
    default: return Attractor::unknown;
  }
}

Comparison compare_fate(const Model& model, const PlainRun& run, const CellValues& stored, const Fate& fate,
                        double tolerance) {
  return Comparer(model, run, stored, fate, tolerance).compare();
}

Comparison compare_final_state(const Model& model, const CellValues& stored, const Orbit& orbit, double tolerance) {
  Comparison result{{}, kNoClaim};
  double largest = kSmallState;
  for (std::size_t i = 0; i < model.states.size(); ++i) largest = std::max(largest, std::abs(orbit.value(i)));
  for (std::size_t i = 0; i < model.states.size(); ++i) {
    const std::string &name = model.states[i].name, field = "final_" + name;
    if (!stored.has(field)) continue;
    result.doubt = {};
    const double size = std::max({std::abs(orbit.value(i)), or_zero(std::abs(stored["min_" + name])),
                                  or_zero(std::abs(stored["max_" + name])), kSmallState * largest});
    if (!(std::abs(stored[field] - orbit.value(i)) <= tolerance * size))
      result.differences.push_back({field, stored[field], orbit.value(i)});
  }
  return result;
}

}  // namespace regimap::plain
