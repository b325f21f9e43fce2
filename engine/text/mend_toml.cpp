#include "engine/text/mend_toml.hpp"

#include <algorithm>

#include "engine/error.hpp"
#include "engine/text/decode.hpp"
#include "engine/text/latex.hpp"
#include "engine/text/spelling.hpp"

namespace regimap {
namespace {

constexpr auto kNone = std::string_view::npos;

/// toml++ recurses once for each part of a dotted key, without a limit of its own.
constexpr std::size_t kMaxKeyParts = 64;
/// A key may follow any comma, so looking further for its "=" would make long lists slow to read.
constexpr std::size_t kMaxKeyLength = 200;

/// The straight quote that `character` is or stands for, or 0.
char straight_quote(char32_t character) {
  if (std::u32string_view(U"\"“”„«»").find(character) != kNone) return '"';
  return std::u32string_view(U"'‘’‚").find(character) != kNone ? '\'' : '\0';
}

/// TOML forbids a point without a digit on each side, leading zeros, and whole numbers beyond 64 bits.
bool needs_quotes(std::string_view number) {
  number.remove_prefix(number.find_first_not_of("+-"));
  const std::size_t point = number.find('.');
  const auto is_digit = [&](std::size_t at) { return at < number.size() && number[at] >= '0' && number[at] <= '9'; };
  return (point != kNone && !(is_digit(point - 1) && is_digit(point + 1))) || (number[0] == '0' && is_digit(1)) ||
         number.size() > 18;
}

/// Whether the backslash that `text` follows is the user's own, as in \nu or C:\data, rather than an escape.
bool is_literal_backslash(std::string_view text) {
  const std::size_t digits = text.starts_with('u') ? 4 : text.starts_with('U') ? 8 : 0;
  if (digits > 0) return text.substr(1, digits).find_first_not_of("0123456789abcdefABCDEF") != kNone;
  const std::size_t next = text.find_first_not_of(" \t");
  if (next == kNone || text[next] == '\n') return false;  // a long string goes on in the next line
  return std::string_view("btnfr\"\\").find(text[0]) == kNone || hides_behind_escape(latex_command(text));
}

/// The length of the key that starts `line`, if it is x', dx/dt or f(u, h), which TOML wants in quotes; else 0.
std::size_t unquoted_key_length(std::string_view line) {
  line = line.substr(0, kMaxKeyLength);
  const std::size_t end = line.find_first_of("=\n#\"[{\\");
  if (end == kNone || line[end] != '=') return 0;
  const std::string key = plain_spelling(line.substr(0, end));
  const std::string_view tail = trimmed(std::string_view(key).substr(name_length(key)));
  const bool has_arguments = tail.starts_with('(') && tail.ends_with(')');
  const bool is_rate = tail == "'" || tail == "’" || tail == "′" || (key.starts_with('d') && tail == "/dt");
  return name_length(key) > 0 && (has_arguments || is_rate) ? end : 0;
}

class Mender {
 public:
  Mender(std::string_view text, const std::string& file) : rest_(text), file_(file) {}

  std::string mend() {
    while (!rest_.empty()) {
      std::string_view after = rest_;
      const char32_t character = take_character(after);
      if (const std::size_t length = may_start_key() ? unquoted_key_length(rest_) : 0) {
        result_.append("\"").append(trimmed(rest_.substr(0, length))).append("\" ");
        rest_.remove_prefix(length);
      } else if (character == '#') {
        rest_.remove_prefix(std::min(rest_.find('\n'), rest_.size()));
      } else if (rest_.starts_with("\"\"\"") || rest_.starts_with("'''")) {
        copy_long_string();
      } else if (const char quote = straight_quote(character)) {
        rest_ = after;
        copy_string(quote, character >= 0x80);
      } else if (ends_word(character)) {
        rest_ = after;
        result_ += character < 0x80 ? static_cast<char>(character) : ' ';
        if (character == '\n' || character == ',') key_parts_ = 0;
      } else {
        copy_word();
      }
    }
    return std::move(result_);
  }

