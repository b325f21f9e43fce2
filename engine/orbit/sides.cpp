#include "engine/orbit/sides.hpp"

#include <algorithm>
#include <utility>

#include "engine/orbit/contact.hpp"
#include "engine/orbit/corner_memory.hpp"
#include "engine/orbit/redundant.hpp"
#include "engine/orbit/singular.hpp"

namespace regimap {
namespace {

/// In place of a side, where the orbit's past says nothing about it.
constexpr std::int8_t kUnknown = 3;
/// With more switches than this at one point, it is hopeless to try them one by one.
constexpr std::size_t kFewSwitches = 2, kMostForEveryRegion = 5;

double sign_of(double value) { return value > 0 ? 1 : -1; }

std::uint64_t scrambled(std::uint64_t index) {
  const std::uint64_t bits = (index + 1) * 0x9e3779b97f4a7c15U;
  return (bits ^ (bits >> 32U)) * 0xbf58476d1ce4e5b9U;
}

/// The search for sides that agree with the motion that they themselves produce.
class SideSearch {
 public:
  SideSearch(Orbit& orbit, const Arrival& arrival, SurfaceSet& touching)
      : orbit_(orbit), system_(orbit.system()), arrival_(arrival), touching_(touching), former_motion_(orbit.motion) {}

  bool stays_on(std::size_t g) {
    orbit_.probe();
    return heading(g) == 0 && !std::isnan(orbit_.guard_rate(g));
  }

  Footing run() {
    const Footing footing = run_beside_surfaces();
    for (std::size_t s = 0; s < system_.surfaces && footing == Footing::firm; ++s)
      if (system_.slidable[s].grips && touching_[s] && std::abs(orbit_.side(s)) == 1) try_grip(s);
    return footing;
  }

 private:
  const Motion& motion() const { return system_.motions[orbit_.motion]; }

  Footing run_beside_surfaces() {
    guess();
    if (motion().recipe) return run_with_recipe();
    if (!orbit_.sliding()) return run_from_free();
    const bool settled = arrival_.end != Arrival::kNone || relax();
    if (arrival_.end == Arrival::kNone && settled && keeps_sliding() && !are_nested(touching_)) return Footing::firm;
    if (!settled || !shelters()) release(arrival_.end == Arrival::kNone ? 0 : arrival_.end == 0 ? 1 : -1);
    return run_from_free();
  }

  Footing run_from_free() {
    const bool free = relax();
    // Staying on a surface under the formulas' own value there gives way to Filippov's field, where that exists.
    if (free && !stays_on_slidable() && !are_nested(touching_)) return finite() ? Footing::firm : Footing::undefined;
    if (!free && !finite()) return Footing::undefined;

    const SurfaceSet corner = touching_;
    const bool few = count_switches(corner) <= kFewSwitches && !are_nested(corner);
    if (few && try_each_sliding(corner, free)) return Footing::firm;
    if (!(free && few) && try_corner(nullptr, {})) return Footing::firm;
    if (!few && corner.count() <= kMostForEveryRegion && try_each_sliding(corner, free)) return Footing::firm;
    if (free ? relax() : try_every_region(corner)) return Footing::firm;
    touching_ = corner;
    return Footing::cornered;
  }

  /// Keeps the orbit on a surface that it was about to leave, if the formulas' own value there holds it.
  void try_grip(std::size_t s) {
    const Orbit before = orbit_;
    const SurfaceSet touching = touching_;
    orbit_.side(s) = 0;
    departing_[s] = true;
    if (relax() && heading(s) == 0 && !failing_end(0, system_.ends)) return;
    orbit_ = before;
    touching_ = touching;
  }

