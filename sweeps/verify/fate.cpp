#include "sweeps/verify/fate.hpp"

#include <algorithm>

namespace regimap::plain {
namespace {

constexpr std::int64_t kFirstSteps = 128;
constexpr std::size_t kMostPassages = 40;
/// The range of a state at rest, relative to its size: a hundred times the jitter of steps that stability limits.
constexpr double kStill = 1e-9;
/// A cycle is wider than this, likewise.
constexpr double kMoving = 1e-5;
/// Two laps, half a run apart, are the same cycle if their periods and extremes agree to this.
constexpr double kSameLap = 1e-6;
/// A species dies out if it has fallen a millionfold from its peak, and its rate of decline has kept within a
/// hundredth.
constexpr double kFall = 13.8, kSteadyRate = 1e-2;
/// Chaos must part a neighbour from the orbit this often.
constexpr int kSeparations = 5;

class Witness {
 public:
  Witness(const PlainRun& run, const Effort& effort) : run_(run), system_(run.system()), effort_(effort) {}

  Fate observe(const Passage& start) && {
    fate_.states.resize(system_.states);
    passages_.push_back(start);
    while (!is_final(last().halt) && !spent() && !fate_.settled()) {
      const Orbit& orbit = last().end;
      passages_.push_back(run_.follow(orbit, std::max(kFirstSteps, steps() / 2), far_future(orbit)));
      if (!is_final(last().halt) && passages_.size() > 2) look();
    }
    if (!fate_.settled()) is_final(last().halt) ? note_halt() : look_for_chaos();
    conclude();
    return std::move(fate_);
  }

 private:
  const Passage& last() const { return passages_.back(); }
  const Passage& previous() const { return passages_[passages_.size() - 2]; }
  std::int64_t steps() const { return last().end.steps - passages_[0].end.steps; }
  bool spent() const {
    return steps() >= effort_.most_steps || passages_.size() > kMostPassages ||
           (effort_.stop_when_lost && last().end.breaches > 0);
  }

  /// The least and the greatest of a state over some passages; for a share that is now past half way, of its
  /// complement.
  std::pair<double, double> extremes(std::size_t i, std::size_t first, std::size_t end) const {
    double low = comparable(passages_[first].start, i), high = low;
    for (std::size_t k = std::max<std::size_t>(first, 1); k < end; ++k) {
      low = std::min(low, passages_[k].low(i));
      high = std::max(high, passages_[k].high(i));
    }
    return is_filling(i) ? std::pair(-high, -low) : std::pair(low, high);
  }
  bool is_filling(std::size_t i) const { return has(system_.logits, i) && last().end.state()[i] > 0; }
  /// In working coordinates, of a state that is dying out.
  double limit_of(std::size_t i) const { return is_filling(i) ? -kAbsent : has(system_.stretched, i) ? kAbsent : 0; }

  /// Sorts the states by the last passage: species and shares that are far down and falling, accumulators that reach
  /// new ground, and the rest.
  void sort_states() {
    const std::size_t count = passages_.size();
    fate_.recurrent = States::first(system_.states);
    falling_ = {};
    for (const std::size_t i : system_.species | system_.logits | system_.accumulators) {
      const auto [least, peak] = extremes(i, 0, count - 1);
      const auto [low, high] = extremes(i, count - 1, count);
      if (has(system_.species | system_.logits, i)) {
        const auto [earlier_low, earlier_high] = extremes(i, count - 2, count - 1);
        const bool falls = high < earlier_high - 1 && low < earlier_low - 1 && high < peak - kFall;
        if (peak > kAbsent && (high == kAbsent || falls)) falling_.insert(i);
      } else if (std::max(high - peak, least - low) > kSameLap * (high - low)) {
        fate_.recurrent.erase(i);
      }
    }
    fate_.recurrent = fate_.recurrent - falling_;
  }

  /// Whether whatever falls or accumulates does so at the same rate in both.
  bool keeps_pace(const Passage& before, const Passage& now) const {
    for (const std::size_t i : States::first(system_.states) - fate_.recurrent) {
      if (std::abs(comparable(now.start, i)) == -kAbsent) continue;
      const double rate = now.gain(i) / now.duration(), earlier = before.gain(i) / before.duration();
      const bool negligible = !has(falling_, i) && std::abs(now.gain(i)) < kStill * now.size(i);
      if (!negligible && !(std::abs(rate - earlier) <= kSteadyRate * std::abs(rate))) return false;
    }
    return true;
  }

