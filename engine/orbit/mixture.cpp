#include "engine/orbit/mixture.hpp"

#include <algorithm>
#include <numeric>

#include "engine/orbit/thresholds.hpp"

namespace regimap {
namespace {

/// The shortest move of the states that gives the normals these heights.
Numbers way_with_heights(const std::vector<Numbers>& normals, std::span<const double> heights, std::size_t size) {
  std::vector<Numbers> directions = normals;
  for (Numbers& direction : directions) direction[size - 1] = 0;
  Numbers way(size);
  Elimination(normals, std::move(directions)).apply(way.data(), heights);
  return normalised(way);
}

bool borders_on(const Border& border, std::size_t region) { return border.from == region || border.to == region; }
int side_towards(const Border& border, std::size_t region) { return border.to == region ? border.side : -border.side; }

/// Regions are ordered by the surfaces that bound them.
void put_in_order(Blend& blend) {
  const std::size_t count = blend.regions.size();
  std::vector<std::vector<std::pair<std::size_t, int>>> bounds(count);
  for (const Border& border : blend.borders)
    for (const std::size_t region : {border.from, border.to})
      bounds[region].emplace_back(border.surface, side_towards(border, region));
  for (auto& one : bounds) std::ranges::sort(one);
  std::vector<std::size_t> order(count), rank(count);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, [&](std::size_t a, std::size_t b) { return bounds[a] < bounds[b]; });
  for (std::size_t k = 0; k < count; ++k) rank[order[k]] = k;
  for (Border& border : blend.borders) {
    const std::size_t from = rank[border.from], to = rank[border.to];
    border.side = from < to ? border.side : -border.side;
    border.from = std::min(from, to);
    border.to = std::max(from, to);
  }
  std::sort(blend.borders.begin(), blend.borders.end());
}

}  // namespace

Mixture::Mixture(Neighbourhood& near, std::vector<Blend> chosen, const Numbers& at)
    : blends(std::move(chosen)), place(at), near_(&near) {
  choose_normals();
  if (!regular) return;
  place = along(place);
  find_ways();
  find_weights();
}

/// Puts each blend's independent borders first.
void Mixture::choose_normals() {
  std::vector<Numbers> basis;
  for (std::size_t b = 0; b < blends.size(); ++b) {
    std::vector<Border>& borders = blends[b].borders;
    std::vector<Numbers>& own = border_normals_.emplace_back();
    std::size_t independent = 0;
    for (std::size_t k = 0; k < borders.size(); ++k) {
      own.push_back(near_->normal(borders[k]));
      if (own.back().empty()) regular = false;
      if (!regular || !extend(basis, own.back())) continue;
      normals.push_back(own.back());
      std::swap(own[independent], own.back());
      std::swap(borders[independent++], borders[k]);
    }
    if (regular && independent + 1 == blends[b].regions.size()) continue;
    regular = false;
    culprit = b;
    return;
  }
}

Numbers Mixture::along(Numbers vector) const {
  Elimination(normals, normals).apply(vector.data());
  return vector;
}

void Mixture::find_ways() {
  std::size_t first = 0;
  for (std::size_t b = 0; b < blends.size(); ++b) {
    const Blend& blend = blends[b];
    std::vector<Numbers> others = normals;
    others.erase(others.begin() + static_cast<std::ptrdiff_t>(first),
                 others.begin() + static_cast<std::ptrdiff_t>(first + blend.regions.size() - 1));
    first += blend.regions.size() - 1;
    ways_.emplace_back();
    for (std::size_t region = 0; region < blend.regions.size(); ++region) {
      std::vector<Numbers> planes = others;
      std::vector<double> heights(planes.size());
      for (std::size_t k = 0; k < blend.borders.size(); ++k) {
        if (!borders_on(blend.borders[k], region)) continue;
        planes.push_back(border_normals_[b][k]);
        heights.push_back(side_towards(blend.borders[k], region));
      }
      ways_[b].push_back(way_with_heights(planes, heights, place.size()));
    }
  }
  Numbers all_first(place.size());
  for (const std::vector<Numbers>& own : ways_) all_first = plus(all_first, 1, own[0]);
  for (std::vector<Numbers>& own : ways_) {
    const Numbers rest = plus(all_first, -1, own[0]);
    for (Numbers& way : own) way = plus(way, 1, rest);
  }
  std::vector<double> heights;
  for (std::size_t k = 0; k < normals.size(); ++k) heights.push_back(std::sqrt(static_cast<double>(k) + 2));
  tie_ = way_with_heights(normals, heights, place.size());
}

