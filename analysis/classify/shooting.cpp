#include "analysis/classify/shooting.hpp"

#include "analysis/classify/return_map.hpp"
#include "analysis/classify/steady_laps.hpp"

namespace regimap {
namespace {

/// The share of a lap's extent over which its linear map is trusted, subject to a check.
constexpr double kTrusted = 0.15;

class Shooting {
 public:
  Shooting(Pursuit& pursuit, Circuit& circuit, const Orbit& orbit)
      : pursuit_(pursuit),
        circuit_(circuit),
        orbit_(orbit),
        start_(orbit),
        end_(orbit),
        pending_(steady_surfaces(orbit.system())),
        tally_(orbit, pending_) {}

  Task<CycleReport> run(bool may_leap) {
    CycleReport report;
    start_.probe();
    if (!outruns_rounding() || !remove_fading()) co_return report;
    const bool near = largest_gain() < 1e-6;
    if (!co_await lap(near)) co_return report;
    // The tight tolerance has its own cycle, a little off that of the steps so far. Sliding can end on one in a lap.
    if ((near || (switches() && closure() < 0.1 * largest_gain())) && closure() > noise()) {
      displacement_ = near ? 0 : closure();
      start_ = end_;
      start_.probe();
      if (!co_await lap(true)) co_return report;
    }
    ReturnMap map(pursuit_, circuit_, start_, end_);
    const bool closes = closure() <= noise() && closure() <= 1e-6 * circuit_.extent;
    const bool smooth = co_await map.differentiate(start_, end_, nudge(), noise());
    if (closes) {
      // Only on one side of a lap that grazes a surface are the neighbours a family.
      if (!map.neutral && orbit_.system().surfaces > 0) co_await map.differentiate(start_, end_, -nudge(), noise());
      if (!map.neutral && smooth && map.spectral_radius > 1 && orbit_.system().surfaces == 0 && !is_first_lap())
        co_return report;
      if (map.neutral && switches() && co_await attracts_from_one_side(map)) map.neutral = false;
    } else {
      const Numbers residual = map.difference(start_, end_);
      if (smooth && !(map.spectral_radius < 1 - 1e-5 && largest(map.step_over(kInfinity, residual)) <= reach(map))) {
        if (may_leap && circuit_.fading == 0) report.ahead = co_await leap(map, residual);
        co_return report;
      }
      const Orbit start = start_, end = end_;
      if (!smooth || !co_await converge(map)) {
        start_ = start;
        end_ = end;
        if (!switches() || !co_await iterate(map)) co_return report;
      }
    }
    if (!co_await confirm()) co_return report;
    co_return judge_laps({orbit_, start_, end_, circuit_, tally_, map.passive, closes && map.neutral,
                          displacement_ / std::max(1 - map.spectral_radius, 1e-5)});
  }

 private:
  States recurrent() const { return circuit_.recurrent(end_); }
  bool switches() const { return end_.switches != start_.switches; }
  double closure() const { return circuit_.distance(start_, end_, recurrent()); }
  double nudge() const { return 1e-6 * std::sqrt(std::min(circuit_.extent, 1.0)); }
  double reach(const ReturnMap& map) const { return (map.spectral_radius < 0.5 ? 2 : 1) * kTrusted * circuit_.extent; }
  bool is_first_lap() const { return orbit_.steps < 3 * circuit_.steps + 100 * pursuit_.stride; }

  double largest_gain() const {
    double most = 0;
    for_each_state(circuit_.living & ~circuit_.fading & ~orbit_.system().accumulators, [&](std::size_t i, std::size_t) {
      most = std::max(most, std::abs(circuit_.gains[i]) / circuit_.units[i]);
    });
    return most;
  }

  /// The integrator's error over a lap.
  double noise() const {
    double size = 1;
    for_each_state(recurrent(), [&](std::size_t i, std::size_t) {
      const bool relative = has(orbit_.system().species & ~orbit_.system().logarithmic, i);
      const double span = (std::abs(start_.state()[i]) + (tallied_ ? tally_.range(i) : 0)) / circuit_.units[i];
      size = std::max(size, relative ? std::log(2 + span) : std::min(span, 1e4));
    });
    const std::int64_t steps = (end_.steps - start_.steps) / pursuit_.stride;
    return 3e-13 * size * static_cast<double>(20 + steps);
  }