  /// Whether time, an accumulator or a dying species is on its way to a surface, although all else repeats.
  bool awaits_event(const Passage& passage) const {
    Orbit start = passage.start, end = passage.end, limit = passage.end;
    for (const std::size_t i : falling_) limit.state()[i] = limit_of(i);
    for (Orbit* orbit : {&start, &end, &limit}) orbit->probe();
    for (std::size_t s = 0; s < system_.surfaces; ++s) {
      const Surface& surface = system_.piecewise.surfaces[s];
      if (surface.threshold_of || surface.floor_of) continue;
      const double noise = kStill * end.guard_size(s), closer = std::abs(start.guard(s)) - std::abs(end.guard(s));
      const bool drifts = system_.timed[s] || !(system_.guard_reads[s] & system_.accumulators).empty();
      if (drifts && closer > noise) return true;
      if (surface.lattice && end.switches == start.switches && std::abs(closer) > noise) return true;
      if (!(system_.guard_reads[s] & falling_).empty() && limit.guard(s) * end.side(s) < 0 && end.orientation(s) != 0)
        return true;
    }
    return false;
  }

  /// An orbit that time still drives may yet be disturbed.
  bool is_too_early() const {
    if (steps() < effort_.fewest_steps && passages_.size() < kMostPassages) return true;
    if (!last().statistics.clocked()) return false;
    const Forcing& forcing = run_.forcing();
    if (last().start.t() < forcing.last_switch) return true;
    return forcing.period ? last().duration() < 2 * *forcing.period : last().end.t() < effort_.horizon;
  }

  double widest_range(const Passage& passage) const {
    double widest = 0;
    for (const std::size_t i : fate_.recurrent) widest = std::max(widest, passage.range(i) / passage.size(i));
    return widest;
  }

  void look() {
    // Ranges that still change by more than this are not worth a search for a lap.
    constexpr double kSimilar = 0.1;
    sort_states();
    const std::optional<Lap> earlier = std::exchange(fate_.lap, std::nullopt);
    const double width = widest_range(last());
    if (width < kStill) {
      if (!is_too_early() && keeps_pace(previous(), last()) && !awaits_event(last())) accept_rest();
    } else if (width > kMoving && last().gap(previous(), fate_.recurrent) < kSimilar) {
      fate_.lap = find_lap(run_, last(), fate_.recurrent);
      if (earlier && fate_.lap && !is_too_early() && repeats(*earlier, *fate_.lap)) accept_cycle(fate_.lap->passage);
    }
  }

  bool repeats(const Lap& earlier, const Lap& lap) const {
    const Passage &before = earlier.passage, &now = lap.passage;
    return lap.closed() && std::abs(now.duration() - before.duration()) < kSameLap * now.duration() &&
           now.gap(before, fate_.recurrent) < kSameLap && now.gap(last(), fate_.recurrent) < kNearGap &&
           keeps_pace(before, now) && !awaits_event(now);
  }

  Response nudge(const Passage& settled, const Orbit& from, const Orbit& towards, double sign) const {
    return respond_to_nudge(run_, settled, from, towards, fate_.recurrent, sign * effort_.nudge, last().duration(),
                            last().steps());
  }

  /// An orbit that only lingers by a saddle goes on in time, so one whose neighbour leaves is followed to the end.
  bool is_held(bool neighbour_leaves) {
    fate_.repels = neighbour_leaves && spent();
    return !neighbour_leaves || spent();
  }

