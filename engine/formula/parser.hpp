// The formula language: from text to a graph.
#pragma once

#include <map>
#include <set>

#include "engine/formula/defined_function.hpp"
#include "engine/text/document.hpp"

namespace regimap {

inline constexpr int kMaxFormulaDepth = 200;
inline constexpr std::size_t kMaxFormulaOperations = 100000;  ///< distinct ones that one formula adds
inline constexpr std::size_t kMaxOperations = 250000;  ///< distinct ones, in all the formulas of a model and its sweep

/// What names mean in formulas. Each function throws InputError, naming the entry's line, for a formula it cannot read.
struct Scope {
  explicit Scope(Graph& owner) : graph(owner) {}

  Graph& graph;
  std::map<std::string, Expr> names;
  std::map<std::string, DefinedFunction> functions;  ///< they hide the language's own of the same name
  std::size_t copied = 0;                            ///< how many operations the calls of those have written out so far
  std::set<std::string> used;                        ///< the names that the formulas read so far have mentioned

  /// `entry` is a number or a string.
  Expr formula(const Entry& entry);
  /// A formula that is true or false.
  Expr condition(const Entry& entry);
  /// A formula of `arguments`, which hide other names.
  DefinedFunction function(const Entry& entry, const std::vector<std::string>& arguments);
};

/// The names in a formula, other than functions and words of the language.
std::vector<std::string> mentioned_names(const Entry& entry);
/// The names of the functions that a formula calls.
std::vector<std::string> called_names(const Entry& entry);

/// Throws InputError unless `name`, which `entry` introduces, is one that formulas could read.
void check_new_name(const std::string& name, const Entry& entry);

/// A finite number, quoted or not, or a formula without names such as "2*pi".
double constant(const Entry& entry);
/// A whole number from `least` to `most`.
std::int64_t whole_number(const Entry& entry, std::int64_t least, std::int64_t most);

/// A formula that comes from no file, such as one on the command line. `origin` names it in messages.
Entry formula_entry(std::string key, std::string text, const std::string& origin);

}  // namespace regimap