Numbers Mixture::way_out_of(std::size_t blend, std::size_t region) const {
  std::vector<Numbers> planes;
  std::vector<double> heights;
  for (const bool own : {false, true}) {
    for (std::size_t b = 0; b < blends.size(); ++b) {
      for (std::size_t k = 0; k < blends[b].borders.size(); ++k) {
        const Border& border = blends[b].borders[k];
        if (own != (b == blend && borders_on(border, region))) continue;
        planes.push_back(border_normals_[b][k]);
        heights.push_back(own ? -side_towards(border, region) : 0);
      }
    }
  }
  return way_with_heights(planes, heights, place.size());
}

Numbers Mixture::way_to_last() const {
  Numbers way = way_to_first();
  for (const std::vector<Numbers>& own : ways_) way = plus(plus(way, 1, own.back()), -1, own[0]);
  return way;
}

Neighbourhood::Sides Mixture::sides(const Numbers& first, const Numbers& second) const {
  return near_->sides_at({&place, &first, &second, &tie_});
}

bool Mixture::same(const Numbers& a, const Numbers& b) const {
  for (std::size_t i = 0; i < a.size(); ++i) {
    double size = std::abs(a[i]) + std::abs(b[i]);
    for (const Numbers& jump : jumps_) size += std::abs(jump[i]);
    if (!(std::abs(a[i] - b[i]) <= kZeroDerivative * size + kOvershoot * speed)) return false;
  }
  return true;
}

/// The mixture of `first` and `others` that lies in every border. `amounts` gets the weights of the others.
Numbers Mixture::solve(const Numbers& first, const std::vector<Numbers>& others, std::vector<double>& amounts) {
  const std::size_t size = first.size();
  std::vector<Numbers> directions;
  for (std::size_t j = 0; j < others.size(); ++j) {
    Numbers& direction = directions.emplace_back(size + others.size());
    for (std::size_t i = 0; i < size && !same(others[j], first); ++i) direction[i] = others[j][i] - first[i];
    direction[size + j] = 1;
  }
  const Elimination elimination(normals, std::move(directions));
  regular = regular && elimination.regular();
  Numbers sum(size + others.size());
  std::ranges::copy(first, sum.begin());
  elimination.apply(sum.data());
  amounts.assign(sum.begin() + size, sum.end());
  return {sum.begin(), sum.begin() + size};
}

bool Mixture::is_twisted() const {
  if (blends.size() != 2 || normals.size() != 2) return false;
  const Numbers sum = plus(plus(field(way_to_first(), tie_), 1, jumps_[0]), 1, jumps_[1]);
  return !same(sum, field(way_to_last(), tie_));
}

void Mixture::find_weights() {
  const Numbers first = field(way_to_first(), tie_);
  speed = norm(first);
  culprit = blends.empty() ? 0 : blends.size() - 1;
  std::vector<Numbers> others;
  for (std::size_t b = 0; b < blends.size(); ++b) {
    for (std::size_t region = 0; region < blends[b].regions.size(); ++region) {
      blends[b].regions[region] = sides(ways_[b][region], tie_);
      if (region == 0) continue;
      others.push_back(near_->field(blends[b].regions[region]));
      speed = std::max(speed, norm(others.back()));
      if (same(others.back(), first)) culprit = b;
    }
  }
  for (const Numbers& other : others) jumps_.push_back(plus(other, -1, first));
  std::vector<double> amounts;
  velocity = solve(first, others, amounts);
  auto next = amounts.begin();
  for (const Blend& blend : blends) {
    const auto end = next + static_cast<std::ptrdiff_t>(blend.regions.size() - 1);
    weights.push_back({1 - std::accumulate(next, end, 0.0)});
    weights.back().insert(weights.back().end(), std::exchange(next, end), end);
  }
  twisted_ = is_twisted();
  if (!twisted_) return;
  solve(field(way_to_last(), tie_), {others[1], others[0]}, amounts);
  for (std::size_t b = 0; b < 2; ++b) weights[b][0] = amounts[b];
}

