#include "cli/plot/label.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <memory>

#include "cli/plot/cairo.hpp"
#include "engine/text/decode.hpp"
#include "engine/text/spelling.hpp"

namespace regimap::plot {
namespace {

constexpr std::size_t kLongestText = 160;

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
  const std::unique_ptr<char, void (*)(void*)> escaped(
      LOADED(g_markup_escape_text)(printable(text, kLongestText).c_str(), -1), LOADED(g_free));
  return Label(escaped.get());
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

Label Label::field(std::string_view name) {
  for (const std::string_view kind : {"final_", "min_", "max_", "mean_", "extinct_"})
    if (name.starts_with(kind)) return words(kind) + symbol(name.substr(kind.size()));
  if (name.starts_with("fraction_")) return plain("fraction: ") + words(name.substr(name.find('_') + 1));
  return name.find('_') != std::string_view::npos && symbol(name) == plain(name) ? words(name) : symbol(name);
}

Label Label::words(std::string_view name) {
  if (name == "pseudo_equilibrium") return plain("pseudo-equilibrium");
  std::string text(name);
  std::replace(text.begin(), text.end(), '_', ' ');
  return plain(text);
}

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
