// Conditions such as t == 10, which hold at an instant and never just after it.
#pragma once

#include "engine/model/piecewise.hpp"

namespace regimap {

/// Per transition, whether it is due once each equality in it is judged at the present instant itself. Input
/// `first_flag + s` says whether the orbit is on surface s. Empty if no transition has an equality.
std::vector<Expr> equalities_met(const Piecewise& piecewise, std::size_t first_flag);

}  // namespace regimap
