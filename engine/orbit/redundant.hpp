// Corners with more additive switches than independent surfaces, as where each of three patches sends migrants to any
// better one, or three bodies rub on one another.
//
// The switches' weights are not unique there, though the field is. Enough of them to span the surfaces are solved for,
// and the others are kept at one end of their range, as in the simplex method. When a weight runs out, another switch
// takes over if one can; only otherwise does the orbit leave.
#pragma once

#include "engine/orbit/corner.hpp"

namespace regimap {

/// As leave_corner(). Nothing if the switches are not additive, or give more than one field.
std::optional<CornerAnswer> leave_redundant_corner(const Orbit& orbit, const CornerQuestion& question);

}  // namespace regimap