 private:
  static bool ends_word(char32_t character) {
    return std::u32string_view(U" \t\n#=,[]{}").find(character) != kNone || straight_quote(character) != 0 ||
           plain_sign(character) == " ";
  }

  bool may_start_key() const {
    return result_.empty() || result_.back() == '\n' || result_.back() == '{' || result_.back() == ',';
  }

  /// Copies part of a string that `quote` opened.
  void copy(std::size_t length, char quote) {
    const std::string_view part = rest_.substr(0, length);
    for (std::size_t at = 0; at < part.size(); ++at) {
      result_ += part[at];
      if (quote != '"' || part[at] != '\\' || at + 1 == part.size()) continue;
      result_ += is_literal_backslash(part.substr(at + 1)) ? '\\' : part[++at];
    }
    rest_.remove_prefix(part.size());
  }

  /// Where `mark` closes the string that starts at `from`, or where the line or the text ends without it.
  std::size_t closing(std::string_view mark, std::size_t from) const {
    std::size_t at = from;
    while (at < rest_.size() && !rest_.substr(at).starts_with(mark) && (mark.size() > 1 || rest_[at] != '\n'))
      at += mark[0] == '"' && rest_[at] == '\\' ? 2 : 1;
    return std::min(at, rest_.size());
  }

  void copy_long_string() {
    const std::string_view mark = rest_.substr(0, 3);
    copy(rest_.find_first_not_of(mark[0], closing(mark, 3)), mark[0]);
  }

  void copy_string(char quote, bool typeset) {
    result_ += quote;
    if (!typeset) {
      const std::size_t end = closing({&quote, 1}, 0);
      if (end < rest_.size() && rest_[end] == quote) return copy(end + 1, quote);
    }
    while (!rest_.empty() && rest_[0] != '\n') {
      const char32_t character = take_character(rest_);
      const bool closes = straight_quote(character) == quote;
      append_character(result_, closes ? static_cast<char32_t>(quote) : character);
      if (closes) return;
      if (quote == '"' && character == '\\' && is_literal_backslash(rest_))
        result_ += '\\';
      else if (quote == '"' && character == '\\' && rest_.starts_with('\\'))
        copy(1, quote);
    }
  }

  void copy_word() {
    std::size_t length = 0;
    for (std::string_view after = rest_; !after.empty() && !ends_word(take_character(after));)
      length = rest_.size() - after.size();
    const std::string word = plain_spelling(rest_.substr(0, length));
    rest_.remove_prefix(length);
    const std::size_t next = rest_.find_first_not_of(" \t");
    const bool is_key = next != kNone && (rest_[next] == '=' || rest_[next] == '.' || rest_[next] == '"');
    if (!is_key && parse_number(word)) {
      result_ += needs_quotes(word) ? '"' + word + '"' : word;
    } else if (!is_key && (folded(word) == "true" || folded(word) == "false")) {
      result_ += folded(word);
    } else {
      copy_key(word);
    }
  }

  /// Quotes each part of a dotted key that has letters outside ASCII.
  void copy_key(std::string_view key) {
    while (true) {
      const std::string part(key.substr(0, key.find('.')));
      result_ += is_ascii(part) ? part : '\'' + part + '\'';
      if (part.size() == key.size()) return;
      result_ += '.';
      key.remove_prefix(part.size() + 1);
      if (++key_parts_ > kMaxKeyParts) {
        const auto line = 1 + std::count(result_.begin(), result_.end(), '\n');
        throw InputError({file_, static_cast<int>(line)}, "syntax error: too many dots in one key");
      }
    }
  }

  std::string_view rest_;
  const std::string& file_;
  std::string result_;
  std::size_t key_parts_ = 0;
};

}  // namespace

std::string mend_toml(std::string_view text, const std::string& file) { return Mender(text, file).mend(); }

}  // namespace regimap
