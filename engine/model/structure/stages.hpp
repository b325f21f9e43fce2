// States that are not listed as species, but that the formulas keep from going negative, and that vanish together with
// what they feed: the exposed and the infectious of an epidemic, or a food that nothing renews.
#pragma once

#include <functional>

#include "engine/model/piecewise.hpp"
#include "engine/states.hpp"

namespace regimap {

struct Stages {
  States states;
  Expr condition;  ///< on a cell: the signs of the start and of the parameters that keep them at or above zero
};

/// `lowered` is in the user's coordinates. Only conditions that `are_typical` are relied on.
Stages find_stages(const Piecewise& lowered, const std::function<bool(Expr)>& are_typical);

}  // namespace regimap
