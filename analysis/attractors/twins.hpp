// Whether it is the model that makes an orbit irregular, or the integrator's errors.
//
// An orbit that a slow passage squeezes onto a repelling branch leaves that where its errors push it. It then looks
// chaotic, exponent and all, although the true orbit is a cycle. Twins that differ only in their errors show that: they
// part much sooner than the exponent allows.
#pragma once

#include "analysis/attractors/blocks.hpp"

namespace regimap {

/// `blocks` end at `orbit`, and have a positive exponent. The `exempt` states are not compared.
Task<bool> twins_stay_together(Inquiry& inquiry, std::span<const RunBlock> blocks, const Orbit& orbit, States exempt);

}  // namespace regimap