/// A surface that takes two blends to hold cuts through their regions, so the field must not change at it.
bool Mixture::has_switch_across_blends() const {
  const Neighbourhood::Sides first = sides(way_to_first(), tie_);
  for (std::size_t k = 0; k < first.size(); ++k) {
    const Numbers& normal = near_->normal(k);
    if (first[k] == 0 || normal.empty() || side_of(normal, place) != 0) continue;
    const auto moves_it = [&](const std::vector<Numbers>& own) {
      return std::ranges::any_of(own, [&](const Numbers& way) { return side_of(normal, plus(way, -1, own[0])) != 0; });
    };
    if (std::ranges::count_if(ways_, moves_it) < 2) continue;
    Neighbourhood::Sides flipped = first;
    flipped[k] = static_cast<std::int8_t>(-first[k]);
    if (!same(near_->field(flipped), near_->field(first))) return true;
  }
  return false;
}

bool Mixture::is_unique() const {
  if (has_switch_across_blends()) return false;
  const Numbers first = field(way_to_first(), tie_);
  if (twisted_) {
    Numbers rest = field(way_to_last(), tie_);
    Elimination(normals, jumps_).apply(rest.data());
    return same(rest, velocity);
  }
  std::vector<std::pair<std::size_t, Numbers>> moves;
  for (std::size_t b = 0; b < blends.size(); ++b)
    for (std::size_t region = 1; region < ways_[b].size(); ++region)
      moves.emplace_back(b, plus(ways_[b][region], -1, ways_[b][0]));
  Numbers all = first;
  for (std::size_t j = 0; j < moves.size(); ++j) {
    const std::size_t b = moves[j].first;
    if (j + 1 == moves.size() || moves[j + 1].first != b) all = plus(all, 1, jumps_[j]);
    for (std::size_t k = 0; k < j; ++k) {
      const Numbers both = plus(plus(way_to_first(), 1, moves[j].second), 1, moves[k].second);
      if (moves[k].first != b && !same(field(both, tie_), plus(plus(first, 1, jumps_[j]), 1, jumps_[k]))) return false;
    }
    // A further field would lie between the known regions, and so opposite one of them.
    const Numbers opposite = field(plus(way_to_first(), -2, moves[j].second), tie_);
    bool known = same(opposite, first);
    for (std::size_t k = 0; k < moves.size(); ++k) known = known || same(opposite, plus(first, 1, jumps_[k]));
    if (!known) return false;
  }
  return same(all, field(way_to_last(), tie_));
}

Mixture Mixture::in_order() const {
  std::vector<Blend> ordered = blends;
  for (Blend& blend : ordered) put_in_order(blend);
  std::ranges::sort(ordered, [](const Blend& a, const Blend& b) { return a.borders[0] < b.borders[0]; });
  return {*near_, std::move(ordered), place};
}

Recipe Mixture::recipe() const {
  Recipe recipe{{}, {}, blends, {}};
  if (twisted_) recipe.opposite = sides(way_to_last(), tie_);
  std::vector<Neighbourhood::Sides*> regions;
  for (Blend& blend : recipe.blends)
    for (Neighbourhood::Sides& region : blend.regions) regions.push_back(&region);
  if (twisted_) regions.push_back(&recipe.opposite);

  // A surface is held if the place lies in it, in a region where its guard is not simply zero.
  std::vector<bool> held(near_->surfaces().size());
  for (const std::vector<Numbers>& own : ways_) {
    for (const Numbers& way : own) {
      const Neighbourhood::Sides here = sides(way, tie_);
      for (std::size_t k = 0; k < held.size(); ++k)
        if (here[k] != 0 && !near_->normal(k).empty() && side_of(near_->normal(k), place) == 0) held[k] = true;
    }
  }
  for (std::size_t k = held.size(); k-- > 0;) {
    if (held[k]) recipe.surfaces.insert(recipe.surfaces.begin(), near_->surfaces()[k]);
    for (Neighbourhood::Sides* region : regions)
      if (!held[k]) region->erase(region->begin() + static_cast<std::ptrdiff_t>(k));
  }
  return recipe;
}

}  // namespace regimap