  /// The sliding is worked out for given contacts, which are let go one by one while a force would have to pull.
  Footing run_with_recipe() {
    const std::shared_ptr<const Recipe> recipe = motion().recipe;
    contacts_ = recipe->contacts;
    std::optional<std::size_t> spent;
    if (arrival_.end < contacts_.size()) {
      lift_off(arrival_.end);
    } else if (arrival_.end != Arrival::kNone) {
      spent = arrival_.end - contacts_.size();
    }
    forget_broken_contacts(*recipe);
    for (const Recipe* sliding = recipe->blends.empty() ? nullptr : recipe.get();; sliding = nullptr) {
      orbit_.motion = motion_with(system_, contacts_);
      if (contacts_.empty() && sliding == nullptr) return run_from_free();
      // Off the surfaces of the corner, this sets the sides for good.
      const bool slides = !relax() || sliding != nullptr;
      if (slides && !try_corner(sliding, std::exchange(spent, {})))
        return contacts_.empty() ? run_from_free() : Footing::cornered;
      const std::optional<std::size_t> end = failing_end(0, contacts_.size());
      if (!end) return finite() ? Footing::firm : Footing::undefined;
      lift_off(*end);
    }
  }

  void lift_off(std::size_t index) {
    const Contact contact = contacts_[index];
    contacts_.erase(contacts_.begin() + static_cast<std::ptrdiff_t>(index));
    orbit_.side(contact.surface) = contact.side;
    departing_[contact.surface] = true;
  }

  /// A reset may have moved a part, or given it speed.
  void forget_broken_contacts(const Recipe& recipe) {
    if (contacts_.empty()) return;
    const Constraints constraints(orbit_);
    for (std::size_t c = 0; c < 2 * recipe.contacts.size(); ++c) {
      double size = 0;
      for (std::size_t i = 0; i < system_.states; ++i) size += std::abs(constraints.gradients[c][i]) * orbit_.unit(i);
      if (!(std::abs(constraints.values[c]) <= kStillPressing * size)) std::erase(contacts_, recipe.contacts[c / 2]);
    }
  }

  std::size_t count_switches(const SurfaceSet& corner) const {
    std::size_t count = 0;
    for (std::size_t s = 0; s < system_.surfaces; ++s) count += corner[s] && is_slidable(s) ? 1 : 0;
    return count;
  }

  /// As in w1 >= max(w1, w2): which guards are zero there depends on the side, and one surface does not tell the story.
  bool are_nested(const SurfaceSet& corner) const {
    for (std::size_t s = 0; s < system_.surfaces; ++s)
      if (corner[s] && system_.piecewise.surfaces[s].discontinuous && system_.guard_reads[s] != 0 &&
          orbit_.watch(s) == kForField && (system_.guard_sides[s] & corner).any())
        return true;
    return false;
  }

  bool is_slidable(std::size_t s) const { return system_.slidable[s].first || system_.slidable[s].second; }

  bool try_each_sliding(const SurfaceSet& corner, bool free) {
    for (std::size_t s = 0; s < system_.surfaces; ++s)
      for (int order = 1; order <= 2 && corner[s]; ++order)
        if (try_sliding(s, order, corner) && !(free && winds_idly())) return true;
    return false;
  }

  /// Asks the neighbourhood for the motion, and checks that with the formulas, which also see tangencies.
  bool try_corner(const Recipe* before, std::optional<std::size_t> spent) {
    CornerQuestion question{{}, orbit_.motion, {}, spent, arrival_field_, departing_, arrival_.limit, {}};
    const auto come_with = [&](const Recipe& recipe) {
      question.blends = recipe.blends;
      question.redundant = recipe.redundant ? recipe.surfaces : std::vector<std::size_t>();
    };
    if (before != nullptr) come_with(*before);
    orbit_.probe();
    for (std::size_t s = 0; s < system_.surfaces; ++s)
      question.surfaces[s] = touches(s) && !system_.piecewise.surfaces[s].floor_of;
    for (const Contact& contact : contacts_) question.surfaces[contact.surface] = false;
    // After a jump the orbit comes from no direction, so only the neighbourhood can say where it goes.
    const bool ordinary = arrival_.continuous && !arrival_.limit;
    const CornerVisit visit{question.motion,
                            former_motion_,
                            arrival_.surface,
                            spent,
                            question.surfaces,
                            departing_,
                            {came_from_.begin(), came_from_.begin() + static_cast<std::ptrdiff_t>(system_.surfaces)}};
    if (const CornerAnswer* known = ordinary ? recall(orbit_, visit) : nullptr; known != nullptr && holds_again(*known))
      return true;
    for (std::size_t round = 0; round < system_.ends; ++round) {
      std::optional<CornerAnswer> answer = question.redundant.empty() ? leave_corner(orbit_, question) : std::nullopt;
      if (!answer && (!question.spent || !question.redundant.empty()))
        answer = leave_redundant_corner(orbit_, question);
      // A further surface may bring in a switch that is not additive.
      if (!answer && !question.spent && !question.redundant.empty()) answer = leave_corner(orbit_, question);
      if (!answer) break;
      if (ends_of(*answer) > system_.ends) break;
      take_up(*answer);
      if (!relax() || !finite()) break;
      const std::optional<std::size_t> end = failing_end(contacts_.size(), ends_of(*answer));
      if (!end && round == 0 && ordinary) remember(orbit_, visit, *answer);
      if (!end) return true;
      // On one surface the ends are pressures, the first of which is in proportion to the weight of the field below.
      question.spent = *end - contacts_.size();
      come_with(answer->recipe);
      question.departing = departing_;
    }
    orbit_.motion = question.motion;
    return false;
  }

