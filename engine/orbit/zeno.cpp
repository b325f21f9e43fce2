#include "engine/orbit/zeno.hpp"

namespace regimap {
namespace {

/// Laps compared, and the most events in a lap.
constexpr std::size_t kLaps = 5, kLongestLap = (EventHistory::kLength - 1) / kLaps;

}  // namespace

std::optional<double> time_to_accumulation(const EventHistory& history) {
  if (history.size() < 4) return {};
  const double elapsed = history[0] - history.origin();
  if (history[0] - history[1] > 1e-5 * elapsed) return {};

  for (std::size_t events = 1; events <= kLongestLap && 3 * events < history.size(); ++events) {
    const auto lap = [&](std::size_t age) { return history[age * events] - history[(age + 1) * events]; };
    const double ratio = lap(0) / lap(1), remaining = lap(0) * ratio / (1 - ratio);
    if (!(ratio < 1)) continue;
    // So steep a fall reaches rounding error before its ratio can be confirmed.
    if (lap(0) < 0.5 * lap(1) && lap(1) < 0.02 * lap(2) && lap(0) < 1e-6 * elapsed && lap(0) < 1e-4 * lap(2) &&
        (4 * events >= history.size() || lap(2) < 0.1 * lap(3)))
      return remaining;
    if (kLaps * events >= history.size() || remaining > 1e-5 * elapsed) continue;
    // A converging spiral also quickens, but its ratio creeps up towards one.
    bool steady = true;
    for (std::size_t age = 1; age + 1 < kLaps; ++age)
      steady = steady && std::abs(lap(age) / lap(age + 1) - ratio) < 0.1 * (1 - ratio) * std::min(1 - ratio, 5 * ratio);
    if (steady) return remaining;
  }
  return {};
}

}  // namespace regimap
