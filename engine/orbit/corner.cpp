#include "engine/orbit/corner.hpp"

#include <algorithm>
#include <map>

#include "engine/orbit/contact.hpp"
#include "engine/orbit/mixture.hpp"
#include "engine/orbit/thresholds.hpp"

namespace regimap {
namespace {

/// A move that is short beside the distances between surfaces, and long beside rounding error.
constexpr double kLittle = 1e-3;
/// An orbit that has crossed the same surface this often is going round the corner.
constexpr int kCrossingsInASpiral = 4;

struct Hit {
  std::size_t k = 0;  ///< among the neighbourhood's surfaces
  double time = kInfinity;
};

Blend switch_at(const Border& border) { return {{{}, {}}, {border}}; }

class CornerSearch {
 public:
  CornerSearch(const Orbit& orbit, const CornerQuestion& question)
      : orbit_(orbit),
        question_(question),
        near_(orbit, question.motion, question.surfaces),
        blends_(question.blends),
        departing_(question.departing) {}

  std::optional<CornerAnswer> run() {
    choose_start();
    if (question_.spent) let_go(*question_.spent);
    for (std::size_t round = 0; round < 16 * near_.surfaces().size() + 32 && !failed_; ++round) {
      const Mixture mixture(near_, blends_, place_);
      if (!mixture.regular) {
        dissolve(mixture.culprit);
      } else if (!drop_spent_region(mixture) && !go_on(mixture)) {
        return answer(mixture.in_order());
      }
    }
    return {};
  }

 private:
  void choose_start() {
    place_ = near_.across(near_.generic(0));
    if (!question_.arrival.empty())
      place_ = plus(normalised(near_.across(near_.velocity(question_.arrival.data()))), kLittle, place_);
    place_ = plus(Numbers(place_.size()), -1, place_);
    near_.sides_at({&place_});
    for (std::size_t k = 0; k < near_.surfaces().size(); ++k) {
      const std::size_t s = near_.surfaces()[k];
      if (!departing_[s] || near_.normal(k).empty()) continue;
      const Numbers normal = normalised(near_.normal(k));
      place_ = plus(place_, orbit_.side(s) - dot(normal, place_.data()), normal);
    }
  }

  /// The surfaces that this frees are left at a tangent, where the neighbourhood cannot tell the way.
  void let_go(std::size_t region) {
    std::size_t blend = 0;
    while (region >= blends_[blend].regions.size()) region -= blends_[blend++].regions.size();
    const Mixture before(near_, blends_, place_);
    if (!before.regular) return;
    drop(before, blend, region);
    const Mixture after(near_, blends_, place_);
    if (!after.regular) return;
    const std::vector<std::size_t> still = after.recipe().surfaces;
    for (const std::size_t s : before.recipe().surfaces) departing_[s] = std::ranges::count(still, s) == 0;
  }

  void dissolve(std::size_t blend) {
    blends_.erase(blends_.begin() + static_cast<std::ptrdiff_t>(blend));
    place_ = plus(place_, kLittle, near_.across(near_.generic(++dissolved_)));
    weights_.clear();
  }

  void drop(const Mixture& mixture, std::size_t b, std::size_t region) {
    place_ = plus(mixture.place, kLittle, near_.across(mixture.way_out_of(b, region)));
    blends_ = mixture.blends;
    Blend& blend = blends_[b];
    blend.regions.pop_back();
    std::erase_if(blend.borders, [&](const Border& border) { return border.from == region || border.to == region; });
    for (Border& border : blend.borders)
      for (std::size_t* end : {&border.from, &border.to}) *end -= *end > region ? 1 : 0;
    if (!weights_.empty()) weights_[b].erase(weights_[b].begin() + static_cast<std::ptrdiff_t>(region));
    if (blend.regions.size() > 1) return;
    blends_.erase(blends_.begin() + static_cast<std::ptrdiff_t>(b));
    if (!weights_.empty()) weights_.erase(weights_.begin() + static_cast<std::ptrdiff_t>(b));
  }

  /// Of the weights that are negative, the first to reach zero on the way from the last that were not.
  bool drop_spent_region(const Mixture& mixture) {
    if (weights_.empty())
      for (const std::vector<double>& own : mixture.weights) weights_.emplace_back(own.size(), 1);
    double earliest = kInfinity;
    std::pair<std::size_t, std::size_t> spent;
    for (std::size_t b = 0; b < weights_.size(); ++b) {
      for (std::size_t region = 0; region < weights_[b].size(); ++region) {
        const double was = weights_[b][region], is = mixture.weights[b][region];
        if (is < -kStillPressing && was / (was - is) < earliest) earliest = was / (was - is), spent = {b, region};
      }
    }
    for (std::size_t b = 0; b < weights_.size(); ++b)
      for (std::size_t region = 0; region < weights_[b].size(); ++region)
        weights_[b][region] += std::min(earliest, 1.0) * (mixture.weights[b][region] - weights_[b][region]);
    if (earliest < kInfinity) drop(mixture, spent.first, spent.second);
    return earliest < kInfinity;
  }

