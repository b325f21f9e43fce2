// The functions that formulas can call, in terms of the graph's operations.
#pragma once

#include <string_view>

#include "engine/formula/graph.hpp"

namespace regimap {

struct Function {
  std::string_view name;
  std::size_t arguments;  ///< the fewest that it takes
  Op op;                  ///< what it is, unless it has an expansion
  Expr (*expansion)(std::span<const Expr>) = nullptr;

  std::size_t most_arguments() const;
  Expr operator()(std::span<const Expr> operands) const;
};

std::span<const Function> functions();

/// Whether `formula` is a comparison, is made of them by and, or and not, or is 0 or 1.
bool is_logical(Expr formula);
/// Whether `formula` is true or false, rather than a quantity.
bool is_truth_value(Expr formula);
/// `formula` as a condition: a quantity is true unless it is zero.
Expr as_condition(Expr formula);

}  // namespace regimap