  /// Where the field is below the root of the rounding error of its terms, errors alone carry an orbit to and fro.
  bool outruns_rounding() const {
    if (circuit_.stroboscopic()) return true;
    const LocalField field(start_);
    bool moves = false;
    for_each_state(circuit_.living, [&](std::size_t i, std::size_t) {
      moves = moves || (circuit_.section.normal[i] != 0 && std::abs(field.rate(i)) > 1.5e-8 * field.rate_size(i));
    });
    return moves;
  }

  /// Sends the fading species far along their decline, where they no longer act on the others.
  bool remove_fading() {
    double slowest = kInfinity;
    for_each_state(circuit_.fading,
                   [&](std::size_t i, std::size_t) { slowest = std::min(slowest, -circuit_.gains[i]); });
    for_each_state(circuit_.fading, [&](std::size_t i, std::size_t) {
      start_.state()[i] += std::max(100 * circuit_.gains[i] / slowest, -600.0) + std::min(circuit_.gains[i], 0.0);
    });
    return circuit_.fading == 0 || resettle(start_);
  }

  Task<bool> lap(bool tallied) {
    end_ = start_;
    tallied_ = tallied;
    if (tallied) tally_ = Tally(start_, pending_);
    shortest_ = circuit_.returns;
    const bool returned = co_await go_round(pursuit_, circuit_, end_, tallied ? &tally_ : nullptr, &shortest_);
    co_return returned&& closure() < kInfinity;
  }

  Task<bool> converge(ReturnMap& map) {
    Numbers step = map.step_over(kInfinity, map.difference(start_, end_));
    const double backwards = step.empty() || step[0] < 0 ? 1 : -1;
    displacement_ += largest(step);
    for (int round = 0; largest(step) > 1e-9 && closure() > noise(); ++round) {
      std::optional<Orbit> next = map.moved(start_, step);
      if (!next || round == 12) co_return false;
      start_ = *next;
      if (!co_await lap(largest(step) < 1e-5)) co_return false;
      const Numbers residual = map.difference(start_, end_);
      if (!(largest(map.step_over(kInfinity, residual)) <= 0.5 * largest(step))) co_return false;
      map.learn(step, residual);
      step = map.step_over(kInfinity, residual);
    }
    // Near a bifurcation, the multipliers where the search began do not speak for the cycle.
    if (map.spectral_radius + 20 * displacement_ / std::min(circuit_.extent, 1.0) < 1 && !switches()) co_return true;
    const bool smooth = co_await map.differentiate(start_, end_, backwards * nudge(), noise());
    co_return smooth&& map.spectral_radius < 1 - 1e-5;
  }

  /// Laps may shrink onto a corner of their surfaces. Beyond it the map is another, and on it a lap is defined only to
  /// the root of the rounding error, so they are followed one by one, while they close steadily, to just short of it.
  Task<bool> iterate(ReturnMap& map) {
    double ratio = kInfinity;
    displacement_ += closure();
    for (int round = 0; round < 100; ++round) {
      const double last = closure();
      start_ = end_;
      if (!co_await lap(false) || !(closure() < 0.95 * last)) co_return false;
      const bool steady = std::abs(closure() / last - ratio) < 0.05;
      ratio = closure() / last;
      map.spectral_radius = ratio;
      if (closure() < 8e-7 * (1 - ratio) && (steady || closure() < 1e-8)) co_return true;
    }
    co_return false;
  }

