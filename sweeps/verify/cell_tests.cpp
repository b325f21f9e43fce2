#include "sweeps/verify/cell_tests.hpp"

#include "sweeps/analyses/analyses.hpp"
#include "sweeps/analyses/attractors.hpp"

namespace regimap::plain {
namespace {

/// A cell of many orbits gives each this share of the steps.
constexpr std::int64_t kShareOfSteps = 8;

std::vector<std::string> free_names(const Sweep& sweep) {
  std::vector<std::string> names;
  if (sweep.threshold) names.push_back(sweep.threshold->range.name);
  if (sweep.basins)
    for (const Range& side : sweep.basins->box) names.push_back(side.name);
  return names;
}

double or_zero(double value) { return std::isnan(value) ? 0 : value; }

/// Odeint cannot take a stiff orbit far. Where the implicit method covers the same time in far fewer steps, `run` is
/// changed to that.
Fate observe_any(PlainRun& run, const Look& look) {
  constexpr std::int64_t kFarFewer = 30, kShareForTrial = 10;
  Effort brief = look.effort;
  brief.most_steps /= kShareForTrial;
  brief.fewest_steps = 0;
  Fate fate = observe(run, brief);
  if (fate.passages.empty()) return fate;
  const bool cut_short = fate.orbit().steps >= brief.most_steps;
  if (cut_short) {
    const PlainRun own = run.with_own_integrator();
    const Passage same = own.follow(fate.passages[0].end, brief.most_steps / kFarFewer, fate.orbit().t());
    if (same.halt == Halt::arrived && same.end.stiffness.since > 0) {
      run = own;
      if (look.stiff != nullptr) *look.stiff = true;
      brief.fewest_steps = look.effort.fewest_steps / kFarFewer;
      return observe(run, brief);
    }
  }
  return cut_short || look.effort.fewest_steps > 0 ? observe(run, look.effort) : fate;
}

/// Whether the run leaves no other outcome possible.
bool shows(const Fate& fate, Outcome outcome) {
  for (std::size_t code = 0; code < kOutcomeNames.size(); ++code)
    if (allows(fate, static_cast<Outcome>(code)) != (static_cast<Outcome>(code) == outcome)) return false;
  return true;
}

}  // namespace

CellTests::CellTests(const Sweep& sweep, double tolerance)
    : sweep_(sweep),
      grid_(sweep, free_names(sweep)),
      model_(sweep.model, sweep.run.extinction_threshold),
      frame_(MovingFrame::find(sweep.model)),
      tolerance_(tolerance) {
  if (frame_) moving_.emplace(frame_->model(), sweep.run.extinction_threshold);
}

CellValues CellTests::comparable(CellValues stored) const {
  if (!frame_) return stored;
  for (const Link& link : frame_->links())
    for (const char* const kind : {"final_", "min_", "max_", "mean_", "rate_"})
      stored.erase(kind + sweep_.model.states[link.follower].name);
  return stored;
}

std::pair<PlainRun, bool> CellTests::run_at(std::uint64_t index, std::span<const double> free_values,
                                            const CellValues& stored, const Look& look) const {
  std::vector<double> point(grid_.point_size() + 1);
  grid_.points(index, 1, point.data());
  std::copy(free_values.begin(), free_values.end(), &point[grid_.free_column(0)]);
  CellBatch batch;
  grid_.fill_at(point.data(), 1, batch);
  const Model& model = sweep_.model;
  std::optional<std::size_t> mode;
  if (sweep_.carried_axis() && batch.included[0] != 0) {
    for (std::size_t i = 0; i < model.states.size(); ++i)
      if (const double start = stored["start_" + model.states[i].name]; !std::isnan(start))
        batch.cells[model.state_input(i)] = start;
    if (stored["start_mode"] >= 1 && stored["start_mode"] <= static_cast<double>(model.modes.size()))
      mode = static_cast<std::size_t>(stored["start_mode"]) - 1;
  }
  if (frame_ && moving_ && frame_->exists_in(batch.cells)) {
    frame_->enter(batch.cells);
    return {PlainRun(*moving_, batch.cells, look.accuracy, mode), batch.included[0] != 0};
  }
  return {PlainRun(model_, batch.cells, look.accuracy, mode), batch.included[0] != 0};
}

Fate CellTests::fate_at(std::uint64_t index, std::span<const double> free_values, const Look& look) const {
  auto [run, included] = run_at(index, free_values, {}, look);
  return included ? observe_any(run, look) : skipped_fate();
}

Comparison CellTests::test(std::uint64_t index, const CellValues& stored, const Look& look) const {
  bool stiff = false;
  Look timed = look;
  timed.stiff = &stiff;
  timed.effort.horizon = 2 * or_zero(stored["t_end"]);
  Comparison result = sweep_.threshold ? test_threshold(index, stored, timed)
                      : sweep_.basins  ? test_basins(index, stored, timed)
                                       : test_orbit(index, comparable(stored), timed);
  result.stiff = stiff;
  return result;
}

Comparison CellTests::test_orbit(std::uint64_t index, const CellValues& stored, const Look& look) const {
  const auto lacks_start = [&](const State& state) { return !stored.has("start_" + state.name); };
  if (sweep_.carried_axis() && (std::any_of(sweep_.model.states.begin(), sweep_.model.states.end(), lacks_start) ||
                                (sweep_.model.modes.size() > 1 && !stored.has("start_mode"))))
    return {{}, "the file does not hold the `start_` fields of its carried cells"};
  auto [run, included] = run_at(index, {}, stored, look);
  const Fate fate = included ? observe_any(run, look) : skipped_fate();
  Comparison result = compare_fate(sweep_.model, run, stored, fate, tolerance_);
  const double end = sweep_.run.duration();
  if (sweep_.run.stop_early || fate.passages.empty() || (stored.has("t_end") && stored["t_end"] != end) ||
      stored["computed"] == 0)
    return result;
  const Passage whole = run.follow(fate.passages[0].end, look.effort.most_steps, end);
  if (is_final(fate.passages[0].halt) || whole.halt != Halt::arrived) return result;
  const Comparison final = compare_final_state(sweep_.model, stored, whole.end, tolerance_);
  result.differences.insert(result.differences.end(), final.differences.begin(), final.differences.end());
  const bool labelled = stored.decided() && (stored.has("outcome") || stored.has("attractor"));
  if (!labelled && final.doubt.empty()) result.doubt = {};
  return result;
}

bool CellTests::has_parted_from_file(std::uint64_t index, const CellValues& values, const Look& look) const {
  constexpr double kParted = 1e-2;
  const CellValues stored = comparable(values);

  if (sweep_.threshold || sweep_.basins || !(stored["t_end"] > 0)) return false;
  const auto [run, included] = run_at(index, {}, stored, look);
  if (!included || !run.admitted()) return false;
  const Passage start = run.open();
  if (is_final(start.halt)) return false;
  const Passage before = run.follow(start.end, look.effort.most_steps, stored["t_end"]);
  const States states = States::first(sweep_.model.states.size()) - run.system().accumulators;
  if (before.halt != Halt::arrived) return false;
  std::vector<double> final;
  for (const State& state : sweep_.model.states) final.push_back(stored["final_" + state.name]);
  const std::optional<Orbit> there = run.moved(before.end, final);
  if (!there || !(before.gap(before.end, *there, states) > kParted)) return false;
  // An orbit that does not magnify errors has no excuse for being elsewhere.
  const std::optional<Orbit> beside = run.nudged(start.end, before.end, states, sweep_.run.tolerance);
  if (!beside) return false;
  const Passage neighbour = run.follow(*beside, look.effort.most_steps, stored["t_end"]);
  if (!(before.gap(before.end, neighbour.end, states) > kParted)) return false;
  const Comparison again = compare_fate(sweep_.model, run, stored, observe(run, *there, look.effort), tolerance_);
  return again.differences.empty();
}

/// The outcome must be missing a little before the threshold and at earlier values of the scan, and there just after.
Comparison CellTests::test_threshold(std::uint64_t index, const CellValues& stored, Look look) const {
  constexpr int kEarlierValues = 4;
  // Orbits settle slowly beside a border, so the test moves outwards, up to this share of the range.
  constexpr double kWidest = 1e-2, kWider = 30, kSmallThreshold = 1e-3;
  const Threshold& search = sweep_.threshold.value();
  const double found = stored["threshold"], length = search.range.to - search.range.from;
  const bool doubted = (static_cast<int>(or_zero(stored["threshold_flags"])) & kUndecidedRuns) != 0;
  if (!stored.has("threshold") || (doubted && (std::isnan(found) || !stored.has("threshold_error"))))
    return {{}, kNoClaim};
  look.effort.stop_when_lost = search.outcome == Outcome::preserved;
  look.effort.most_steps /= 2;
  const auto fate_of = [&](double value) { return fate_at(index, {&value, 1}, look); };
  const auto wrong = [&](std::string_view objection) {
    return Comparison{{{"threshold", found, kNaN, objection}}, {}};
  };

  const double miss = found - std::copysign(or_zero(stored["threshold_error"]), length);
  const double scan = static_cast<double>(search.scan);
  const double steps = std::isnan(found) ? scan : std::floor((miss - search.range.from) / length * scan) - 1;
  bool clear = true;
  for (int k = 0; k < kEarlierValues && steps >= 0 && !doubted; ++k) {
    const Fate fate = fate_of(search.range.from + length * std::round(steps * k / (kEarlierValues - 1)) / scan);
    if (shows(fate, search.outcome)) return wrong("a plain run has the outcome at an earlier value");
    clear = clear && !allows(fate, search.outcome);
  }
  constexpr std::string_view kUnsettled = "plain runs near the threshold had not settled when their steps ran out";
  if (std::isnan(found)) return {{}, clear ? "" : kUnsettled};
  if (found == search.range.from) {
    const Fate fate = fate_of(found);
    if (!allows(fate, search.outcome)) return wrong("a plain run does not have the outcome there");
    return {{}, fate.verdict.outcome == search.outcome ? "" : kUnsettled};
  }

  const double size = std::max(std::abs(found), kSmallThreshold * std::abs(length));
  double margin = std::copysign((tolerance_ + search.tolerance) * size, length);
  do {
    const Fate before = fate_of(miss - margin), after = fate_of(found + margin);
    const bool inside = (miss - margin - search.range.from) / length >= 0;
    if (inside && shows(before, search.outcome)) return wrong("a plain run has the outcome before it");
    // Another outcome than before may lie beyond a thin band of the one that is sought.
    if (!allows(after, search.outcome) &&
        (stored["threshold_flags"] == 0 || after.verdict.outcome == before.verdict.outcome))
      return allows(fate_of(found), search.outcome) && after.verdict.outcome != before.verdict.outcome
                 ? Comparison{{}, kUnsettled}
                 : wrong("a plain run does not have the outcome beyond it");
    if (!allows(before, search.outcome) && after.verdict.outcome == search.outcome) return {};
    margin *= kWider;
  } while (margin / length <= kWidest);
  return {{}, kUnsettled};
}

/// A start that either side left open may belong to any outcome.
Comparison CellTests::test_basins(std::uint64_t index, const CellValues& stored, Look look) const {
  const Basins& basins = sweep_.basins.value();
  const std::vector<double> starts = sobol_starts(basins);
  const double share = 1 / static_cast<double>(basins.samples);
  look.effort.most_steps /= kShareOfSteps;
  look.effort.fewest_steps /= kShareOfSteps;
  std::array<double, kOutcomeNames.size()> least{}, most{};
  Verdicts verdicts;
  verdicts.reset(basins.samples, sweep_.model.states.size());
  std::size_t unsettled = 0, unclear = 0;
  for (std::size_t start = 0; start < basins.samples; ++start) {
    const Fate fate = fate_at(index, std::span(starts).subspan(start * basins.box.size(), basins.box.size()), look);
    for (std::size_t code = 0; code < kOutcomeNames.size(); ++code) {
      least[code] += shows(fate, static_cast<Outcome>(code)) ? share : 0;
      most[code] += allows(fate, static_cast<Outcome>(code)) ? share : 0;
    }
    verdicts[start] = fate.verdict;
    std::copy(fate.states.begin(), fate.states.end(), verdicts.states(start).begin());
    unsettled += fate.verdict.outcome == Outcome::undecided ? 1 : 0;
    const bool cycles = fate.or_else == Attractor::limit_cycle || fate.or_else == Attractor::neutral_cycle;
    const bool known = fate.settled() && !(cycles && fate.or_else != fate.verdict.attractor);
    unclear += known || fate.verdict.outcome == Outcome::skipped ? 0 : 1;
  }

  Comparison result{{}, kNoClaim};
  const auto compare = [&](const std::string& field, double low, double high) {
    if (!stored.has(field)) return;
    result.doubt = {};
    if (!(stored[field] > low - share / 2 && stored[field] < high + share / 2))
      result.differences.push_back({field, stored[field], std::clamp(or_zero(stored[field]), low, high)});
  };
  const double open = or_zero(stored["fraction_undecided"]) + or_zero(stored["fraction_failed"]);
  for (std::size_t code = 0; code < kOutcomeNames.size() && open < 1; ++code)
    if (is_decided(static_cast<Outcome>(code)))
      compare("fraction_" + std::string(kOutcomeNames.at(code)), least[code] - open, most[code]);
  if (2 * unsettled > basins.samples) result.doubt = "most plain runs had not settled when their steps ran out";
  if (open > 0 || unclear > 0) return result;
  const std::vector<std::size_t> sizes = basin_sizes(verdicts, 0, basins.samples, narrowest_side(basins.box));
  const auto count = static_cast<double>(sizes.size());
  const double largest = sizes.empty() ? 0 : share * static_cast<double>(*std::max_element(sizes.begin(), sizes.end()));
  compare("attractor_count", count, count);
  compare("largest_basin", largest, largest);
  return result;
}

}  // namespace regimap::plain
