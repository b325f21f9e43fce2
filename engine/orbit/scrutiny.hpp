// How closely the statistics of a stretch look at its steps.
#pragma once

namespace regimap {

/// Chance leaves the statistics of chaos far less certain than sampling does: an integrator may then take the extremes
/// of the states from the ends of its steps, and their means from the first terms.
enum class Scrutiny : unsigned char { none, sampled, exact };

}  // namespace regimap
