// How events change tangent vectors.
//
// A neighbouring orbit has its event a little earlier or later. During an instant each vector is therefore kept as the
// displacement between the two orbits at their own times, with the delay between those. Resets act on that by their
// Jacobians, and in the end the new field takes the delay back. For one guard g and a reset R this is the saltation
// matrix  R_x + (f+ - R_x f- - R_t) g_x / (g_x f- + g_t).
#pragma once

#include "engine/orbit/orbit.hpp"

namespace regimap {

class Saltation {
 public:
  explicit Saltation(Orbit& orbit) : orbit_(orbit), delays_(orbit.tangents.count()) {}

  bool active() const { return !delays_.empty(); }

  /// Moves the neighbours along the field of `motion`, at `inputs`, until they are on a surface. `normal` is as
  /// System::normals gives it. Does nothing at a tangency, where the flow has no derivative.
  void meet(const double* normal, std::size_t motion, const double* inputs);
  void meet_surface(std::size_t surface, std::size_t motion, const double* inputs);

  /// To be called before the orbit itself is reset.
  void reset(std::size_t transition);
  /// The neighbours lose the species too.
  void remove(std::size_t species);

  /// Compares the orbits at equal times again. The orbit must be probed in its new motion.
  void finish();

 private:
  Orbit& orbit_;
  Numbers delays_;
};

/// Brings the tangents onto the surfaces that the orbit keeps to, the shortest way, as hold_constraints() does.
void project_tangents(Orbit& orbit);

/// The same, but along the directions in which switches and impacts push: the way in which neighbours really get there.
void steer_tangents(Orbit& orbit);

}  // namespace regimap