  std::size_t ends_of(const CornerAnswer& answer) const {
    std::size_t ends = contacts_.size();
    for (const Blend& blend : answer.recipe.blends) ends += blend.regions.size();
    return ends;
  }

  /// Takes up an earlier answer if the formulas keep its sides, and all its weights are clearly positive.
  bool holds_again(const CornerAnswer& answer) {
    const Orbit before = orbit_;
    const SurfaceSet touching = touching_, departing = departing_;
    take_up(answer);
    bool holds = relax() && finite();
    for (const auto& [surface, side] : answer.sides) holds = holds && orbit_.side(surface) == side;
    for (std::size_t end = contacts_.size(); end < ends_of(answer); ++end) {
      const std::size_t g = system_.end_guard(end);
      holds = holds && orbit_.guard(g) > kNearSurface * orbit_.guard_size(g);
    }
    if (holds) return true;
    orbit_ = before;
    touching_ = touching;
    departing_ = departing;
    return false;
  }

  void take_up(const CornerAnswer& answer) {
    Recipe recipe = answer.recipe;
    recipe.contacts = contacts_;
    for (const auto& [surface, side] : answer.sides) orbit_.side(surface) = side;
    departing_ = answer.departing;
    const bool single = contacts_.empty() && recipe.surfaces.size() == 1 && system_.slidable[recipe.surfaces[0]].first;
    orbit_.motion = single                  ? system_.sliding_on(recipe.surfaces[0], 1)
                    : recipe.blends.empty() ? motion_with(system_, contacts_)
                                            : system_.motion_for(recipe);
  }

  void guess() {
    for (std::size_t s = 0; s < system_.surfaces; ++s) {
      came_from_[s] =
          static_cast<std::int8_t>(arrival_.continuous && orbit_.watch(s) != kIgnored ? orbit_.side(s) : kUnknown);
    }
    if (arrival_.continuous) arrival_field_ = Numbers(orbit_.field(), orbit_.field() + system_.states);
    if (arrival_.surface != Arrival::kNone) orbit_.side(arrival_.surface) *= -1;
  }

  /// Where one field runs along the surface, as at the edge of a sticking band, any delay in switching leaves the orbit
  /// a little on that side. It is then out of reach of the other field when that turns away. This puts it there.
  bool shelters() {
    const std::size_t s = motion().surface;
    if (motion().order != 1 || !arrival_.continuous || !touches(s) || std::isnan(orbit_.guard_rate(s))) return false;
    for (const double side : {1, -1}) {
      const std::size_t end = side > 0 ? 0 : 1, own = system_.end_guard(end);
      if (end == arrival_.end || std::abs(orbit_.guard(own)) > kZeroDerivative * orbit_.guard_size(own)) continue;
      Orbit beside = orbit_;
      beside.motion = 0;
      for (std::size_t other = 0; other < system_.surfaces; ++other)
        if (std::abs(beside.side(other)) == 2) beside.side(other) *= side / 2;
      beside.side(s) = side;
      if (!is_invariant(beside, s)) continue;
      release(side);
      step_aside(orbit_, s, side * kZeroDerivative * orbit_.guard_size(s));
      return true;
    }
    return false;
  }

