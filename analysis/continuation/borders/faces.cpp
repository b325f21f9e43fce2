#include "analysis/continuation/borders/faces.hpp"

#include <algorithm>
#include <cmath>
#include <unordered_set>

namespace regimap::continuation {
namespace {

/// Orbits settle slowly next to a bifurcation, so a border may be a band of undecided cells: so many, and this share of
/// the axis more.
constexpr std::size_t kBandCells = 2;
constexpr double kBandShare = 0.03;

bool is_undecided(const RegimeMap& map, const CellRegime& regime) {
  if (!map.has_outcome) return regime.attractor == Attractor::unknown;
  // A species may be known to die out, or `preserve` to hold, before the attractor is.
  const bool open = map.has_attractor && regime.attractor == Attractor::unknown && regime.outcome != Outcome::failed;
  return regime.outcome == Outcome::undecided || open;
}

}  // namespace

Spot Face::at(double along) const {
  return axis == 0 ? Spot{along, static_cast<double>(line)} : Spot{static_cast<double>(line), along};
}

Faces::Faces(const RegimeMap& map) : map_(map) {
  for (std::size_t axis = 0; axis < 2; ++axis)
    for (std::size_t line = 0; line < map.axes[1 - axis].size(); ++line) scan(axis, line);
}

std::uint64_t Faces::key(std::size_t axis, std::size_t along, std::size_t line) const {
  return 2 * (along * map_.axes[1 - axis].size() + line) + axis;
}

void Faces::scan(std::size_t axis, std::size_t line) {
  const std::size_t count = map_.axes[axis].size(), columns = map_.axes[1].size();
  const std::size_t widest = kBandCells + static_cast<std::size_t>(kBandShare * static_cast<double>(count));
  const auto code = [&](std::size_t along) {
    return map_.cells[axis == 0 ? along * columns + line : line * columns + along];
  };
  std::size_t last = kNoIndex;
  for (std::size_t along = 0; along < count; ++along) {
    const CellRegime& regime = map_.regimes[code(along)];
    if (regime.outcome == Outcome::skipped) last = kNoIndex;
    if (regime.outcome == Outcome::skipped || is_undecided(map_, regime)) continue;
    if (last != kNoIndex && code(last) != code(along) && along - last - 1 <= widest) {
      for (std::size_t step = last; step < along; ++step) index_.emplace(key(axis, step, line), faces_.size());
      faces_.push_back({axis, line, {last, along}, {code(last), code(along)}});
    }
    last = along;
  }
}

std::array<double, 2> Faces::parameters(Spot spot) const {
  for (std::size_t axis = 0; axis < 2; ++axis) {
    const std::vector<double>& values = map_.axes[axis];
    const double place = std::clamp(spot[axis], 0.0, static_cast<double>(values.size() - 1));
    const std::size_t below = std::min(static_cast<std::size_t>(place), values.size() - 2);
    spot[axis] = std::lerp(values[below], values[below + 1], place - static_cast<double>(below));
  }
  return spot;
}

Spot Faces::spot(std::array<double, 2> parameters) const {
  for (std::size_t axis = 0; axis < 2; ++axis) {
    const std::vector<double>& values = map_.axes[axis];
    const double value = std::clamp(parameters[axis], values.front(), values.back());
    const auto above = std::upper_bound(values.begin() + 1, values.end() - 1, value);
    parameters[axis] = static_cast<double>(above - 1 - values.begin()) + (value - above[-1]) / (above[0] - above[-1]);
  }
  return parameters;
}

std::vector<std::size_t> Faces::near(Spot spot, double reach) const {
  std::vector<std::size_t> found;
  const auto span = [&](std::size_t axis, double low, double high) {
    const auto end = static_cast<double>(map_.axes[axis].size());
    return std::pair{static_cast<std::size_t>(std::clamp(std::ceil(low), 0.0, end)),
                     static_cast<std::size_t>(std::clamp(std::floor(high) + 1, 0.0, end))};
  };
  for (std::size_t axis = 0; axis < 2; ++axis) {
    // A face lies halfway between two cells, and is one cell wide.
    const auto [first_step, end_step] = span(axis, spot[axis] - 0.5 - reach, spot[axis] - 0.5 + reach);
    const auto [first_line, end_line] = span(1 - axis, spot[1 - axis] - 0.5 - reach, spot[1 - axis] + 0.5 + reach);
    for (std::size_t step = first_step; step < end_step; ++step)
      for (std::size_t line = first_line; line < end_line; ++line)
        if (const auto entry = index_.find(key(axis, step, line)); entry != index_.end())
          found.push_back(entry->second);
  }
  return found;
}

Faces::Spread Faces::spread(std::size_t start, const std::function<bool(std::size_t)>& belongs) const {
  Spread spread{{start}, {0}, {0}};
  std::unordered_set<std::size_t> seen{start};
  for (std::size_t at = 0; at < spread.faces.size(); ++at) {
    for (const std::size_t next : near(faces_[spread.faces[at]].middle(), 1)) {
      if (!belongs(next) || !seen.insert(next).second) continue;
      spread.faces.push_back(next);
      spread.parents.push_back(at);
      spread.depths.push_back(spread.depths[at] + 1);
    }
  }
  return spread;
}

}  // namespace regimap::continuation
