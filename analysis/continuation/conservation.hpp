// Weighted sums of states that no equation or jump changes, such as the population of an epidemic without births.
#pragma once

#include "analysis/continuation/numerics.hpp"
#include "engine/model/piecewise.hpp"

namespace regimap::continuation {

struct ConservedSum {
  Index state = 0;  ///< has the weight 1 here, and 0 in every other sum
  Vector weights;
};

/// Those that hold for all values of the parameters. States marked in `keep` are solved for only if no other will do.
std::vector<ConservedSum> conserved_sums(const Piecewise& piecewise, const std::vector<bool>& keep);

}  // namespace regimap::continuation
