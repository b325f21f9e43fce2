// Keeps an orbit on an invariant simplex, such as that of a replicator equation, from which errors would be repelled.
#pragma once

#include "engine/model/piecewise.hpp"

namespace regimap {

/// Changes the field of `lowered`, which is from with_surfaces(), off each simplex that is invariant for all parameter
/// values, so that no error grows across it. `typical` is the model's default cell.
/// Returns the condition on a cell that it starts on them all.
Expr hold_simplices(const Model& model, std::span<const double> typical, Piecewise& lowered);

}  // namespace regimap