  /// Ends sliding, and puts the orbit on `side` of the surface and of those that coincide with it.
  void release(double side) {
    for (std::size_t s = 0; s < system_.surfaces; ++s) {
      if (std::abs(orbit_.side(s)) != 2) continue;
      orbit_.side(s) *= side / 2;
      departing_[s] = side != 0;
    }
    const std::size_t surface = system_.motions[orbit_.motion].surface;
    orbit_.side(surface) = side;
    departing_[surface] = side != 0;
    orbit_.motion = 0;
  }

  bool touches(std::size_t s) const {
    const double value = orbit_.guard(s), size = orbit_.guard_size(s);
    if (!(size < kInfinity)) return false;
    const std::int8_t from = came_from_[s];
    if (std::abs(value) <= kOnSurface * size)
      return !(std::abs(from) == 1 && from * value > -kOvershoot * size && is_on_shallow_arc(s));
    const bool near = s == arrival_.surface || (from != kUnknown && (std::abs(from) != 1 || from * value < 0));
    return near && std::abs(value) <= kNearSurface * size;
  }

  /// An arc can be too shallow for its guard to differ from zero. If another guard ends the step, it is not yet over.
  bool is_on_shallow_arc(std::size_t s) const {
    if (s == arrival_.surface || arrival_.surface == Arrival::kNone || orbit_.sliding()) return false;
    const double rate = std::abs(orbit_.guard_rate(s)), size = orbit_.guard_rate_size(s);
    return rate > kZeroDerivative * size && rate < kShallowRate * size && system_.piecewise.surfaces[s].discontinuous &&
           system_.guard_reads[s] != system_.guard_reads[arrival_.surface];
  }

  /// The sign just after now of a guard that is zero now.
  double heading(std::size_t g) const {
    const double rate = orbit_.guard_rate(g), size = orbit_.guard_rate_size(g);
    // The product of two absent species has no size, yet it grows with them.
    if (size == 0 && !(g < system_.surfaces && system_.piecewise.surfaces[g].floor_of)) return 0;
    if (std::abs(rate) > kZeroDerivative * size || std::isinf(rate)) return sign_of(rate);
    const Jet jet(orbit_.tapes().jets[g], orbit_.inputs());
    for (int order = 2; order <= kJetOrder; ++order)
      if (std::abs(jet.term(order)) > kZeroDerivative * jet.size(order)) return sign_of(jet.term(order));
    return 0;
  }