  /// The last member of a family is a limit cycle to the orbits beyond it, if they close in on it lap by lap.
  Task<bool> attracts_from_one_side(const ReturnMap& map) {
    Numbers step(count_of(map.coordinates));
    for (const double shift : {1e-4, -1e-4}) {
      step[0] = shift;
      std::optional<Orbit> neighbour = map.moved(start_, step);
      if (!neighbour || !co_await go_round(pursuit_, circuit_, *neighbour, nullptr)) continue;
      const double before = circuit_.distance(end_, *neighbour, recurrent());
      if (!co_await go_round(pursuit_, circuit_, *neighbour, nullptr)) continue;
      const double after = circuit_.distance(end_, *neighbour, recurrent());
      if (!(before > 1e-6 && after < 0.99 * before) || !co_await go_round(pursuit_, circuit_, *neighbour, nullptr))
        continue;
      // A steady ratio means that it is heading for this lap, not for another of the family.
      const double ratio = circuit_.distance(end_, *neighbour, recurrent()) / after;
      if (after > 0.01 * before && std::abs(ratio - after / before) < 0.02 * (1 - ratio)) co_return true;
    }
    co_return false;
  }

  Task<bool> confirm() {
    if (shortest_ < circuit_.returns || !tallied_) {
      for (double& gain : circuit_.gains) gain *= static_cast<double>(shortest_) / circuit_.returns;
      circuit_.returns = shortest_;
      if (!co_await lap(true)) co_return false;
    }
    // A lap that is itself tiny, like a dying bounce, must close on its own scale.
    bool closes = closure() < 1e-6;
    for_each_state(switches() ? recurrent() : 0, [&](std::size_t i, std::size_t) {
      const double gap = std::abs(end_.state()[i] - start_.state()[i]);
      closes = closes && (gap <= 1e-3 * tally_.range(i) + 1e-14 * circuit_.units[i] || circuit_.stroboscopic());
    });
    if (!closes) co_return false;
    if (!tally_.clocked()) co_return true;
    if (!orbit_.system().forced) co_return false;
    // The lap must close again: a period later if that is the forcing's, and at any other phase if it is its own.
    Orbit again = end_;
    if (!circuit_.stroboscopic()) again.t() += 0.382 * (end_.t() - start_.t()) + 1.2345;
    if (!resettle(again)) co_return false;
    const bool returned = co_await go_round(pursuit_, circuit_, again, nullptr);
    co_return returned&& circuit_.distance(end_, again, recurrent()) < 1e-6;
  }

  /// Integrates the slow change from lap to lap, as far as the linear map proves to hold.
  Task<std::optional<Orbit>> leap(const ReturnMap& map, const Numbers& residual) {
    for (std::size_t s = 0; s < orbit_.system().surfaces; ++s)
      if (pending_[s] && (orbit_.system().timed[s] || (orbit_.system().guard_reads[s] & map.passive) != 0))
        co_return std::nullopt;
    double longest = kTrusted * circuit_.extent, laps = 1e5;
    for (int attempt = 0; attempt < 3; ++attempt, longest *= 0.3) {
      while (laps > 5 && !(laps * (map.spectral_radius - 1) < 0.3 && largest(map.step_over(laps, residual)) <= longest))
        laps *= 0.7;
      const Numbers step = map.step_over(laps, residual);
      if (laps <= 5 || !(largest(step) > 1e-3 * longest)) break;
      const std::optional<Orbit> from = map.moved(start_, step);
      if (!from) continue;
      Orbit to = *from;
      if (!co_await go_round(pursuit_, circuit_, to, nullptr)) continue;
      Numbers surprise = map.difference(*from, to);
      for (std::size_t k = 0; k < step.size(); ++k) surprise[k] -= step[k] / laps;
      if (largest(map.step_over(laps, surprise)) <= 0.3 * largest(step)) co_return to;
    }
    co_return std::nullopt;
  }

  Pursuit& pursuit_;
  Circuit& circuit_;
  const Orbit& orbit_;
  Orbit start_, end_;
  SurfaceSet pending_;
  Tally tally_;
  bool tallied_ = false;
  int shortest_ = 0;
  double displacement_ = 0;
};

}  // namespace

Task<CycleReport> test_cycle(Pursuit& pursuit, Circuit circuit, const Orbit& orbit, bool may_leap) {
  Shooting shooting(pursuit, circuit, orbit);
  co_return co_await shooting.run(may_leap);
}

}  // namespace regimap
