// The words of a formula: numbers, names and signs.
#pragma once

#include <string_view>

namespace regimap {

bool starts_with_number(std::string_view text);

/// The length of the number, name or sign that plainly spelled `text` starts with.
std::size_t token_length(std::string_view text);

/// Takes the first token off `text`, with the spaces before it. It is empty at the end.
std::string_view take_token(std::string_view& text);

}  // namespace regimap
