// A function that a model file defines, by a formula or by a data table.
#pragma once

#include "engine/formula/graph.hpp"

namespace regimap {

/// In a function's body, argument i is this input plus i: far beyond the inputs of any model.
inline constexpr std::size_t kFirstArgument = std::size_t{1} << 40;

struct DefinedFunction {
  std::size_t arguments = 0;
  Expr body;
};

}  // namespace regimap
