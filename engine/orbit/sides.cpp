#include "engine/orbit/sides.hpp"

#include <algorithm>
#include <utility>

namespace regimap {
namespace {

double sign_of(double value) { return value > 0 ? 1 : -1; }

std::uint64_t scrambled(std::uint64_t index) {
  const std::uint64_t bits = (index + 1) * 0x9e3779b97f4a7c15U;
  return (bits ^ (bits >> 32U)) * 0xbf58476d1ce4e5b9U;
}

/// The search for sides that agree with the motion that they themselves produce.
class SideSearch {
 public:
  SideSearch(Orbit& orbit, const Arrival& arrival, SurfaceSet& touching)
      : orbit_(orbit), system_(orbit.system()), arrival_(arrival), touching_(touching) {}

  bool stays_on(std::size_t g) {
    orbit_.probe();
    return heading(g) == 0;
  }

  Footing run() {
    guess();
    if (orbit_.sliding() && relax() && keeps_sliding()) return Footing::firm;
    if (orbit_.sliding()) release(0);
    const bool free = relax();
    // Staying on a surface under the formulas' own value there gives way to Filippov's field, where that exists.
    if (free && !stays_on_slidable()) return finite() ? Footing::firm : Footing::undefined;
    if (!free && !finite()) return Footing::undefined;

    const SurfaceSet corner = touching_;
    for (std::size_t motion = 1; motion < system_.motions.size(); ++motion)
      if (corner[system_.motions[motion].surface] && try_sliding(motion, corner) && !(free && winds_idly()))
        return Footing::firm;
    if (free ? relax() : try_every_region(corner)) return Footing::firm;
    touching_ = corner;
    return Footing::cornered;
  }

 private:
  void guess() {
    for (std::size_t s = 0; s < system_.surfaces; ++s) {
      came_from_[s] = static_cast<std::int8_t>(arrival_.continuous && orbit_.watch(s) != kIgnored ? orbit_.side(s) : 3);
    }
    if (arrival_.departure != 0) {
      release(arrival_.departure);
    } else if (arrival_.surface != Arrival::kNone) {
      orbit_.side(arrival_.surface) *= -1;
    }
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
      return !(std::abs(from) == 1 && from * value > -2e-14 * size && is_on_shallow_arc(s));
    const bool near = s == arrival_.surface || (from != 3 && (std::abs(from) != 1 || from * value < 0));
    return near && std::abs(value) <= kNearSurface * size;
  }

  /// An arc can be too shallow for its guard to differ from zero. If another guard ends the step, it is not yet over.
  bool is_on_shallow_arc(std::size_t s) const {
    if (s == arrival_.surface || arrival_.surface == Arrival::kNone || orbit_.sliding()) return false;
    const double rate = std::abs(orbit_.guard_rate(s)), size = orbit_.guard_rate_size(s);
    return rate > kZeroDerivative * size && rate < 1e-5 * size && system_.piecewise.surfaces[s].discontinuous &&
           system_.guard_reads[s] != system_.guard_reads[arrival_.surface];
  }

  /// The sign just after now of a guard that is zero now.
  double heading(std::size_t g) {
    const double rate = orbit_.guard_rate(g), size = orbit_.guard_rate_size(g);
    if (size == 0) return 0;
    if (std::abs(rate) > kZeroDerivative * size || std::isinf(rate)) return sign_of(rate);
    if (!jets_known_) {
      jets_ = Numbers(orbit_.tapes().jets.outputs().size());
      orbit_.tapes().jets(orbit_.inputs(), jets_.data());
      jets_known_ = true;
    }
    for (std::size_t at = g * kJetOrder + 1; at < (g + 1) * kJetOrder; ++at)
      if (std::abs(jets_[at]) > kZeroDerivative * jets_[at + jets_.size() / 2]) return sign_of(jets_[at]);
    return 0;
  }

