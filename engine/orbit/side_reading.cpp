#include "engine/orbit/side_reading.hpp"

#include <algorithm>
#include <utility>

#include "engine/orbit/singular.hpp"

namespace regimap {
namespace {

/// In place of a side, where the orbit's past says nothing about it.
constexpr std::int8_t kUnknown = 3;

double sign_of(double value) { return value > 0 ? 1 : -1; }

std::uint64_t scrambled(std::uint64_t index) {
  const std::uint64_t bits = (index + 1) * 0x9e3779b97f4a7c15U;
  return (bits ^ (bits >> 32U)) * 0xbf58476d1ce4e5b9U;
}

}  // namespace

void SideReading::guess() {
  for (std::size_t s = 0; s < system_.surfaces; ++s) {
    came_from_[s] =
        static_cast<std::int8_t>(arrival_.continuous && orbit_.watch(s) != kIgnored ? orbit_.side(s) : kUnknown);
  }
  if (arrival_.surface != Arrival::kNone) orbit_.side(arrival_.surface) *= -1;
}

bool SideReading::touches(std::size_t s) const {
  const double value = orbit_.guard(s), size = orbit_.guard_size(s);
  if (!(size < kInfinity)) return false;
  const std::int8_t from = came_from_[s];
  if (std::abs(value) <= kOnSurface * size)
    return !(std::abs(from) == 1 && from * value > -kOvershoot * size && is_on_shallow_arc(s));
  const bool near = s == arrival_.surface || (from != kUnknown && (std::abs(from) != 1 || from * value < 0));
  return near && std::abs(value) <= kNearSurface * size;
}

inline bool SideReading::is_on_shallow_arc(std::size_t s) const {
  if (s == arrival_.surface || arrival_.surface == Arrival::kNone || orbit_.sliding()) return false;
  const double rate = std::abs(orbit_.guard_rate(s)), size = orbit_.guard_rate_size(s);
  return rate > kZeroDerivative * size && rate < kShallowRate * size && system_.piecewise.surfaces[s].discontinuous &&
         system_.guard_reads[s] != system_.guard_reads[arrival_.surface];
}

double SideReading::heading(std::size_t g) const {
  const double rate = orbit_.guard_rate(g), size = orbit_.guard_rate_size(g);
  // The product of two absent species has no size, yet it grows with them.
  if (size == 0 && !(g < system_.surfaces && system_.piecewise.surfaces[g].floor_of)) return 0;
  if (std::abs(rate) > kZeroDerivative * size || std::isinf(rate)) return sign_of(rate);
  const Jet jet(orbit_.tapes().jets[g], orbit_.inputs());
  for (int order = 2; order <= kJetOrder; ++order)
    if (std::abs(jet.term(order)) > kZeroDerivative * jet.size(order)) return sign_of(jet.term(order));
  return 0;
}

inline bool SideReading::recentre() {
  bool moved = false;
  for (const std::size_t s : system_.lattices) {
    const double level = system_.piecewise.surfaces[s].nearest_level(orbit_.level(s), orbit_.guard(s));
    if (level == orbit_.level(s)) continue;
    orbit_.level(s) = level;
    came_from_[s] = kUnknown;
    moved = true;
  }
  return moved;
}

inline double SideReading::next_side(std::size_t s) {
  const double value = orbit_.guard(s), side = orbit_.side(s);
  if (std::abs(value) > kNearSurface * orbit_.guard_size(s) || !touches(s)) return sign_of(value);
  if (orbit_.watch(s) == kIgnored) return side;
  touching_[s] = true;
  const bool held = orbit_.sliding() && (std::abs(side) == 2 || std::ranges::count(motion().held, s) > 0);
  if (held || departing_[s]) return side;
  const double next = heading(s);
  // Down a chain of stages or patches, a species leaves zero at a higher order than any that is tested.
  return next == 0 && system_.piecewise.surfaces[s].floor_of && orbit_.guard_rate_size(s) > 0 ? 1 : next;
}

inline bool SideReading::update_sides(std::uint64_t& hash) {
  bool changed = false;
  touching_.reset();
  for (std::size_t s = 0; s < system_.surfaces; ++s) {
    const double next = next_side(s), change = next - std::exchange(orbit_.side(s), next);
    if (change == 0) continue;
    changed = changed || orbit_.watch(s) != kIgnored;
    hash += static_cast<std::uint64_t>(static_cast<std::int64_t>(change)) * scrambled(s);
  }
  return changed;
}

bool SideReading::relax() {
  std::uint64_t hash = 0, last = 0, before_last = 1;
  for (std::size_t round = 0; round < 8 + 2 * system_.surfaces; ++round) {
    orbit_.probe();
    if (recentre()) continue;
    if (!update_sides(hash)) return true;
    if (hash == before_last) return false;
    before_last = std::exchange(last, hash);
  }
  return false;
}

bool SideReading::finite() const {
  double zero = 0;
  for (std::size_t i = 0; i < system_.states; ++i) zero += 0 * orbit_.field()[i];
  return zero == 0 || has_field(orbit_);
}

std::optional<std::size_t> SideReading::failing_end(std::size_t first, std::size_t last) const {
  for (std::size_t end = first; end < last; ++end) {
    const std::size_t g = system_.end_guard(end);
    // A pressure is a rate of the guard: what is zero for free motion must be zero here too.
    const bool zero = std::abs(orbit_.guard(g)) <= 4 * kZeroDerivative * orbit_.guard_size(g);
    if ((zero ? heading(g) : sign_of(orbit_.guard(g))) < 0) return end;
  }
  return {};
}

}  // namespace regimap
