// The sides that the guards ask for under a given motion. Which motion to try is decided in sides.cpp.
#pragma once

#include "engine/orbit/sides.hpp"

namespace regimap {

class SideReading {
 public:
  SideReading(Orbit& orbit, const Arrival& arrival, SurfaceSet& touching)
      : orbit_(orbit), system_(orbit.system()), arrival_(arrival), touching_(touching) {}

  /// Notes where the orbit came from, and supposes that it crosses the surface that it has reached.
  void guess();
  bool touches(std::size_t s) const;
  /// The sign just after now of a guard that is zero now.
  double heading(std::size_t g) const;
  /// Iterates the sides to a fixed point under the present motion; false if they go round in a circle.
  bool relax();
  bool finite() const;
  /// The first of these ends of the motion that is behind the orbit, or that it is just passing.
  std::optional<std::size_t> failing_end(std::size_t first, std::size_t last) const;

 protected:
  const Motion& motion() const { return system_.motions[orbit_.motion]; }

  Orbit& orbit_;
  const System& system_;
  const Arrival& arrival_;
  SurfaceSet& touching_;
  SurfaceSet departing_;                                ///< surfaces whose sides are given, since the orbit leaves them
  std::array<std::int8_t, kMaxAllSurfaces> came_from_;  ///< the old sides

 private:
  /// An arc can be too shallow for its guard to differ from zero. If another guard ends the step, it is not yet over.
  bool is_on_shallow_arc(std::size_t s) const;
  /// Moves each lattice surface to the level nearest the orbit.
  bool recentre();
  /// The side that the guard of `s` asks for now; notes whether the orbit touches it.
  double next_side(std::size_t s);
  /// One round of setting each side from its guard. Returns whether any that matters changed, and adds the changes to
  /// `hash`, which is back at an earlier value when the sides are.
  bool update_sides(std::uint64_t& hash);
};

}  // namespace regimap
