#include "analysis/attractors/blocks.hpp"

#include "analysis/attractors/drift.hpp"

namespace regimap {
namespace {

/// The means of this many groups of blocks come in order by chance once in 20,000 runs.
constexpr std::size_t kGroups = 8;

/// The error is that of a ratio of sums over independent blocks. Where a block's gain is mostly undone by the next, as
/// for anything bounded, it errs on the large side.
template <class Gain>
Rate rate_of(std::span<const RunBlock> blocks, const Gain& gain) {
  double total = 0, duration = 0, square = 0;
  for (std::size_t k = 0; k < blocks.size(); ++k) {
    total += gain(k);
    duration += blocks[k].extent.duration;
  }
  const double mean = total / duration, count = static_cast<double>(blocks.size());
  for (std::size_t k = 0; k < blocks.size(); ++k) square += std::pow(gain(k) - mean * blocks[k].extent.duration, 2);
  return {mean, std::sqrt(square * count / (count - 1)) / duration};
}

/// The rate at which the peaks of a species move, which is its own rate without the noise of its swings.
Rate peak_rate(std::span<const RunBlock> blocks, const System& system, std::size_t i) {
  const auto peak = [&](std::size_t k) {
    return has(system.logarithmic, i) ? blocks[k].extent.high[i] : std::log(blocks[k].extent.high[i]);
  };
  return rate_of(blocks.first(blocks.size() - 1), [&](std::size_t k) { return peak(k + 1) - peak(k); });
}

/// Whether `value` rises or falls through all the groups, and in the second half still by more than `noise`.
template <class Value>
bool is_monotone(const std::vector<RunBlock>& groups, double noise, const Value& value) {
  const double change = value(groups.back().extent) - value(groups[kGroups / 2].extent);
  for (std::size_t k = 1; k < kGroups; ++k)
    if (!((value(groups[k].extent) - value(groups[k - 1].extent)) * change > 0)) return false;
  return std::abs(change) > noise;
}

bool has_steady_range(const Inquiry& inquiry, const Orbit& orbit, const Extent& early, const Extent& late,
                      std::size_t i) {
  const System& system = orbit.system();
  if (has(system.logarithmic, i)) return std::abs(late.high[i] - early.high[i]) < threshold::kSteadyPeak;
  if (has(system.species - system.logits, i))
    return std::abs(std::log(late.high[i] / early.high[i])) < threshold::kSteadyPeak || early.high[i] == late.high[i];
  const double room = threshold::kSteadyRange * early.range(i) + inquiry.noise() * inquiry.size(orbit, i);
  return late.high[i] < early.high[i] + room && late.low[i] > early.low[i] - room;
}

/// A species that acts on nothing even at its peak, not even on itself, may be on a random walk to extinction.
bool is_unregulated(const Inquiry& inquiry, const Orbit& orbit, const Extent& early, const Extent& late,
                    std::size_t i) {
  if (std::abs(late.high[i] - early.high[i]) <= threshold::kSafeClearance * early.range(i) + inquiry.noise())
    return false;
  LocalField field(orbit);
  field.point()[i] = std::max(early.high[i], late.high[i]);
  field.evaluate();
  double influence = 0;
  for (const std::size_t j : States::first(orbit.system().states) - orbit.system().accumulators)
    if (!is_pinned(orbit, j)) influence += std::abs(field.slope(j, i)) / inquiry.size(orbit, j);
  return influence * (early.duration + late.duration) < 1;
}

bool approaches_a_guard(Inquiry& inquiry, const Orbit& orbit, const RunBlock& whole) {
  const System& system = orbit.system();
  const States passive = inquiry.passive(system, whole.engaged);
  for (std::size_t s = 0; s < system.surfaces; ++s) {
    const bool scheduled = !(system.guard_reads[s] & passive & whole.engaged).empty();
    if (drifts(system, s, passive) && !scheduled && !inquiry.is_spent(orbit, s) &&
        !(whole.extent.side[s] * drift_of(orbit, s, passive, whole.gains, whole.extent.duration) >= 0))
      return true;
  }
  return false;
}

}  // namespace

void RunBlock::add(const RunBlock& later) {
  extent.add(later.extent);
  stretching += later.stretching;
  forgotten += later.forgotten;
  if (gains.empty()) gains = Numbers(later.gains.size());
  for (std::size_t i = 0; i < gains.size(); ++i) gains[i] += later.gains[i];
  engaged |= later.engaged;
  steps += later.steps;
  breaches += later.breaches;
}

RunBlock merged(std::span<const RunBlock> blocks) {
  RunBlock whole;
  for (const RunBlock& block : blocks) whole.add(block);
  return whole;
}

double time_of(double steps, std::span<const RunBlock> blocks) {
  const RunBlock whole = merged(blocks);
  return whole.extent.duration * steps / static_cast<double>(whole.steps);
}

Rate stretching_rate(std::span<const RunBlock> blocks) {
  return rate_of(blocks, [&](std::size_t k) { return blocks[k].stretching; });
}

Rate gain_rate(std::span<const RunBlock> blocks, std::size_t state) {
  return rate_of(blocks, [&](std::size_t k) { return blocks[k].gains[state]; });
}

Rate decline_rate(std::span<const RunBlock> blocks, const System& system, std::size_t state) {
  const Rate own = gain_rate(blocks, state);
  const Rate of_peaks = has(system.logits, state) ? own : peak_rate(blocks, system, state);
  return of_peaks.error < own.error ? of_peaks : own;
}

Face falling_members(std::span<const RunBlock> blocks, const Orbit& orbit) {
  const System& system = orbit.system();
  Face face;
  for (const std::size_t i : system.species | system.logits) {
    if (orbit.absent(i) || is_pinned(orbit, i)) continue;
    const Rate rate = gain_rate(blocks, i);
    const bool moves = std::abs(rate.mean) * merged(blocks).extent.duration > threshold::kClosed;
    if (moves && (rate.negative() || (!has(system.logits, i) && peak_rate(blocks, system, i).negative())))
      face.add(system, i, -1);
    if (moves && rate.positive() && has(system.logits, i)) face.add(system, i, 1);
  }
  return unfed_part(orbit, face);
}

States drifting_states(const Inquiry& inquiry, const System& system, const RunBlock& whole) {
  States drifting = inquiry.passive(system, whole.engaged);
  for (const std::size_t i : inquiry.angles())
    if (whole.extent.range(i) > inquiry.period_of(i)) drifting.insert(i);
  return drifting;
}

Reason judge_steadiness(Inquiry& inquiry, std::span<const RunBlock> blocks, const Orbit& orbit, const States& exempt,
                        double drift) {
  if (blocks.size() < kGroups) return Reason::transient;
  std::vector<RunBlock> groups;
  for (std::size_t k = 0; k < kGroups; ++k) {
    const std::size_t first = k * blocks.size() / kGroups;
    groups.push_back(merged(blocks.subspan(first, (k + 1) * blocks.size() / kGroups - first)));
  }
  const RunBlock early = merged(std::span(groups).first(kGroups / 2)),
                 late = merged(std::span(groups).last(kGroups / 2));
  const RunBlock whole = merged(groups);
  if (orbit.t() - whole.extent.duration < inquiry.forcing().last_switch) return Reason::time_dependent;
  if (approaches_a_guard(inquiry, orbit, whole)) return Reason::transient;

  const System& system = orbit.system();
  Reason reason = Reason::none;
  for (const std::size_t i : States::first(system.states) - exempt - drifting_states(inquiry, system, whole)) {
    if (is_pinned(orbit, i)) continue;
    const auto mean = [&](const Extent& extent) { return extent.integral[i] / extent.duration; };
    const bool relative = has(system.species | system.logits, i);
    const double size = relative ? mean(whole.extent) : inquiry.size(orbit, i);
    const double noise = std::max(inquiry.noise(), drift);
    if (!has_steady_range(inquiry, orbit, early.extent, late.extent, i) || is_monotone(groups, noise * size, mean) ||
        is_monotone(groups, noise * inquiry.size(orbit, i), [&](const Extent& e) { return e.range(i); }))
      return Reason::transient;
    if (has(system.logarithmic, i) && is_unregulated(inquiry, orbit, early.extent, late.extent, i))
      reason = Reason::marginal_stability;
  }
  return reason;
}

Reason judge_preserve(std::span<const RunBlock> blocks, const Orbit& orbit, Finding& finding) {
  const System& system = orbit.system();
  const RunBlock whole = merged(blocks);
  finding.holds = whole.breaches == 0 && orbit.preserved();
  for (std::size_t s = 0; system.piecewise.preserve && finding.holds && s < system.surfaces; ++s) {
    const double least = whole.extent.least_clearance[s], range = whole.extent.most_clearance[s] - least;
    const bool reached = least <= threshold::kConverged * range,
               floor = system.piecewise.surfaces[s].floor_of.has_value();
    const bool spared = reached || floor || !(system.guard_reads[s] & finding.vanishing).empty();
    if (std::abs(whole.extent.side[s]) == 1 && !spared && !drifts(system, s, system.accumulators - whole.engaged) &&
        least < threshold::kSafeClearance * range)
      return Reason::near_breach;
  }
  return Reason::none;
}

}  // namespace regimap
