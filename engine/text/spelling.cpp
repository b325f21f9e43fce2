#include "engine/text/spelling.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <numeric>

#include "engine/text/decode.hpp"

namespace regimap {
namespace {

constexpr auto kNone = std::u32string_view::npos;

/// In the order of Unicode, where the final sigma has a place of its own.
constexpr std::string_view kGreek[] = {
    "alpha", "beta",    "gamma", "delta", "epsilon", "zeta",  "eta", "theta",   "iota", "kappa", "lambda", "mu",   "nu",
    "xi",    "omicron", "pi",    "rho",   "sigma",   "sigma", "tau", "upsilon", "phi",  "chi",   "psi",    "omega"};

bool within(char32_t character, char32_t first, char32_t last) { return character >= first && character <= last; }

/// The ordinary letter behind a variant, or behind the bold and italic letters that equations in papers are set in.
char32_t ordinary_letter(char32_t character) {
  constexpr std::u32string_view kVariants = U"\u00B5\u03F5\u025B\u03D1\u03F0\u03D5\u03F1\u03D6\u2206\u2126\u210E\u2113";
  constexpr std::u32string_view kOrdinary = U"μεεθκφρπΔΩhl";
  if (const std::size_t at = kVariants.find(character); at != kNone) return kOrdinary[at];
  if (within(character, 0x1D400, 0x1D6A3)) {
    const char32_t place = (character - 0x1D400) % 52;
    return place < 26 ? 'A' + place : 'a' + place - 26;
  }
  if (within(character, 0x1D6A8, 0x1D7C9))
    return U"ΑΒΓΔΕΖΗΘΙΚΛΜΝΞΟΠΡΘΣΤΥΦΧΨΩ∇αβγδεζηθικλμνξοπρςστυφχψω∂εθκφρπ"[(character - 0x1D6A8) % 58];
  return within(character, 0xFF01, 0xFF5E) ? character - 0xFF01 + '!' : character;  // the full-width forms
}

bool is_letter(char32_t c) {
  return within(c, 'a', 'z') || within(c, 'A', 'Z') || c == '_' || (within(c, 0xC0, 0x24F) && c != 0xD7 && c != 0xF7) ||
         within(c, 0x386, 0x1FFF) || within(c, 0x3041, 0xD7A3);
}

/// Insertions, deletions, substitutions and swaps of neighbours.
std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> older(b.size() + 1), old(b.size() + 1), row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (std::size_t i = 1; i <= a.size(); ++i) {
    older.swap(old);
    old.swap(row);
    row[0] = i;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      row[j] = std::min({old[j] + 1, row[j - 1] + 1, old[j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) row[j] = std::min(row[j], older[j - 2] + 1);
    }
  }
  return row.back();
}

}  // namespace

bool is_ascii(std::string_view text) {
  return std::all_of(text.begin(), text.end(), [](char c) { return static_cast<unsigned char>(c) < 0x80; });
}

std::optional<std::string_view> plain_sign(char32_t character) {
  if (character < 0x80) return {};
  constexpr std::pair<std::u32string_view, std::string_view> kSigns[] = {
      {U"\u2212\u2010\u2011\u2012\u2013\u2014\uFE63\uFF0D", "-"},
      {U"\u00B7\u00D7\u22C5\u2217\u2219\u2022\u2062", "*"},
      {U"\u00F7\u2044\u2215", "/"},
      {U"\u2264\u2A7D", "<="},
      {U"\u2265\u2A7E", ">="},
      {U"\u2260", "!="},
      {U"\u00A0\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009\u200A\u202F\u205F\u3000", " "},
      {U"\u00AD\u200B\u200C\u200D\u200E\u200F\u2060\u2061\uFEFF", ""}};
  for (const auto& [typeset, plain] : kSigns)
    if (typeset.find(character) != kNone) return plain;
  if (within(character, U'₀', U'₉')) return std::string_view("0123456789").substr(character - U'₀', 1);
  return {};
}

std::string plain_spelling(std::string_view text) {
  if (is_ascii(text)) return std::string(trimmed(text));
  constexpr std::u32string_view kSuperscripts = U"⁰¹²³⁴⁵⁶⁷⁸⁹⁻";
  std::string plain;
  for (bool raised = false; !text.empty();) {
    const char32_t character = ordinary_letter(take_character(text));
    const std::size_t superscript = kSuperscripts.find(character);
    if (superscript != kNone) {
      plain += raised ? "" : "^";
      plain += "0123456789-"[superscript];
    } else if (within(character, U'α', U'ω')) {
      plain += kGreek[character - U'α'];
    } else if (within(character, U'Α', U'Ω')) {
      const std::string_view name = kGreek[character - U'Α'];
      plain.append(1, static_cast<char>(name[0] - 'a' + 'A')).append(name.substr(1));
    } else if (const auto sign = plain_sign(character)) {
      plain += *sign;
    } else {
      append_character(plain, character);
    }
    raised = superscript != kNone;
  }
  return std::string(trimmed(plain));
}

std::size_t name_length(std::string_view text) {
  std::size_t length = 0;
  for (std::string_view rest = text; !rest.empty(); length = text.size() - rest.size()) {
    const char32_t character = take_character(rest);
    if (!is_letter(character) && (length == 0 || !within(character, '0', '9'))) break;
  }
  return length;
}

bool is_name(std::string_view text) {
  return !text.empty() && text.size() <= kMaxNameLength && name_length(text) == text.size();
}

std::string not_a_name(std::string_view text) {
  if (text.find("\uFFFD") != kNone) return in_quotes(text) + " is not a name" + suggestion(text, {});
  return in_quotes(text) + " is not a name: use up to " + std::to_string(kMaxNameLength) +
         " letters, digits and '_', starting with a letter";
}

std::optional<double> parse_number(std::string_view text) {
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size() || !std::isfinite(value)) return {};
  return value;
}

