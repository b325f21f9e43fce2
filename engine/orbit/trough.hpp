// Troughs too deep for a double, in species that are not carried as logarithms.
//
// Far enough down, the equations of such species are linear in them, and nothing else notices them. They can then be
// multiplied by a power of two without changing any formula; Orbit::depths keeps count.
#pragma once

#include "engine/orbit/orbit.hpp"

namespace regimap {

/// The most steps that an integrator may take before react() must look at the orbit again.
std::int64_t safe_steps(const Orbit& orbit);

/// Scales up the species that are about to underflow, and scales back those that are on their way out of the trough.
void rescale_troughs(Orbit& orbit);

/// For a sunk species that has just been reset: a proportional jump leaves it in its trough, and any other ends that.
void lift_if_reset(Orbit& orbit, std::size_t species);

}  // namespace regimap
