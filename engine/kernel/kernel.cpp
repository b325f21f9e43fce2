#include "engine/kernel/kernel.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace regimap {
namespace {

/// A step costs about the square of the order and covers tolerance^(1/order), which is best near -ln(tolerance)/2; the
/// fixed cost of a step moves that up.
int order_for(double tolerance) {
  return std::clamp(static_cast<int>(std::lround(4 - std::log(tolerance) / 2)), kLowestOrder, kHighestOrder);
}

}  // namespace

Kernel::Kernel(const System& system, double tolerance, Compiling policy)
    : system_(system), target_(instruction_set()), order_(order_for(tolerance)), accelerator_(target_, policy) {}

const Expansion& Kernel::expansion(std::size_t motion, TangentNeed tangents) const {
  const std::lock_guard lock(mutex_);
  auto found = expansions_.find({motion, tangents});
  if (found == expansions_.end())
    found = expansions_.emplace(std::pair(motion, tangents), expand(system_, system_.motions[motion], order_, tangents))
                .first;
  return found->second;
}

std::string Kernel::description() const {
  return fmt::format("Taylor order {}, {} lanes ({}), {} flop/step", order_, routines().width, target_.name,
                     expansion(0, {}).operations());
}

}  // namespace regimap
