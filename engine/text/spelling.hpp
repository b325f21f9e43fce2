// Names and numbers as people type or paste them, and how messages repeat them.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace regimap {

inline constexpr std::size_t kMaxNameLength = 100;

/// `text` with Greek letters spelled out, and typeset letters, digits, signs and spaces replaced by their ASCII forms.
/// It is trimmed. Two spellings are the same name if they are the same after this.
std::string plain_spelling(std::string_view text);

bool is_ascii(std::string_view text);

/// The ASCII form of a typeset sign, digit or space, which is empty for an invisible one.
std::optional<std::string_view> plain_sign(char32_t character);

/// The length in bytes of the name that plainly spelled `text` starts with: letters of any script, digits and "_".
std::size_t name_length(std::string_view text);
bool is_name(std::string_view text);
/// The message for a text that is_name refuses.
std::string not_a_name(std::string_view text);

/// The finite number that is the whole of plainly spelled `text`.
std::optional<double> parse_number(std::string_view text);

std::string_view trimmed(std::string_view text);

/// The form in which keys and keywords are compared: lower case, with "_" for "-" and for spaces.
std::string folded(std::string_view key);

/// Users' text made fit for a terminal: no control characters, and cut after `max_length` characters.
std::string printable(std::string_view text, std::size_t max_length = 80);
/// The same in quotes, for a message.
std::string in_quotes(std::string_view text);

std::string joined(const std::vector<std::string>& words, std::string_view separator = ", ");

/// The end of a message about an unknown name: "; did you mean 'x'?", or else the list of `known` names.
std::string suggestion(std::string_view unknown, const std::vector<std::string>& known);

}  // namespace regimap
