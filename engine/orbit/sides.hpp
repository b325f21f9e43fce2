// Which side of each surface an orbit is on just after an instant, and whether it slides.
#pragma once

#include "engine/orbit/orbit.hpp"

namespace regimap {

// Relative to the size of a guard's terms. A few hundred roundings count as zero; where the orbit is known to have come
// along or just through a surface, so does the integrator's error. Derivatives inherit some of that error.
inline constexpr double kOnSurface = 1e-13, kNearSurface = 1e-7, kZeroDerivative = 1e-11;
/// A pressure above this, at what the integrator took for the end of sliding, means that the end lies further on.
inline constexpr double kStillPressing = 1e-8;

/// What is known about an instant, beyond the state.
struct Arrival {
  static constexpr std::size_t kNone = ~std::size_t{0};

  bool continuous = false;      ///< the orbit was integrated up to here, so its old sides say where it came from
  std::size_t surface = kNone;  ///< the one just reached, or just left by sliding
  double departure = 0;         ///< the side on which sliding has just let go
};

enum class Footing : std::uint8_t {
  firm,
  cornered,  ///< pressed against more than one surface
  undefined,
};

/// Sets the sides, levels and motion, and leaves the orbit probed. `touching` gets the surfaces that it is on.
Footing choose_sides(Orbit& orbit, const Arrival& arrival, SurfaceSet& touching);

/// Whether the present field, on this surface, stays on it.
bool is_invariant(Orbit& orbit, std::size_t surface);

/// Moves the orbit the shortest way onto the zero set of `normal`, a tape like those in System::normals.
void project(Orbit& orbit, const Tape& normal);

/// Projects onto every surface that the orbit is sliding or staying on.
void hold_constraints(Orbit& orbit);

}  // namespace regimap
