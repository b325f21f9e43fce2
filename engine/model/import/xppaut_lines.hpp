// The statements of an .ode file, with continued lines joined, comments dropped and arrays written out.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace regimap::foreign::xppaut {

struct Statement {
  enum class Kind : std::uint8_t {
    rate,       ///< x'= or dx/dt=
    initial,    ///< x(0)=, or an item of `init`
    parameter,  ///< an item of `par`
    number,     ///< an item of `number`
    derived,    ///< !a=
    fixed,      ///< a=
    function,   ///< f(x,y)=
    auxiliary,  ///< aux a=
    table,      ///< the text is what follows the name
    global,     ///< the text is what follows the keyword
    option      ///< an item of `@`
  };

  Kind kind;
  std::string name, text;
  int line = 0;
  std::vector<std::string> arguments = {};
};

struct OdeFile {
  std::string title;  ///< its first comment
  std::vector<Statement> statements;
};

/// Throws InputError for a statement that is no part of an ordinary differential equation.
OdeFile read_statements(std::string_view text, const std::string& file);

/// The pieces of `text` between any of `separators`, without the empty ones.
std::vector<std::string> pieces(std::string_view text, std::string_view separators);

}  // namespace regimap::foreign::xppaut
