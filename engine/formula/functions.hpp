// The functions that formulas can call, in terms of the graph's operations.
#pragma once

#include <string_view>

#include "engine/formula/graph.hpp"

namespace regimap {

struct Function {
  std::string_view name;
  std::size_t arguments;
  Op op;  ///< what it is, unless it has an expansion
  Expr (*expansion)(std::span<const Expr>) = nullptr;

  /// Whether it takes any number of arguments from two up.
  bool variadic() const { return op == Op::min || op == Op::max; }
  Expr operator()(std::span<const Expr> operands) const;
};

std::span<const Function> functions();

/// Whether `formula` is true or false, rather than a quantity.
bool is_truth_value(Expr formula);
/// `formula` as a condition: a quantity is true unless it is zero.
Expr as_condition(Expr formula);

}  // namespace regimap
