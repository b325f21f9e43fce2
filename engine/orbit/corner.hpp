// The motion that leaves a point where several surfaces meet.
//
// An orbit that starts just beside the point is followed through the neighbourhood, in which it meets one surface after
// another. It keeps to each that presses back, lets go of a field whose weight runs out, and ends up either on its way
// out or in the corner itself. Only motions that attract their neighbours are found in this way. For the conditions,
// see Dieci and Lopez, "Sliding motion in Filippov differential systems".
#pragma once

#include <optional>

#include "engine/model/recipe.hpp"
#include "engine/orbit/orbit.hpp"

namespace regimap {

struct CornerQuestion {
  SurfaceSet surfaces;                 ///< that the orbit is on, other than its contacts
  std::size_t motion = 0;              ///< that has its contacts, and slides nowhere
  std::vector<Blend> blends;           ///< with which it came
  std::optional<std::size_t> spent;    ///< the region whose weight has just run out, counted through all the blends
  Numbers arrival;                     ///< the field with which it came, if any
  SurfaceSet departing;                ///< surfaces that it is leaving at a tangent, on the side that it has now
  bool attracted = false;              ///< it has spiralled into the corner
  std::vector<std::size_t> redundant;  ///< the surfaces of the recipe with which it came, if that was redundant
};

struct CornerAnswer {
  Recipe recipe;                                   ///< without contacts
  std::vector<std::pair<std::size_t, int>> sides;  ///< of the surfaces
  SurfaceSet departing;
};

/// Nothing if Filippov's field is not unique there, or nothing attracts. The orbit must be probed.
std::optional<CornerAnswer> leave_corner(const Orbit& orbit, const CornerQuestion& question);

/// Whether the surfaces that the orbit is on leave it no direction to move in, stand still, and draw in its neighbours
/// from all round. It then stays there, however the fields are mixed.
bool rests_in_corner(Orbit orbit);

}  // namespace regimap
