#include "engine/orbit/sides.hpp"

#include <algorithm>
#include <utility>

#include "engine/orbit/contact.hpp"
#include "engine/orbit/corner_memory.hpp"
#include "engine/orbit/redundant.hpp"
#include "engine/orbit/side_reading.hpp"

namespace regimap {
namespace {

/// With more switches than this at one point, it is hopeless to try them one by one.
constexpr std::size_t kFewSwitches = 2, kMostForEveryRegion = 5;

/// The search for sides that agree with the motion that they themselves produce.
class SideSearch : SideReading {
 public:
  SideSearch(Orbit& orbit, const Arrival& arrival, SurfaceSet& touching)
      : SideReading(orbit, arrival, touching), former_motion_(orbit.motion) {}

  Footing run() {
    const Footing footing = run_beside_surfaces();
    for (std::size_t s = 0; s < system_.surfaces && footing == Footing::firm; ++s)
      if (system_.slidable[s].grips && touching_[s] && std::abs(orbit_.side(s)) == 1) try_grip(s);
    return footing;
  }

 private:
  Footing run_beside_surfaces() {
    if (arrival_.continuous) arrival_field_ = Numbers(orbit_.field(), orbit_.field() + system_.states);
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

  bool stays_on_slidable() const {
    for (std::size_t s = 0; s < system_.surfaces; ++s)
      if (orbit_.side(s) == 0 && touching_[s] && is_slidable(s) && orbit_.watch(s) == kForField) return true;
    return false;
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

  std::size_t former_motion_;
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
  orbit.probe();
  return SideReading(orbit, none, touching).heading(surface) == 0 && !std::isnan(orbit.guard_rate(surface));
}

}  // namespace regimap
