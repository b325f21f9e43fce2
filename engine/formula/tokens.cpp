#include "engine/formula/tokens.hpp"

#include <charconv>

#include "engine/text/decode.hpp"
#include "engine/text/spelling.hpp"

namespace regimap {

bool starts_with_number(std::string_view text) {
  const auto is_digit = [](char c) { return c >= '0' && c <= '9'; };
  return !text.empty() && (is_digit(text[0]) || (text.size() > 1 && text[0] == '.' && is_digit(text[1])));
}

std::size_t token_length(std::string_view text) {
  if (text.empty()) return 0;
  if (double value = 0; starts_with_number(text))
    return static_cast<std::size_t>(std::from_chars(text.data(), text.data() + text.size(), value).ptr - text.data());
  if (const std::size_t length = name_length(text)) return length;
  for (const std::string_view pair : {"**", "<=", ">=", "==", "!=", "&&", "||"})
    if (text.starts_with(pair)) return 2;
  std::string_view rest = text;
  take_character(rest);
  return text.size() - rest.size();
}

std::string_view take_token(std::string_view& text) {
  text = trimmed(text);
  const std::string_view token = text.substr(0, token_length(text));
  text.remove_prefix(token.size());
  return token;
}

}  // namespace regimap
