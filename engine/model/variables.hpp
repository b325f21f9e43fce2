// Named values that are formulas of each other: parameters, initial values and a sweep's new names.
#pragma once

#include "engine/formula/parser.hpp"
#include "engine/model/model.hpp"

namespace regimap {

/// In a list of variables, input i of any value is variable i.
struct Variable {
  std::string name;
  Expr value;
  Origin origin;
};

/// The model's parameters and states with their defaults, then t, which is 0.
std::vector<Variable> variables_of(const Model& model);

/// The model's parameters, states and definitions, without t.
Scope scope_of(const Model& model);

/// An order in which each variable comes after those that it `needs`. Throws InputError if they form a circle.
std::vector<std::size_t> dependency_order(std::span<const Variable> variables,
                                          const std::vector<std::vector<std::size_t>>& needs);

/// Each variable, in `target`, as a formula of what is `given` for some of them; a number, if it needs none of those.
std::vector<Expr> resolve(std::span<const Variable> variables, Graph& target,
                          const std::unordered_map<std::size_t, Expr>& given = {});

/// `formulas`, in `target`, with input i replaced by `values[i]`.
std::vector<Expr> with_inputs(std::span<const Expr> formulas, Graph& target, std::span<const Expr> values);

/// The value of each variable.
std::vector<double> evaluate(std::span<const Variable> variables);

/// "NAME=VALUE" from the command line, as an entry whose key is the name.
Entry parse_setting(const std::string& setting);

}  // namespace regimap
