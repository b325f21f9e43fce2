// All the first derivatives of some formulas at once.
#pragma once

#include "engine/formula/graph.hpp"

namespace regimap {

/// By columns: derivatives(roots, input) for each of `count` inputs from `first_input` on. Each column makes formulas
/// only for the nodes that depend on its input, so a model of hundreds of states takes a fraction of a second.
std::vector<Expr> jacobian(std::span<const Expr> roots, std::size_t first_input, std::size_t count);

}  // namespace regimap