  /// Moves each lattice surface to the level nearest the orbit.
  bool recentre() {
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

  /// The side that the guard of `s` asks for now; notes whether the orbit touches it.
  double next_side(std::size_t s) {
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

  /// One round of setting each side from its guard. Returns whether any that matters changed, and adds the changes to
  /// `hash`, which is back at an earlier value when the sides are.
  bool update_sides(std::uint64_t& hash) {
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

  /// Iterates the sides to a fixed point under the present motion; false if they go round in a circle.
  bool relax() {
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

  bool finite() const {
    double zero = 0;
    for (std::size_t i = 0; i < system_.states; ++i) zero += 0 * orbit_.field()[i];
    return zero == 0 || has_field(orbit_);
  }

  bool stays_on_slidable() const {
    for (std::size_t s = 0; s < system_.surfaces; ++s)
      if (orbit_.side(s) == 0 && touching_[s] && is_slidable(s) && orbit_.watch(s) == kForField) return true;
    return false;
  }

  /// The first of these ends of the motion that is behind the orbit, or that it is just passing.
  std::optional<std::size_t> failing_end(std::size_t first, std::size_t last) const {
    for (std::size_t end = first; end < last; ++end) {
      const std::size_t g = system_.end_guard(end);
      // A pressure is a rate of the guard: what is zero for free motion must be zero here too.
      const bool zero = std::abs(orbit_.guard(g)) <= 4 * kZeroDerivative * orbit_.guard_size(g);
      if ((zero ? heading(g) : sign_of(orbit_.guard(g))) < 0) return end;
    }
    return {};
  }

  bool keeps_sliding() {
    const Motion& motion = system_.motions[orbit_.motion];
    if (!touching_[motion.surface] || orbit_.side(motion.surface) != 0) return false;
    if (motion.order == 2) {
      const double tolerance = came_from_[motion.surface] == 0 ? kNearSurface : kZeroDerivative;
      std::array<double, kMaxStates + 2> normal;
      orbit_.tapes().normals[1](orbit_.inputs(), normal.data());
      double size = 0;
      for (std::size_t i = 0; i < system_.states; ++i) size += std::abs(normal[i + 1]) * orbit_.unit(i);
      const bool tangent =
          std::abs(orbit_.guard_rate(motion.surface)) <= kNearSurface * orbit_.guard_rate_size(motion.surface);
      if (!(std::abs(normal[0]) <= tolerance * size) || !tangent) return false;
    }
    const std::size_t above = system_.surfaces, below = above + 1;
    return orbit_.guard(above) + orbit_.guard(below) > kOnSurface * orbit_.guard_size(above) && !failing_end(0, 2) &&
           finite();
  }

  /// Ends second-order sliding in which one side does not press: no orbit winds there, it only stays on the surface.
  bool winds_idly() {
    const auto idle = [&](std::size_t g) {
      return std::abs(orbit_.guard(g)) <= kOnSurface * orbit_.guard_size(g) && heading(g) == 0;
    };
    if (system_.motions[orbit_.motion].order != 2 || !(idle(system_.surfaces) || idle(system_.surfaces + 1)))
      return false;
    release(0);
    return true;
  }

  bool try_sliding(std::size_t surface, int order, const SurfaceSet& corner) {
    if (departing_[surface] || system_.sliding_on(surface, order) == 0) return false;
    orbit_.motion = system_.sliding_on(surface, order);
    orbit_.side(surface) = 0;
    for (std::size_t other = 0; other < system_.surfaces; ++other) {
      if (other == surface || !touches(other)) continue;
      if (const double sign = alignment(orbit_, surface, other); sign != 0) {
        orbit_.side(other) = 2 * sign;
      } else if (corner[other] && orbit_.side(other) == 0) {
        orbit_.side(other) = 1;
      }
    }
    if (relax() && keeps_sliding()) return true;
    release(0);
    return false;
  }

  /// The iteration can circle a corner that has a way out, so start it from each region round the corner.
  bool try_every_region(const SurfaceSet& corner) {
    departing_.reset();
    const std::size_t count = corner.count();
    const auto start_in = [&](Bits region) {
      for (std::size_t s = 0, place = 0; s < system_.surfaces; ++s)
        if (corner[s]) orbit_.side(s) = has(region, place++) ? 1 : -1;
    };
    for (Bits region = 0; count <= kMostForEveryRegion && region < bit(count); ++region) {
      start_in(region);
      if (relax()) return true;
      for (std::size_t s = 0; s < system_.surfaces; ++s) {
        for (int order = 1; order <= 2 && corner[s]; ++order) {
          start_in(region);
          if (try_sliding(s, order, corner)) return true;
        }
      }
    }
    return false;
  }

  Orbit& orbit_;
  const System& system_;
  const Arrival& arrival_;
  SurfaceSet& touching_;
  std::size_t former_motion_;
  SurfaceSet departing_;
  std::array<std::int8_t, kMaxAllSurfaces> came_from_;  ///< the old sides
  std::vector<Contact> contacts_;
  Numbers arrival_field_;
};

}  // namespace

Footing choose_sides(Orbit& orbit, const Arrival& arrival, SurfaceSet& touching) {
  return SideSearch(orbit, arrival, touching).run();
}

bool is_invariant(Orbit& orbit, std::size_t surface) {
  SurfaceSet touching;
  const Arrival none;
  return SideSearch(orbit, none, touching).stays_on(surface);
}

}  // namespace regimap
