// XPPAUT's formulas. Its names ignore case, a^b^c is (a^b)^c, comparisons bind as tightly as powers, and & and | bind
// as * and + do.
#pragma once

#include <map>
#include <set>

#include "engine/model/import/draft.hpp"
#include "engine/model/import/xppaut_lines.hpp"

namespace regimap::foreign::xppaut {

struct Symbol {
  const Statement* statement = nullptr;  ///< that declares it
  std::string name;                      ///< in the model file
  std::size_t place = 0;                 ///< among those of its kind
};

/// What the file declares.
struct Symbols {
  std::map<std::string, Symbol> by_name;  ///< folded
  std::map<Statement::Kind, std::vector<const Symbol*>> by_kind;
  Text time{"t"};
  std::size_t work = 0;  ///< operands read so far, counting each term of a sum

  const Symbol* find(std::string_view name) const;
};

/// What differs from one formula to the next.
struct Context {
  int line = 0;
  std::map<std::string, Text> bound = {};  ///< by folded name: arguments, or states that a reset has just set
  std::set<const Symbol*> read = {};       ///< filled with the symbols that it reads or calls
};

/// `formula` has no spaces. Throws InputError.
Text translate(std::string_view formula, Symbols& symbols, Context& context, Draft& draft);

}  // namespace regimap::foreign::xppaut
