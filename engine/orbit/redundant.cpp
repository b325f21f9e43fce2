#include "engine/orbit/redundant.hpp"

#include <algorithm>

#include "engine/orbit/neighbourhood.hpp"
#include "engine/orbit/thresholds.hpp"

namespace regimap {
namespace {

/// The relaxation only has to tell which switches are between their ends; the motion's formulas then check that.
constexpr int kMostSweeps = 5000;

/// Each switch has a setting in [-1, 1], and the field is `middle_` plus the settings times `jumps_`.
class RedundantCorner {
 public:
  RedundantCorner(const Orbit& orbit, const CornerQuestion& question)
      : orbit_(orbit),
        question_(question),
        near_(orbit, question.motion, question.surfaces),
        count_(near_.surfaces().size()) {}

  std::optional<CornerAnswer> run() {
    if (!read_switches()) return {};
    if (question_.spent) {
      if (!hand_over(*question_.spent)) return {};
    } else if (!relax() || !choose_basis()) {
      return {};
    }
    return answer();
  }

 private:
  std::size_t place_of(std::size_t surface) const {
    return static_cast<std::size_t>(std::ranges::find(near_.surfaces(), surface) - near_.surfaces().begin());
  }
  bool is_nothing(const Numbers& vector) const { return norm(vector) <= kZeroDerivative * speed_; }

  bool read_switches() {
    Neighbourhood::Sides sides(count_, -1);
    const Numbers lowest = middle_ = near_.field(sides);
    speed_ = norm(lowest);
    for (std::size_t k = 0; k < count_; ++k) {
      if ((orbit_.system().guard_sides[near_.surfaces()[k]] & question_.surfaces).any() || near_.normal(k).empty())
        return false;
      sides[k] = 1;
      jumps_.push_back(plus(Numbers(lowest.size()), 0.5, plus(near_.field(sides), -1, lowest)));
      sides[k] = -1;
      middle_ = plus(middle_, 1, jumps_[k]);
      speed_ += norm(jumps_[k]);
    }
    // A product of sides shows in a pair, or else where all are raised.
    const auto adds_up = [&](const Neighbourhood::Sides& trial) {
      return is_nothing(plus(field(std::vector<double>(trial.begin(), trial.end())), -1, near_.field(trial)));
    };
    for (std::size_t k = 0; k < count_; ++k) {
      for (std::size_t j = 0; j < k; ++j) {
        sides[j] = sides[k] = 1;
        if (!adds_up(sides)) return false;
        sides[j] = sides[k] = -1;
      }
    }
    for (const std::size_t s : near_.surfaces()) settings_.push_back(question_.departing[s] ? orbit_.side(s) : 0);
    return adds_up(Neighbourhood::Sides(count_, 1));
  }

  Numbers field(const std::vector<double>& settings) const {
    Numbers sum = middle_;
    for (std::size_t k = 0; k < count_; ++k) sum = plus(sum, settings[k], jumps_[k]);
    return sum;
  }

  /// Each switch in turn stops the motion across its own surface, if it can: the projected Gauss-Seidel method.
  bool relax() {
    for (int sweep = 0; sweep < kMostSweeps; ++sweep) {
      Numbers velocity = field(settings_);
      double largest = 0;
      for (std::size_t k = 0; k < count_; ++k) {
        if (question_.departing[near_.surfaces()[k]]) continue;
        const double rate = dot(near_.normal(k), velocity.data()), effect = dot(near_.normal(k), jumps_[k].data());
        const bool still = std::abs(rate) <= kZeroDerivative * speed_ * norm(near_.normal(k));
        const double idle = still && settings_[k] != 0 ? settings_[k] : std::copysign(1.0, rate);
        const double change = (effect < 0 ? std::clamp(settings_[k] - rate / effect, -1.0, 1.0) : idle) - settings_[k];
        settings_[k] += change;
        velocity = plus(velocity, change, jumps_[k]);
        largest = std::max(largest, std::abs(change));
      }
      if (largest < kZeroDerivative) return true;
    }
    return false;
  }

  bool is_spanned(std::size_t k) const {
    std::vector<Numbers> axes;
    for (const std::size_t j : basis_) extend(axes, near_.normal(j));
    return !extend(axes, near_.normal(k));
  }

