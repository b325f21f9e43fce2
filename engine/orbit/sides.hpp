// Which side of each surface an orbit is on just after an instant, and whether it slides.
#pragma once

#include "engine/orbit/constraints.hpp"
#include "engine/orbit/thresholds.hpp"

namespace regimap {

/// What is known about an instant, beyond the state.
struct Arrival {
  static constexpr std::size_t kNone = ~std::size_t{0};

  bool continuous = false;            ///< the orbit was integrated up to here, so its old sides say where it came from
  std::size_t surface = kNone;        ///< the one just reached
  std::size_t end = kNone;            ///< or the end of its motion
  std::size_t former_motion = kNone;  ///< if the orbit has already been put into another
  bool limit = false;                 ///< of accumulating events
};

enum class Footing : std::uint8_t {
  firm,
  cornered,  ///< where surfaces meet, and the motion is not unique
  undefined,
};

/// Sets the sides, levels and motion, and leaves the orbit probed. `touching` gets the surfaces that it is on.
Footing choose_sides(Orbit& orbit, const Arrival& arrival, SurfaceSet& touching);

/// Whether the present field, on this surface, stays on it.
bool is_invariant(Orbit& orbit, std::size_t surface);

}  // namespace regimap
