#include "engine/orbit/zeno.hpp"

#include <optional>

namespace regimap {
namespace {

/// Laps compared, and the most events in a lap.
constexpr std::size_t kLaps = 5, kLongestLap = (EventHistory::kLength - 1) / kLaps;

/// States may repeat their pattern only every few laps of the times: every two, three, four or six.
constexpr std::size_t kLongestPattern = 12;

struct Accumulation {
  std::size_t events;  ///< in a lap
  double ratio, remaining;
};

std::optional<Accumulation> find_accumulation(const EventHistory& history, bool jumped) {
  if (history.size() < 4) return {};
  const double elapsed = history[0] - history.origin;
  if (history[0] - history[1] > kAccumulatingGap * elapsed) return {};

  for (std::size_t events = 1; events <= kLongestLap && 3 * events < history.size(); ++events) {
    const auto lap = [&](std::size_t age) { return history[age * events] - history[(age + 1) * events]; };
    const double ratio = lap(0) / lap(1), remaining = lap(0) * ratio / (1 - ratio);
    if (!(ratio < 1)) continue;
    // So steep a fall reaches rounding error before its ratio can be confirmed.
    if (lap(0) < 0.5 * lap(1) && lap(1) < 0.02 * lap(2) && lap(0) < 1e-6 * elapsed && lap(0) < 1e-4 * lap(2) &&
        (4 * events >= history.size() ? jumped : lap(2) < 0.1 * lap(3)))
      return Accumulation{events, ratio, remaining};
    if (kLaps * events >= history.size() || remaining > 1e-5 * elapsed) continue;
    // A converging spiral also quickens, but its ratio creeps up towards one.
    bool steady = true;
    for (std::size_t age = 1; age + 1 < kLaps; ++age)
      steady = steady && std::abs(lap(age) / lap(age + 1) - ratio) < 0.1 * (1 - ratio) * std::min(1 - ratio, 5 * ratio);
    if (steady) return Accumulation{events, ratio, remaining};
  }
  return {};
}

}  // namespace

bool reach_accumulation(Orbit& orbit, double until, bool jumped) {
  EventHistory& history = orbit.history;
  if (history.size() > 0 && !(orbit.t() > history[0])) return false;
  history.add(orbit.t());
  std::vector<double>& recent = history.states;
  if (history.size() < 2 || history[0] - history[1] > 1e-2 * (history[0] - history.origin)) {
    recent.clear();
    return false;
  }
  const std::size_t n = orbit.system().states;
  recent.resize(std::min(recent.size(), kLongestPattern * n));
  recent.insert(recent.begin(), orbit.state(), orbit.state() + n);

  const std::optional<Accumulation> found = find_accumulation(history, jumped);
  if (!found || orbit.t() + found->remaining > until) return false;
  orbit.t() += found->remaining;
  // The states close in on their limit as the times do. A counter of the events has none.
  std::size_t back = found->events;
  for (const std::size_t events : {2, 4, 6, 12})
    if (events % found->events == 0 && events * n < recent.size()) back = events;
  const std::size_t laps = back / found->events;
  const double ratio = std::pow(found->ratio, laps);
  for (std::size_t i = 0; i < n && back * n < recent.size(); ++i) {
    const double rest = (recent[i] - recent[back * n + i]) * ratio / (1 - ratio);
    if (std::abs(rest) < 1e-2 * orbit.unit(i)) orbit.state()[i] += rest;
  }
  return true;
}

}  // namespace regimap
