// Orbits that spiral into the point where several surfaces meet, with ever more events and no Zeno limit.
#pragma once

#include "analysis/attractors/extent.hpp"
#include "analysis/attractors/inquiry.hpp"

namespace regimap {

/// Rest in the corner, if `laps`, the latest of an orbit that has been closing in, keep very near surfaces that leave
/// no direction to move in.
Finding check_corner(const Inquiry& inquiry, Orbit orbit, const Extent& laps);

/// Rest where the orbit is, if such `laps`, which began at `start`, are too small to be told from it and go nowhere.
Finding check_chatter_in_place(const Inquiry& inquiry, const Orbit& orbit, const Extent& laps, const Numbers& start);

}  // namespace regimap
