#include "analysis/attractors/narrowing.hpp"

namespace regimap {
namespace {

/// Whether the blocks before `stay` pass `level` so regularly that the rest cannot have kept below it by chance.
bool is_left_for_good(const Numbers& values, std::size_t stay, double level) {
  std::size_t visits = 0, absence = 0, longest_absence = 0;
  // That of all visits falling before the stay, if they were dealt out at random.
  double chance = 1;
  for (std::size_t k = 0; k < stay; ++k) {
    absence = values[k] > level ? 0 : absence + 1;
    longest_absence = std::max(longest_absence, absence);
    if (absence > 0) continue;
    chance *= static_cast<double>(stay - visits) / static_cast<double>(values.size() - visits);
    ++visits;
  }
  // Intermittent chaos does not deal them out at random, and shows that in its earlier absences.
  return chance < threshold::kChanceNarrowing && values.size() - stay > 2 * longest_absence;
}

/// The latest block from which `value` has stayed lower than before by `margin`, or 0.
template <class Value>
std::size_t last_drop(std::span<const RunBlock> blocks, double margin, const Value& value) {
  Numbers values(blocks.size());
  std::ranges::transform(blocks, values.begin(), value);
  double highest = -kInfinity;
  for (std::size_t stay = values.size() - 1; stay > 0; --stay) {
    highest = std::max(highest, values[stay]);
    if (values[stay - 1] > highest + margin && is_left_for_good(values, stay, highest + margin)) return stay;
  }
  return 0;
}

}  // namespace

std::span<const RunBlock> since_narrowing(std::span<const RunBlock> blocks, const States& exempt) {
  const Extent whole = merged(blocks).extent;
  std::size_t first = last_drop(blocks, stretching_rate(blocks).mean / 2,
                                [](const RunBlock& block) { return block.stretching / block.extent.duration; });
  for (const std::size_t i : States::first(whole.low.size()) - exempt) {
    const double margin = threshold::kNarrowed * whole.range(i);
    first = std::max({first, last_drop(blocks, margin, [&](const RunBlock& block) { return block.extent.high[i]; }),
                      last_drop(blocks, margin, [&](const RunBlock& block) { return -block.extent.low[i]; })});
  }
  return blocks.subspan(first);
}

}  // namespace regimap