  void accept_rest() {
    const Orbit& orbit = last().end;
    if (!is_held(nudge(last(), orbit, passages_[0].end, 1) == Response::leaves)) return;
    // A rest point on a surface may be that of one side, or of both together.
    constexpr double kOnIt = 1e-6;
    const auto is_on = [&](std::size_t g) { return std::abs(orbit.guard(g)) < kOnIt * orbit.guard_size(g); };
    bool marginal = false;
    for (std::size_t g = 0; g < system_.guards; ++g) {
      const bool jumps = g >= system_.surfaces || system_.piecewise.surfaces[g].discontinuous;
      marginal = marginal || (jumps && orbit.orientation(g) != 0 && is_on(g));
    }
    // An orbit that only tends to the border of `preserve` gets there by rounding, and then seems to have recovered.
    if (const std::optional<Expr>& preserve = system_.piecewise.preserve; preserve && orbit.breaches > 0) {
      const std::vector<std::size_t> read = inputs_of(*preserve);
      for (std::size_t s = 0; s < system_.surfaces; ++s)
        if (orbit.preserved() && is_on(s) && std::ranges::binary_search(read, system_.piecewise.side_input(s)))
          fate_.holds_by_rounding = true;
    }
    const Attractor seen = orbit.sliding() ? Attractor::pseudo_equilibrium : Attractor::equilibrium;
    const Attractor other = orbit.sliding() ? Attractor::equilibrium : Attractor::pseudo_equilibrium;
    accept(seen, marginal ? other : seen, last());
    for (const std::size_t i : fate_.recurrent)
      fate_.states[i].min = fate_.states[i].max = fate_.states[i].mean = orbit.value(i);
  }

  void accept_cycle(const Passage& lap) {
    constexpr double kPartOfLap = 0.3;
    const Orbit from = point_to_nudge(run_, lap, fate_.recurrent);
    const Orbit towards = run_.follow(from, lap.steps(), from.t() + kPartOfLap * lap.duration()).end;
    const Response inner = nudge(lap, from, towards, 1), outer = nudge(lap, from, towards, -1);
    if (!is_held(inner == Response::leaves && outer == Response::leaves)) return;
    // The last cycle of a family attracts from one side only. A state that resets set may not bear a nudge at all.
    // A family may lie in a direction in which the cycle itself does not move, but the start then does too.
    const bool returns = inner == Response::returns && outer == Response::returns &&
                         nudge(lap, from, passages_[0].end, 1) == Response::returns &&
                         nudge(lap, from, passages_[0].end, -1) == Response::returns;
    const bool stays = inner == Response::stays && outer == Response::stays;
    const bool certain = returns || (stays && system_.piecewise.transitions.empty());
    const Attractor seen = stays ? Attractor::neutral_cycle : Attractor::limit_cycle;
    const Attractor other = stays ? Attractor::limit_cycle : Attractor::neutral_cycle;
    accept(seen, certain ? seen : other, lap);
    fate_.verdict.period = lap.duration();
    fate_.verdict.sliding_fraction = lap.statistics.sliding_fraction();
    for (const std::size_t i : fate_.recurrent) {
      StateSummary& state = fate_.states[i];
      state.min = system_.natural(i, lap.statistics.lowest(i));
      state.max = system_.natural(i, lap.statistics.highest(i));
      state.mean = lap.statistics.mean(i);
    }
  }

  void accept(Attractor seen, Attractor or_else, const Passage& passage) {
    fate_.verdict.attractor = seen;
    fate_.or_else = or_else;
    for (const std::size_t i : falling_) {
      StateSummary& state = fate_.states[i];
      state.min = state.max = state.mean = system_.natural(i, limit_of(i));
      if (!has(system_.species, i) || is_filling(i)) continue;
      fate_.verdict.extinct.insert(i);
      if (passage.low(i) > kAbsent) state.growth = passage.gain(i) / passage.duration();
    }
    for (const std::size_t i : (system_.accumulators - fate_.recurrent) | run_.angles())
      fate_.states[i].rate = passage.gain(i) / passage.duration();
  }

  void look_for_chaos() {
    // Chaos seldom reaches its extremes, so they are compared loosely, and a species' troughs not at all.
    constexpr double kSameRange = 0.5;
    fate_.doubt = "the plain run had not settled when its steps ran out";
    if (passages_.size() < 4 || !(widest_range(last()) > kMoving) ||
        (effort_.stop_when_lost && last().end.breaches > 0))
      return;
    for (const std::size_t i : fate_.recurrent - run_.angles()) {
      const double rise = std::abs(last().high(i) - previous().high(i)),
                   fall = std::abs(last().low(i) - previous().low(i));
      if (std::max(rise, has(system_.species | system_.logits, i) ? 0 : fall) > kSameRange * last().extent(i)) return;
    }
    fate_.separation = separate_neighbours(run_, last(), fate_.recurrent, kSeparations);
    if (fate_.separation.count < kSeparations || awaits_event(last())) return;
    accept(Attractor::aperiodic, Attractor::aperiodic, last());
    fate_.verdict.lyapunov = fate_.separation.exponent;
    for (const std::size_t i : fate_.recurrent) {
      const Statistics& seen = last().statistics;
      fate_.states[i] = {kNaN, system_.natural(i, seen.lowest(i)), system_.natural(i, seen.highest(i)), seen.mean(i)};
    }
  }