  /// Moves each lattice surface to the level nearest the orbit.
  bool recentre() {
    bool moved = false;
    for (const std::size_t s : system_.lattices) {
      const double level = system_.piecewise.surfaces[s].nearest_level(orbit_.level(s), orbit_.guard(s));
      if (level == orbit_.level(s)) continue;
      orbit_.level(s) = level;
      came_from_[s] = 3;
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
    const bool held = orbit_.sliding() && (s == system_.motions[orbit_.motion].surface || std::abs(side) == 2);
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
      jets_known_ = false;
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
    return zero == 0;
  }

  bool stays_on_slidable() const {
    for (const Motion& motion : std::span(system_.motions).subspan(1)) {
      const std::size_t s = motion.surface;
      if (orbit_.side(s) == 0 && touching_[s] && orbit_.watch(s) == kForField) return true;
    }
    return false;
  }

  bool keeps_sliding() {
    const Motion& motion = system_.motions[orbit_.motion];
    if (!touching_[motion.surface] || orbit_.side(motion.surface) != 0 || !finite()) return false;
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
    const auto pressure = [&](std::size_t g) {
      // A pressure is a rate of the guard: what is zero for free motion must be zero here too.
      return std::abs(orbit_.guard(g)) > 4 * kZeroDerivative * orbit_.guard_size(g) ? sign_of(orbit_.guard(g))
                                                                                    : heading(g);
    };
    const double total = orbit_.guard(above) + orbit_.guard(below);
    return total > kOnSurface * orbit_.guard_size(above) && pressure(above) >= 0 && pressure(below) >= 0;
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

  /// 1 or -1 if the two surfaces have the same normal here, else 0.
  double alignment(std::size_t a, std::size_t b) const {
    if (system_.guard_reads[a] != system_.guard_reads[b]) return 0;
    std::array<double, kMaxStates + 2> first, second;
    system_.normals[a](orbit_.inputs(), first.data());
    system_.normals[b](orbit_.inputs(), second.data());
    double dot = 0, first_norm = 0, second_norm = 0;
    for (std::size_t i = 1; i <= system_.states + 1; ++i) {
      dot += first[i] * second[i];
      first_norm += first[i] * first[i];
      second_norm += second[i] * second[i];
    }
    return dot * dot > (1 - 1e-14) * first_norm * second_norm ? sign_of(dot) : 0;
  }

  bool try_sliding(std::size_t motion, const SurfaceSet& corner) {
    const std::size_t surface = system_.motions[motion].surface;
    if (departing_[surface]) return false;
    orbit_.motion = motion;
    orbit_.side(surface) = 0;
    for (std::size_t other = 0; other < system_.surfaces; ++other) {
      if (other == surface || !touches(other)) continue;
      if (const double sign = alignment(surface, other); sign != 0) {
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
    const std::size_t count = std::min<std::size_t>(corner.count(), 5);
    for (Bits region = 0; region < bit(count); ++region) {
      for (std::size_t motion = 0; motion < system_.motions.size(); ++motion) {
        for (std::size_t s = 0, place = 0; s < system_.surfaces; ++s)
          if (corner[s]) orbit_.side(s) = has(region, place++ % count) ? 1 : -1;
        if (motion == 0 ? relax() : corner[system_.motions[motion].surface] && try_sliding(motion, corner)) return true;
      }
    }
    return false;
  }

  Orbit& orbit_;
  const System& system_;
  const Arrival& arrival_;
  SurfaceSet& touching_;
  SurfaceSet departing_;
  std::array<std::int8_t, kMaxAllSurfaces> came_from_;  ///< the old sides; 3 where they say nothing
  Numbers jets_;
  bool jets_known_ = false;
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

void project(Orbit& orbit, const Tape& normal) {
  const std::size_t n = orbit.system().states;
  std::array<double, kMaxStates + 2> values;
  const double* const gradient = values.data() + 1;
  for (int round = 0; round < 4; ++round) {
    normal(orbit.inputs(), values.data());
    if (values[0] == 0) return;
    double norm = 0, longest = 0;
    for (std::size_t i = 0; i < n; ++i) norm += gradient[i] * orbit.unit(i) * gradient[i] * orbit.unit(i);
    if (norm == 0) {
      // The surface is an instant of time.
      const double shift = values[0] / gradient[n];
      if (std::abs(shift) <= kNearSurface * std::abs(orbit.t())) orbit.t() -= shift;
      return;
    }
    // Near a singular point of the surface, the way onto it is not short and means nothing.
    if (!(values[0] * values[0] <= 4 * norm) || std::isinf(norm)) return;
    for (std::size_t i = 0; i < n; ++i) {
      const double unit = orbit.unit(i), shift = values[0] * (gradient[i] * unit / norm);
      orbit.state()[i] -= shift * unit;
      longest = std::max(longest, std::abs(shift));
    }
    if (longest < 1e-8) return;
  }
}

void hold_constraints(Orbit& orbit) {
  const System& system = orbit.system();
  for (std::size_t s = 0; s < system.surfaces; ++s) {
    const bool slides = orbit.sliding() && system.motions[orbit.motion].surface == s;
    if (orbit.side(s) == 0 && orbit.watch(s) != kIgnored && !slides) project(orbit, system.normals[s]);
  }
  for (const Tape& normal : orbit.tapes().normals) project(orbit, normal);
}

}  // namespace regimap