  /// The first surface on the way from `from`, for the sides last used, among those that `eligible` allows.
  template <class Eligible>
  Hit first_hit(const Numbers& from, const Numbers& heading, const Eligible& eligible) const {
    Hit hit;
    for (std::size_t k = 0; k < near_.surfaces().size(); ++k) {
      const Numbers& normal = near_.normal(k);
      if (side_of(normal, from) * side_of(normal, heading) != -1 || !eligible(k)) continue;
      const double time = -dot(normal, from.data()) / dot(normal, heading.data());
      if (time < hit.time) hit = {k, time};
    }
    return hit;
  }

  /// Moves on to the next surface, and crosses it or keeps to it. False if there is none.
  bool go_on(const Mixture& mixture) {
    const Numbers heading = mixture.along(normalised(near_.across(mixture.velocity))), zero(heading.size());
    const auto approached = [&](std::size_t k) {
      return !departing_[near_.surfaces()[k]] && std::abs(dot(near_.normal(k), mixture.velocity.data())) >
                                                     kZeroDerivative * norm(near_.normal(k)) * mixture.speed;
    };
    mixture.sides(mixture.way_to_first(), zero);
    const Hit hit = first_hit(mixture.place, heading, approached);
    if (hit.time == kInfinity) return false;
    Mixture there = mixture;
    there.place = plus(mixture.place, hit.time, heading);
    if (norm(there.place) > 1) there.place = normalised(there.place);
    place_ = there.place;
    if (keeps_to_it(there, heading)) return true;
    there.sides(heading, there.way_to_first());
    place_ = plus(there.place, std::min(kLittle, first_hit(there.place, heading, approached).time / 2), heading);
    return true;
  }

  /// Where the field changes, for an orbit that passes `there` in the region that `way` leads to.
  std::optional<Border> find_border(const Mixture& there, const Numbers& heading, const Numbers& way) {
    const Numbers zero(heading.size()), before = there.field(plus(zero, -1, heading), way);
    const auto through_here = [&](std::size_t k) { return side_of(near_.normal(k), there.place) == 0; };
    Numbers offset = plus(way, -1 / kLittle, heading);
    for (std::size_t crossed = 0; crossed < near_.surfaces().size(); ++crossed) {
      there.sides(offset, heading);
      const Hit hit = first_hit(offset, heading, through_here);
      if (hit.time == kInfinity) break;
      const Border border = near_.border(hit.k, 0, 1, side_of(near_.normal(hit.k), heading));
      offset = plus(offset, hit.time, heading);
      if (!there.same(there.field(offset, heading), before)) return border;
    }
    return {};
  }

  /// The blends whose regions differ in how their fields change across the surface ahead.
  std::vector<std::size_t> coupled_blends(const Mixture& there, const Numbers& heading) const {
    const Numbers back = plus(Numbers(heading.size()), -1, heading);
    const Numbers jump = plus(there.field(heading, there.way_to_first()), -1, there.field(back, there.way_to_first()));
    std::vector<std::size_t> coupled;
    for (std::size_t b = 0; b < there.blends.size(); ++b) {
      bool alike = true;
      for (std::size_t region = 1; region < there.blends[b].regions.size() && alike; ++region)
        alike = there.same(there.field(heading, there.way(b, region)),
                           plus(there.field(back, there.way(b, region)), 1, jump));
      if (!alike) coupled.push_back(b);
    }
    return coupled;
  }

  /// The blend with one more region, if all that changes across the surface is to one new field.
  std::optional<Blend> widened(const Mixture& there, const Numbers& heading, std::size_t b) {
    Blend blend = there.blends[b];
    const std::size_t added = blend.regions.size();
    std::vector<std::size_t> unchanged;
    std::size_t changed = 0;
    Numbers beyond;
    for (std::size_t region = 0; region < added; ++region) {
      std::optional<Border> border = find_border(there, heading, there.way(b, region));
      if (!border) {
        unchanged.push_back(region);
        continue;
      }
      const Numbers field = there.field(heading, there.way(b, region));
      if (!beyond.empty() && !there.same(field, beyond)) return {};
      beyond = field;
      border->from = changed = region;
      border->to = added;
      blend.borders.push_back(*border);
    }
    // A region that goes on unchanged meets the new one where it met those that have given way.
    for (Border border : there.blends[b].borders) {
      if (border.from == changed) std::swap(border.from, border.to), border.side = -border.side;
      if (border.to != changed || std::ranges::count(unchanged, border.from) == 0) continue;
      border.to = added;
      blend.borders.push_back(border);
    }
    blend.regions.emplace_back();
    return blend;
  }

