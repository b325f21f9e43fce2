// Formulas pasted from R, Python, MATLAB, Mathematica, C and LaTeX. What has one meaning is translated, and for the
// rest there is advice on what to write. Each piece of advice starts with "; ", and is empty if there is none.
#pragma once

#include <string>
#include <string_view>

namespace regimap {

/// Plainly spelled `text` without module prefixes, MATLAB's dots, a final ";" and LaTeX's markup.
std::string translated(std::string_view text);

/// Our name for the function that another language calls `name`; else `name` itself.
std::string own_function_name(std::string_view name);

/// For a syntax error at `token`, which `rest` follows.
std::string advice_on_token(std::string_view token, std::string_view rest, bool after_operand);
/// For a name that means nothing here.
std::string advice_on_name(std::string_view name);
/// For a function that we lack, or one that has been given the wrong number of arguments.
std::string advice_on_call(std::string_view name);

}  // namespace regimap
