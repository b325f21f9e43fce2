#include "sweeps/analyses/brackets.hpp"

#include <cmath>
#include <utility>

namespace regimap {
namespace {

// Finds a band 1/4000 of a step of the scan wide. Closer to a bifurcation than that, orbits are slow to classify.
constexpr int kGapHalvings = 12;

/// One run of a search. Its outcome is `not_run` if it did not say whether it has the one that is sought.
struct Trial {
  double value = kNaN;
  Outcome outcome = Outcome::not_run;
  bool hit = false;

  bool answers() const { return outcome != Outcome::not_run; }
};

/// A step between two other outcomes, in which a thin band of the one that is sought may lie.
struct Gap {
  std::size_t cell;
  Trial before, after;
};

double middle(double from, double to) { return from + (to - from) / 2; }

/// The searches in one tile. Each step returns false if it was cancelled.
class Searches {
 public:
  Searches(const Sweep& sweep, const Threshold& search, const Solver& solver, Probes& probes, std::size_t cells)
      : search_(search),
        values_(spaced_values(search.range.from, search.range.to, search.scan + 1, false)),
        loss_answers_(asks_only_if_lost(sweep, search)),
        solver_(solver),
        probes_(probes),
        brackets_(cells),
        derived_count_(sweep.derived.size()) {
    if (!search.when) return;
    when_ = Tape({&*search.when, 1});
    const std::vector<FieldSource> catalogue = field_catalogue(sweep);
    for (const std::size_t input : inputs_of(*search.when))
      read_.emplace_back(input, *std::ranges::find_if(catalogue, [&](const FieldSource& source) {
                           return source.field.name == search.reads[input];
                         }));
  }

  bool run() { return scan() && search_gaps() && bisect(); }
  std::vector<Bracket> take_brackets() { return std::move(brackets_); }

 private:
  static bool hits(const Trial& trial) { return trial.hit; }

  bool meets_condition(std::size_t probe) const {
    std::vector<double> inputs(search_.reads.size());
    for (const auto& [input, source] : read_)
      inputs[input] = source.quantity == Quantity::derived
                          ? probes_.batch().derived[probe * derived_count_ + source.index]
                          : value_of(source, probes_.verdicts(), probe);
    double holds = 0;
    when_(inputs.data(), &holds);
    return holds != 0;
  }

  bool is_sought(std::size_t probe) const {
    const Outcome outcome = probes_.verdicts()[probe].outcome;
    if (!search_.when) return outcome == search_.outcome;
    return (search_.both ? outcome == search_.outcome : is_decided(outcome) && outcome != Outcome::skipped) &&
           meets_condition(probe);
  }

  Trial read_trial(std::size_t probe, double value, Bracket& bracket) const {
    const Verdict& verdict = probes_.verdicts()[probe];
    if (loss_answers_ && !std::isnan(verdict.t_lost)) return {value, kLost};
    const bool hit = is_sought(probe);
    if (is_decided(verdict.outcome) || hit) return {value, verdict.outcome, hit};
    bracket.undecided_runs = true;
    return {value};
  }

  bool scan() {
    const std::size_t group = std::max<std::size_t>(1, kProbesInBatch / values_.size());
    for (std::size_t first = 0; first < brackets_.size(); first += group) {
      const std::size_t end = std::min(first + group, brackets_.size());
      for (std::size_t cell = first; cell < end; ++cell)
        for (const double value : values_) probes_.add(cell, value);
      if (!probes_.solve(solver_)) return false;
      for (std::size_t cell = first; cell < end; ++cell) read_scan(cell, (cell - first) * values_.size());
    }
    return true;
  }

  void read_scan(std::size_t cell, std::size_t first_probe) {
    Bracket& bracket = brackets_[cell];
    bracket = {.miss = values_.front(), .sure_miss = values_.front(), .last = values_.back()};
    Trial previous;
    std::optional<bool> was_hit;
    int changes = 0;
    for (std::size_t i = 0; i < values_.size(); ++i) {
      const Trial trial = read_trial(first_probe + i, values_[i], bracket);
      if (std::isnan(bracket.hit)) {
        narrow(bracket, trial);
        if (!hits(trial)) keep_gap({cell, previous, trial});
      }
      previous = trial;
      if (trial.outcome == Outcome::skipped && !hits(trial)) continue;
      bracket.last = trial.value;
      if (!trial.answers()) continue;
      changes += was_hit && *was_hit != hits(trial) ? 1 : 0;
      was_hit = hits(trial);
    }
    bracket.several_changes = changes > 1;
  }

