// Whether an orbit tends to a ring of saddles on invariant faces.
//
// In a stay near a saddle the logarithms of the rare species change at the saddle's transverse eigenvalues, so each
// stay is a linear function of the depths at its start. Once the troughs are deep, both the duration of a lap and the
// depth of its troughs therefore grow by the leading eigenvalue of that linear map (Hofbauer and Sigmund,
// "Evolutionary Games and Population Dynamics"). The ring attracts if that ratio is above one. A limit cycle with deep
// troughs has a ratio below one.
#pragma once

#include "analysis/attractors/extinction.hpp"

namespace regimap {

/// The one member of `deep` is in a trough of `orbit`, and on its way out. The check takes at most `steps`.
Task<Finding> check_heteroclinic(Inquiry& inquiry, const Orbit& orbit, Face deep, std::int64_t steps);

}  // namespace regimap