std::string_view trimmed(std::string_view text) {
  constexpr std::string_view kSpaces = " \t\n\r";
  text.remove_prefix(std::min(text.find_first_not_of(kSpaces), text.size()));
  return text.substr(0, text.find_last_not_of(kSpaces) + 1);
}

std::string folded(std::string_view key) {
  std::string result(trimmed(key));
  for (char& c : result) c = c == '-' || c == ' ' ? '_' : c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  return result;
}

std::string printable(std::string_view text, std::size_t max_length) {
  std::string result;
  for (std::size_t length = 0; !text.empty() && length < max_length; ++length) {
    const char32_t character = take_character(text);
    append_character(result, character < ' ' || within(character, 0x7F, 0x9F) ? ' ' : character);
  }
  return text.empty() ? result : result + "...";
}

std::string in_quotes(std::string_view text) { return "'" + printable(text) + "'"; }

std::string joined(const std::vector<std::string>& words, std::string_view separator) {
  std::string result;
  for (const std::string& word : words) result.append(&word == words.data() ? "" : separator).append(word);
  return result;
}

std::string suggestion(std::string_view unknown, const std::vector<std::string>& known) {
  if (unknown.find("\uFFFD") != std::string_view::npos) return "; the file is in a legacy code page: save it as UTF-8";
  unknown = unknown.substr(0, kMaxNameLength);
  const std::string* nearest = nullptr;
  std::pair<std::size_t, std::size_t> least;
  for (const std::string& name : known) {
    const std::pair distance(edit_distance(folded(unknown), folded(name)), edit_distance(unknown, name));
    if (nearest != nullptr && distance >= least) continue;
    nearest = &name;
    least = distance;
  }
  if (nearest == nullptr) return {};
  std::string question = "; did you mean " + in_quotes(*nearest) + "?";
  if (least.first == 0) return question + " Names are case-sensitive";
  const std::size_t length = std::max(unknown.size(), nearest->size());
  if (least.first < length && least.first <= 1 + length / 4) return question;
  return "; choose from " + printable(joined(known), 400);
}

}  // namespace regimap
