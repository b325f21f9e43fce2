// What the formulas say about the length of a step, where an estimate of its error is blind.
#pragma once

#include "engine/model/motion.hpp"

namespace regimap {

/// A term that is negligible at the start of a step has no say in its error, yet may hide a pulse, a switch or a pole.
/// The limits stop a step short of those in `formulas`. Only divisors that occur in `own` are taken for poles.
std::vector<Limit> find_limits(const Piecewise& piecewise, std::span<const Expr> formulas, std::span<const Expr> own);

}  // namespace regimap
