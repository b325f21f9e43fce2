// Which side of each surface an orbit is on just after an instant, and whether it slides.
#pragma once

#include "engine/orbit/orbit.hpp"

namespace regimap {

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
