// When a formula cannot be negative.
#pragma once

#include "engine/model/piecewise.hpp"
#include "engine/states.hpp"

namespace regimap {

/// A condition on the parameters under which `formula`, in the user's coordinates, is not negative as long as the
/// `positive` states are not. It is sufficient, not necessary: 0 stands for "not known".
Expr not_negative(const Piecewise& lowered, const States& positive, Expr formula);

inline Expr both(Expr a, Expr b) { return make(Op::logical_and, a, b); }

}  // namespace regimap
