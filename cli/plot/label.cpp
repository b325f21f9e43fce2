#include "cli/plot/label.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <memory>

#include "cli/plot/cairo.hpp"
#include "engine/text/decode.hpp"
#include "engine/text/spelling.hpp"
#include "sweeps/reports/wording.hpp"

namespace regimap::plot {
namespace {

constexpr std::size_t kLongestText = 1000;

bool is_digit(char letter) { return letter >= '0' && letter <= '9'; }
bool in_name(char letter) { return std::isalnum(static_cast<unsigned char>(letter)) != 0 || letter == '_'; }

/// The Greek letter that `name` spells out, or else `name`.
std::string as_letter(std::string_view name) {
  // Downwards, so that sigma is not the final sigma.
  for (char32_t code = U'ω'; code >= U'Α'; --code) {
    std::string letter;
    append_character(letter, code);
    if (plain_spelling(letter) == name) return letter;
  }
  return std::string(name);
}

}  // namespace

Label Label::plain(std::string_view text) {
  const std::string short_text = printable(text, kLongestText);
  std::string drawable;
  for (std::string_view rest = short_text; !rest.empty();) {
    const char32_t character = take_character(rest);
    // Neither Cairo nor XML takes a noncharacter, and a label has one line.
    const bool noncharacter = (character & 0xFFFEU) == 0xFFFEU || (character >= 0xFDD0 && character <= 0xFDEF);
    append_character(drawable, noncharacter                                 ? U'\uFFFD'
                               : character == 0x2028 || character == 0x2029 ? U' '
                                                                            : character);
  }
  const std::unique_ptr<char, void (*)(void*)> escaped(LOADED(g_markup_escape_text)(drawable.c_str(), -1),
                                                       LOADED(g_free));
  return Label(escaped.get());
}

Label Label::marked(std::string_view text) {
  Label label;
  for (auto mark = find_marked_name(text); mark; mark = find_marked_name(text)) {
    label =
        label + text.substr(0, mark->first) + symbol(plain_spelling(text.substr(mark->first + 1, mark->second - 2)));
    text.remove_prefix(mark->first + mark->second);
  }
  return label + text;
}

std::vector<Label> Label::split() const {
  std::vector<Label> words;
  for (std::size_t start = 0, end = 0; start < markup_.size(); start = end + 1) {
    end = std::min(markup_.find(' ', start), markup_.size());
    words.push_back(Label(markup_.substr(start, end - start)));
  }
  return words;
}

Label Label::symbol(std::string_view name) {
  const std::string_view stem = name.substr(0, name.find_first_of("_0123456789"));
  const std::string letter = as_letter(stem);
  const bool greek = letter != stem;
  if (!greek && stem.size() != 1) return plain(name);
  const bool upright = greek && std::isupper(static_cast<unsigned char>(stem.front())) != 0;
  Label label = upright ? plain(letter) : Label("<i>") + letter + Label("</i>");
  std::string_view index = name.substr(stem.size());
  if (index == "_star") return label + "*";
  if (index.size() > 1 && index.front() == '_') index.remove_prefix(1);
  return index.empty() ? label : label + Label("<sub>") + as_letter(index) + Label("</sub>");
}

Label Label::formula(std::string_view text) {
  constexpr std::size_t kLongestFormula = 48;
  Label label;
  for (std::size_t at = 0, end = 0; at < text.size(); at = end) {
    if (at > kLongestFormula) return label + "…";
    const bool word = in_name(text[at]);
    for (end = at + 1; end < text.size() && (word ? in_name(text[end]) : (text[end] & 0xC0) == 0x80);) ++end;
    const std::string_view token = text.substr(at, end - at);
    label = word && !is_digit(token.front()) ? label + symbol(token)
                                             : label + (token == "-"   ? "−"
                                                        : token == "*" ? "·"
                                                                       : token);
  }
  return label;
}

Label Label::field(std::string_view name) { return marked(Wording().field(std::string(name))); }

Label Label::words(std::string_view name) { return plain(Wording().label(name)); }

Label Label::number(double value, int digits) {
  if (value < 0) return plain("−") + number(-value, digits);
  if (value == 0) return plain("0");
  if (!std::isfinite(value)) return plain(std::isnan(value) ? "NaN" : "∞");
  const std::string scientific = fmt::format("{:.{}e}", value, digits - 1);
  const std::size_t split = scientific.find('e');
  const int exponent = std::stoi(scientific.substr(split + 1));
  if (exponent >= -4 && exponent <= 4) return plain(fmt::format("{:.{}g}", value, std::max(digits, exponent + 1)));
  const std::string mantissa = fmt::format("{}", std::stod(scientific.substr(0, split)));
  return (mantissa == "1" ? Label() : plain(mantissa + "×")) + power_of_ten(exponent);
}

Label Label::power_of_ten(int exponent) {
  return Label(fmt::format("10<sup>{}{}</sup>", exponent < 0 ? "−" : "", std::abs(exponent)));
}

}  // namespace regimap::plot