  /// The orbit keeps to the surface if some of the field beyond would stop its approach.
  bool keeps_to_it(const Mixture& there, const Numbers& heading) {
    const std::vector<std::size_t> coupled = coupled_blends(there, heading);
    const std::optional<Border> border = find_border(there, heading, there.way_to_first());
    const std::optional<Blend> wider = coupled.size() == 1 ? widened(there, heading, coupled[0]) : std::nullopt;
    std::vector<Blend> blends = there.blends;
    if (wider) {
      blends[coupled[0]] = *wider;
    } else if (border && (coupled.empty() || there.normals.size() == 1)) {
      blends.push_back(switch_at(*border));
    } else {
      return border && note_crossing(there, *border);
    }
    const std::size_t b = wider ? coupled[0] : blends.size() - 1;
    const Mixture trial(near_, blends, there.place);
    if (!trial.regular || !(trial.weights[b].back() > 0)) return border && note_crossing(there, *border);
    if (!wider && trial.weights[b][0] < 0 && note_crossing(there, *border)) return true;
    if (!wider) weights_.push_back({1});
    weights_[b].push_back(0);
    blends_ = trial.blends;
    return true;
  }

  /// A corner can attract although each of its surfaces is crossed. Returns whether the orbit has been put into it.
  bool note_crossing(const Mixture& there, const Border& border) {
    auto& [first, count] = crossings_.try_emplace(border.surface, border, 0).first->second;
    if (++count < kCrossingsInASpiral) return false;
    blends_ = there.blends;
    for (const auto& [surface, crossing] : std::exchange(crossings_, {}))
      if (crossing.second + 1 >= kCrossingsInASpiral) blends_.push_back(switch_at(crossing.first));
    const Mixture spiral(near_, blends_, there.place);
    failed_ = !spiral.regular || !(question_.attracted || near_.attracts(spiral.normals, spiral.place));
    place_ = spiral.place;
    weights_.clear();
    return true;
  }

  std::optional<CornerAnswer> answer(const Mixture& mixture) const {
    if (!mixture.regular || !mixture.is_unique()) return {};
    CornerAnswer found{mixture.recipe(), {}, departing_};
    const Neighbourhood::Sides sides = mixture.sides(mixture.way_to_first(), near_.generic(0));
    for (std::size_t k = 0; k < sides.size(); ++k) {
      const std::size_t s = near_.surfaces()[k];
      found.sides.emplace_back(s, std::ranges::count(found.recipe.surfaces, s) > 0 ? 0 : sides[k]);
    }
    return found;
  }

  const Orbit& orbit_;
  const CornerQuestion& question_;
  Neighbourhood near_;
  std::vector<Blend> blends_;
  SurfaceSet departing_;
  Numbers place_;
  std::vector<std::vector<double>> weights_;  ///< the last that were all positive; empty if there are none
  std::map<std::size_t, std::pair<Border, int>> crossings_;
  std::size_t dissolved_ = 0;
  bool failed_ = false;
};

}  // namespace

std::optional<CornerAnswer> leave_corner(const Orbit& orbit, const CornerQuestion& question) {
  return CornerSearch(orbit, question).run();
}

bool rests_in_corner(Orbit orbit) {
  const System& system = orbit.system();
  orbit.motion = 0;
  orbit.probe();
  SurfaceSet corner;
  States fixed;
  for (std::size_t s = 0; s < system.surfaces; ++s) {
    const Surface& surface = system.piecewise.surfaces[s];
    if (surface.floor_of || !(std::abs(orbit.guard(s)) <= kNearSurface * orbit.guard_size(s))) continue;
    if (system.reads_time[s]) return false;
    corner[s] = true;
    fixed |= system.guard_reads[s];
  }
  for (std::size_t i = 0; i < system.states; ++i)
    if (!has(fixed, i) && !(has(system.stretched, i) && orbit.absent(i))) return false;
  if (system.field_reads_time) return false;
  Neighbourhood near(orbit, 0, corner);
  if (near.rank() < fixed.size()) return false;
  std::vector<Numbers> axes;
  for (const std::size_t i : fixed) axes.emplace_back(system.states + 1)[i] = 1;
  return near.attracts(axes, Numbers(system.states + 1));
}

}  // namespace regimap