  static void narrow(Bracket& bracket, const Trial& trial) {
    (hits(trial) ? bracket.hit : bracket.miss) = trial.value;
    if (!hits(trial) && trial.answers()) bracket.sure_miss = trial.value;
  }

  void keep_gap(const Gap& gap) {
    if (gap.before.answers() && gap.after.answers() && gap.before.outcome != gap.after.outcome) gaps_.push_back(gap);
  }

  /// A cell's gaps are in order, and all come before its hit.
  bool search_gaps() {
    for (int halving = 0; halving < kGapHalvings && !gaps_.empty(); ++halving) {
      const std::vector<Gap> gaps = std::exchange(gaps_, {});
      for (const Gap& gap : gaps) probes_.add(gap.cell, middle(gap.before.value, gap.after.value));
      if (!probes_.solve(solver_)) return false;
      std::size_t found_in = brackets_.size();
      for (std::size_t i = 0; i < gaps.size(); ++i) {
        const auto& [cell, before, after] = gaps[i];
        if (cell == found_in) continue;
        Bracket& bracket = brackets_[cell];
        const Trial trial = read_trial(i, middle(before.value, after.value), bracket);
        if (hits(trial)) {
          bracket.several_changes |= after.outcome != Outcome::skipped || !std::isnan(bracket.hit);
          narrow(bracket, before);
          narrow(bracket, trial);
          found_in = cell;
        } else {
          keep_gap({cell, before, trial});
          keep_gap({cell, trial, after});
        }
      }
    }
    return true;
  }

  bool is_wide(const Bracket& bracket) const {
    // No relative tolerance is ever met round a threshold of zero.
    const double floor = std::numeric_limits<double>::epsilon() * std::abs(values_[1] - values_[0]);
    const double next = middle(bracket.miss, bracket.hit);
    return std::abs(bracket.hit - bracket.miss) > std::max(search_.tolerance * std::abs(bracket.hit), floor) &&
           next != bracket.miss && next != bracket.hit;
  }

  bool bisect() {
    for (std::vector<Bracket*> open;; open.clear()) {
      for (std::size_t cell = 0; cell < brackets_.size(); ++cell) {
        if (!is_wide(brackets_[cell])) continue;
        open.push_back(&brackets_[cell]);
        probes_.add(cell, middle(open.back()->miss, open.back()->hit));
      }
      if (open.empty()) return true;
      if (!probes_.solve(solver_)) return false;
      for (std::size_t i = 0; i < open.size(); ++i)
        narrow(*open[i], read_trial(i, middle(open[i]->miss, open[i]->hit), *open[i]));
    }
  }

  /// Stands for all that may follow a loss, which is not waited for.
  static constexpr Outcome kLost = Outcome::recovered;

  const Threshold& search_;
  std::vector<double> values_;
  bool loss_answers_;
  const Solver& solver_;
  Probes& probes_;
  std::vector<Bracket> brackets_;
  std::vector<Gap> gaps_;
  std::size_t derived_count_;
  Tape when_;
  std::vector<std::pair<std::size_t, FieldSource>> read_;  ///< the inputs of `when_`, and the fields that they are
};

}  // namespace

bool asks_only_if_lost(const Sweep& sweep, const Threshold& search) {
  return search.outcome == Outcome::preserved && sweep.model.preserve && !search.when;
}

std::optional<std::vector<Bracket>> find_brackets(const Sweep& sweep, const Threshold& search, const Solver& solver,
                                                  Probes& probes, std::size_t cells) {
  Searches searches(sweep, search, solver, probes, cells);
  if (!searches.run()) return std::nullopt;
  return searches.take_brackets();
}

}  // namespace regimap