  void note_halt() {
    fate_.doubt = "Odeint could not follow the orbit to its end";
    if (last().halt == Halt::escaped) fate_.verdict.attractor = fate_.or_else = Attractor::unbounded;
    if (last().halt != Halt::blocked) return;
    fate_.verdict.attractor = fate_.or_else = Attractor::zeno;
    fate_.recurrent = States::first(system_.states) - system_.accumulators;
    for (const std::size_t i : fate_.recurrent)
      fate_.states[i].min = fate_.states[i].max = fate_.states[i].mean = last().end.value(i);
  }

  void conclude() {
    const Orbit& orbit = last().end;
    Verdict& verdict = fate_.verdict;
    fate_.holds = orbit.preserved() && orbit.breaches == last().start.breaches;
    verdict.extinct |= orbit.extinct;
    verdict.t_end = orbit.t();
    verdict.t_lost = orbit.t_lost;
    verdict.outcome = outcome_with(fate_, verdict.attractor, fate_.holds);
  }

  const PlainRun& run_;
  const System& system_;
  Effort effort_;
  Fate fate_;
  std::vector<Passage>& passages_ = fate_.passages;
  States falling_;
};

}  // namespace

double far_future(const Orbit& orbit) { return 64 * std::max(orbit.t(), 1.0); }

Fate skipped_fate() {
  Fate skipped;
  skipped.verdict.outcome = Outcome::skipped;
  return skipped;
}

Fate observe(const PlainRun& run, const Effort& effort) {
  return run.admitted() ? Witness(run, effort).observe(run.open()) : skipped_fate();
}

Fate observe(const PlainRun& run, const Orbit& from, const Effort& effort) {
  return Witness(run, effort).observe(Passage(run, from));
}

Outcome outcome_with(const Fate& fate, Attractor attractor, bool holds) {
  const bool conditional = fate.orbit().system().piecewise.preserve.has_value();
  if (!fate.verdict.extinct.empty()) return Outcome::extinction;
  if (attractor == Attractor::unknown) return Outcome::undecided;
  if (conditional && holds) return fate.orbit().breaches == 0 ? Outcome::preserved : Outcome::recovered;
  switch (attractor) {
    case Attractor::equilibrium: return conditional ? Outcome::undecided : Outcome::preserved;
    case Attractor::limit_cycle:
    case Attractor::neutral_cycle: return Outcome::cycle;
    case Attractor::aperiodic: return Outcome::aperiodic;
    case Attractor::quasiperiodic: return Outcome::quasiperiodic;
    case Attractor::heteroclinic: return Outcome::heteroclinic;
    case Attractor::unbounded: return Outcome::unbounded;
    default: return Outcome::pseudo_equilibrium;
  }
}

bool allows(const Fate& fate, Outcome outcome) {
  const Attractor seen = fate.verdict.attractor;
  if (fate.verdict.outcome == Outcome::skipped || outcome == Outcome::skipped) return outcome == fate.verdict.outcome;
  if (!fate.settled()) {
    if (!fate.verdict.extinct.empty()) return outcome == Outcome::extinction;
    return outcome != Outcome::preserved || fate.orbit().breaches == 0;
  }
  // Only on an attractor that repeats does the last passage show whether `preserve` holds for ever.
  const bool open =
      seen == Attractor::aperiodic || seen == Attractor::unbounded || seen == Attractor::zeno || fate.holds_by_rounding;
  const auto follows_from = [&](Attractor attractor) {
    return outcome == outcome_with(fate, attractor, fate.holds) ||
           (open && outcome == outcome_with(fate, attractor, !fate.holds));
  };
  return follows_from(seen) || follows_from(fate.or_else);
}

}  // namespace regimap::plain
