#include "sweeps/verify/comparison.hpp"

#include <cmath>

#include "sweeps/analyses/analyses.hpp"

namespace regimap {
namespace {

// A state that is zero on its attractor has no size of its own to measure an error by: this share of the largest does.
constexpr double kSmallState = 1e-3;

double or_zero(double value) { return std::isnan(value) ? 0 : value; }

template <class Label>
bool is(double code, Label label) {
  return code == static_cast<double>(label);
}

class Comparer {
 public:
  Comparer(const Sweep& sweep, const CellValues& stored, const CellValues& fresh, double tolerance)
      : sweep_(sweep), stored_(stored), fresh_(fresh), tolerance_(tolerance) {}

  Comparison run() {
    if (sweep_.threshold) {
      compare_threshold(sweep_.threshold->range, sweep_.threshold->tolerance);
    } else if (sweep_.basins) {
      compare_basins();
    } else {
      compare_orbit();
    }
    return result_;
  }

 private:
  /// NaN is an answer too: "never", or "none".
  void compare(const std::string& field, double allowed = 0) {
    if (!stored_.has(field)) return;
    const double a = stored_[field], b = fresh_[field];
    ++result_.compared;
    if (a == b || std::abs(a - b) <= allowed || (std::isnan(a) && std::isnan(b))) return;
    result_.differences.push_back({field, a, b});
  }

  /// True if both sides followed the orbit to its attractor, so that a number which one of them lacks is a fault.
  bool settled() const {
    const auto has_attractor = [](const CellValues& cell) {
      return cell.has("attractor") && cell.decided() && !is(cell["attractor"], Attractor::unknown);
    };
    return has_attractor(stored_) && has_attractor(fresh_) && (!sweep_.refine || stored_["computed"] == 1);
  }

  void compare_number(const std::string& field, double scale = 0) {
    if (settled() || (!std::isnan(stored_[field]) && !std::isnan(fresh_[field])))
      compare(field, tolerance_ * std::max(or_zero(std::abs(fresh_[field])), scale));
  }

  double size_of(const State& state, std::initializer_list<const char*> prefixes) const {
    double size = 0;
    for (const char* prefix : prefixes) size = std::max(size, or_zero(std::abs(fresh_[prefix + state.name])));
    return size;
  }

  void compare_states(std::initializer_list<const char*> prefixes) {
    double largest = kSmallState;
    for (const State& state : sweep_.model.states) largest = std::max(largest, size_of(state, prefixes));
    for (const State& state : sweep_.model.states) {
      const double size = std::max({size_of(state, prefixes), size_of(state, {"min_", "max_"}), kSmallState * largest});
      for (const char* prefix : prefixes) compare_number(prefix + state.name, size);
    }
  }

  void compare_orbit() {
    const bool decided = stored_.decided() && fresh_.decided();
    if (decided) compare("outcome");
    if (!result_.differences.empty()) return;  // the rest follows from it
    compare_number("t_lost", 1);
    if (decided && !is(fresh_["attractor"], Attractor::unknown) && !is(stored_["attractor"], Attractor::unknown))
      compare_attractor();
    const double t_max = sweep_.run.duration();
    if (!sweep_.run.stop_early && fresh_["t_end"] == t_max && (!stored_.has("t_end") || stored_["t_end"] == t_max))
      compare_states({"final_"});
  }

  void compare_attractor() {
    compare("attractor");
    if (!result_.differences.empty()) return;
    // With neither label in the file, a 0 may only mean that the cell was undecided.
    for (const State& state : sweep_.model.states)
      if (const std::string field = "extinct_" + state.name;
          stored_.has("attractor") || stored_.has("outcome") || stored_[field] != 0)
        compare(field);
    if (is(fresh_["attractor"], Attractor::aperiodic) || is(fresh_["attractor"], Attractor::unbounded)) return;
    compare_number("period");
    compare_number("sliding_fraction", 1);
    compare_states({"min_", "max_", "mean_"});
  }

  /// The other fields are those of an orbit on a knife's edge.
  void compare_threshold(const Range& range, double precision) {
    const auto doubts = [](const CellValues& cell) {
      return (static_cast<int>(or_zero(cell["threshold_flags"])) & kUndecidedRuns) != 0;
    };
    const bool one_has_none = std::isnan(stored_["threshold"]) || std::isnan(fresh_["threshold"]);
    const bool open = (doubts(stored_) && (one_has_none || !stored_.has("threshold_error"))) ||
                      (doubts(fresh_) && (one_has_none || !fresh_.has("threshold_error")));
    const double size = std::max(or_zero(std::abs(fresh_["threshold"])), kSmallState * std::abs(range.to - range.from));
    if (open) return;
    compare("threshold",
            (tolerance_ + precision) * size + or_zero(stored_["threshold_error"]) + or_zero(fresh_["threshold_error"]));
  }

  /// A start that either side left open may belong to any outcome.
  void compare_basins() {
    const auto open_share = [](const CellValues& cell) {
      return or_zero(cell["fraction_undecided"]) + or_zero(cell["fraction_failed"]);
    };
    const double open = open_share(stored_) + open_share(fresh_);
    if (open >= 1) return;
    for (const std::string_view outcome : kOutcomeNames)
      if (outcome != "undecided" && outcome != "failed") compare("fraction_" + std::string(outcome), open + 1e-12);
    if (open > 0) return;
    compare("attractor_count");
    compare("largest_basin");
  }

  const Sweep& sweep_;
  const CellValues &stored_, &fresh_;
  double tolerance_;
  Comparison result_;
};

}  // namespace

Comparison compare_cell(const Sweep& sweep, const CellValues& stored, const CellValues& recomputed, double tolerance) {
  return Comparer(sweep, stored, recomputed, tolerance).run();
}

}  // namespace regimap
