// TOML as people type it, made into TOML as the standard has it.
#pragma once

#include <string>
#include <string_view>

namespace regimap {

/// Mends what can have only one meaning: Greek letters in bare keys, typeset minus signs, quotes and spaces, `True`,
/// `.5` and `5.`, the keys x', dx/dt and f(u), and backslashes that are no escapes. Comments are dropped, whatever is
/// in them. Every line keeps its number.
std::string mend_toml(std::string_view text, const std::string& file);

}  // namespace regimap