  /// The changes in the basic settings that undo a unit change in switch k; nothing if the field would still differ.
  std::optional<std::vector<double>> compensation(std::size_t k) const {
    const std::size_t size = middle_.size();
    const auto lengthened = [&](std::size_t j) {
      Numbers vector(size + basis_.size());
      std::ranges::copy(jumps_[j], vector.begin());
      return vector;
    };
    std::vector<Numbers> normals, directions;
    for (const std::size_t j : basis_) {
      directions.push_back(lengthened(j));
      directions.back()[size + normals.size()] = 1;
      normals.push_back(near_.normal(j));
    }
    Numbers rest = lengthened(k);
    Elimination(normals, directions).apply(rest.data());
    if (!is_nothing(Numbers(rest.begin(), rest.begin() + size))) return {};
    return std::vector<double>(rest.begin() + size, rest.end());
  }

  /// Moves each switch that is not needed towards its end, until it or a basic one gets there.
  bool choose_basis() {
    for (std::size_t k = 0; k < count_; ++k) {
      if (std::abs(settings_[k]) == 1) continue;
      if (!is_spanned(k)) {
        basis_.push_back(k);
        continue;
      }
      const auto changes = compensation(k);
      if (!changes) return false;
      double move = 1 - settings_[k];
      std::size_t first = basis_.size();
      for (std::size_t b = 0; b < basis_.size(); ++b) {
        const double room = (std::copysign(1.0, (*changes)[b]) - settings_[basis_[b]]) / (*changes)[b];
        if (std::abs((*changes)[b]) > kZeroDerivative && room < move) move = room, first = b;
      }
      settings_[k] += move;
      for (std::size_t b = 0; b < basis_.size(); ++b) settings_[basis_[b]] += move * (*changes)[b];
      const std::size_t pinned = first < basis_.size() ? std::exchange(basis_[first], k) : k;
      settings_[pinned] = std::copysign(1.0, settings_[pinned]);
    }
    return true;
  }

  bool hand_over(std::size_t region) {
    for (std::size_t k = 0; k < count_; ++k) settings_[k] = orbit_.side(near_.surfaces()[k]) < 0 ? -1 : 1;
    for (std::size_t h = 0; h < question_.redundant.size(); ++h) {
      if (place_of(question_.redundant[h]) == count_) return false;
      settings_[place_of(question_.redundant[h])] = question_.blends[0].regions[0][h];
    }
    for (const Blend& blend : question_.blends) basis_.push_back(place_of(blend.borders[0].surface));
    const std::size_t b = region / 2;
    const double end = settings_[basis_[b]] = region % 2 == 0 ? 1 : -1;
    for (const std::size_t s : question_.redundant) {
      const std::size_t k = place_of(s);
      const auto changes = std::ranges::count(basis_, k) == 0 ? compensation(k) : std::nullopt;
      // Moving in from its own end, it must take the spent switch back from that one's.
      if (!changes || !(settings_[k] * (*changes)[b] * end > kZeroDerivative)) continue;
      basis_[b] = k;
      return true;
    }
    basis_.erase(basis_.begin() + static_cast<std::ptrdiff_t>(b));
    return true;
  }

  std::optional<CornerAnswer> answer() {
    CornerAnswer found{{}, {}, question_.departing};
    Recipe& recipe = found.recipe;
    std::ranges::sort(basis_);
    std::vector<std::int8_t> first;
    for (std::size_t k = 0; k < count_; ++k) {
      const std::size_t s = near_.surfaces()[k];
      const bool basic = std::ranges::count(basis_, k) > 0, held = is_spanned(k);
      const auto side = static_cast<std::int8_t>(basic || settings_[k] < 0 ? -1 : 1);
      found.sides.emplace_back(s, held ? 0 : side);
      if (!held && question_.spent && std::ranges::count(question_.redundant, s) > 0) found.departing[s] = true;
      if (!held) continue;
      if (!basic && !compensation(k)) return {};
      recipe.surfaces.push_back(s);
      first.push_back(side);
    }
    for (const std::size_t k : basis_) {
      Blend& blend = recipe.blends.emplace_back(Blend{{first, first}, {near_.border(k, 0, 1, 1)}});
      blend.regions[1][std::ranges::find(recipe.surfaces, near_.surfaces()[k]) - recipe.surfaces.begin()] = 1;
    }
    recipe.redundant = recipe.surfaces.size() > basis_.size();
    return found;
  }

  const Orbit& orbit_;
  const CornerQuestion& question_;
  Neighbourhood near_;
  std::size_t count_;
  Numbers middle_;
  std::vector<Numbers> jumps_;
  double speed_ = 0;  ///< a bound on that of any of the fields
  std::vector<double> settings_;
  std::vector<std::size_t> basis_;  ///< the switches that are solved for
};

}  // namespace

std::optional<CornerAnswer> leave_redundant_corner(const Orbit& orbit, const CornerQuestion& question) {
  return RedundantCorner(orbit, question).run();
}

}  // namespace regimap
