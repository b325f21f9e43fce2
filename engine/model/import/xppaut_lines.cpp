#include "engine/model/import/xppaut_lines.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <optional>

#include "engine/error.hpp"
#include "engine/text/decode.hpp"
#include "engine/text/spelling.hpp"

namespace regimap::foreign::xppaut {
namespace {

using Kind = Statement::Kind;

constexpr auto kNone = std::string_view::npos;
constexpr std::size_t kMaxStatements = 20000;
/// XPPAUT's own limit is 1024.
constexpr std::size_t kMaxLineLength = 20000;

struct Keyword {
  std::string_view word;
  std::size_t shortest;  ///< how many of its letters are enough
  std::string_view refusal = {};
};

// clang-format off
constexpr Keyword kKeywords[] = {
    {"parameters", 1}, {"numbers", 1}, {"initial", 1}, {"auxiliary", 2}, {"table", 2}, {"tabular", 4}, {"done", 1},
    {"group", 2, "groups ('group')"}, {"global", 1}, {"bdry", 1}, {"bndry", 2}, {"boundary", 2}, {"set", 2}, {"only", 2},
    {"wiener", 1, "noise terms ('wiener')"}, {"markov", 2, "Markov variables ('markov'), which are random,"},
    {"volterra", 1, "Volterra integral equations ('volterra')"}, {"solve", 2, "algebraic equations ('solve')"},
    {"special", 2, "network operators ('special')"}, {"export", 2, "calls to compiled libraries ('export')"},
    {"options", 1, "settings in another file ('options')"}};
// clang-format on

/// XPPAUT looks at a keyword's first letters alone. Three are asked for here, unless the word is an abbreviation.
const Keyword* find_keyword(std::string_view word) {
  for (const Keyword& keyword : kKeywords)
    if (word.size() >= keyword.shortest &&
        (keyword.word.starts_with(word) || word.starts_with(keyword.word.substr(0, 3))))
      return &keyword;
  return nullptr;
}

std::string without_spaces(std::string text) {
  std::erase_if(text, [](char c) { return c == ' ' || c == '\t'; });
  return text;
}

std::optional<int> integer_in(std::string_view text) {
  int value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size()) return {};
  return value;
}

struct Line {
  std::string text;
  int number = 0;
};

/// "[first..last]" in a line.
struct Range {
  long first = 0, last = 0;
  std::size_t open = 0, close = 0;
};

class Reader {
 public:
  Reader(std::string_view text, const std::string& file) : rest_(text), file_(file) {}

  OdeFile read() {
    for (Line line; !done_ && next(line);) {
      if (line.text.starts_with('%')) {
        read_block(line);
      } else if (!line.text.starts_with('@') && !is_list(line.text)) {
        for (const std::string& text : expanded(line.text)) read_statement(text);
      } else {
        read_statement(line.text);
      }
    }
    return std::move(result_);
  }

 private:
  [[noreturn]] void fail(const std::string& cause) const { throw InputError({file_, line_}, cause); }
  [[noreturn]] void refuse(std::string_view what) const { fail(fmt::format("{} are not supported", what)); }

  std::string_view take_line() {
    const std::string_view text = rest_.substr(0, rest_.find('\n'));
    rest_.remove_prefix(std::min(text.size() + 1, rest_.size()));
    ++lines_read_;
    return trimmed(text);
  }

  void read_comment(std::string_view text) {
    if (text.starts_with("#include")) refuse("other files ('#include')");
    text.remove_prefix(std::min(text.find_first_not_of("#\" \t"), text.size()));
    const bool is_prose = name_length(text) > 0 && text.find(' ') != kNone && text.find('=') == kNone;
    if (result_.title.empty() && result_.statements.empty() && is_prose && text.find("\uFFFD") == kNone)
      result_.title = text;
  }

  bool next(Line& line) {
    while (!rest_.empty()) {
      const std::string_view first = take_line();
      line = {std::string(first), line_ = lines_read_};
      if (first.starts_with('#') || first.starts_with('"')) {
        read_comment(first);
        continue;
      }
      while (line.text.ends_with('\\') && line.text.size() <= kMaxLineLength)
        line.text.replace(line.text.size() - 1, 1, take_line());
      if (line.text.size() > kMaxLineLength)
        fail(fmt::format("the line is longer than the limit of {}", kMaxLineLength));
      const std::string compact = folded(without_spaces(line.text.substr(0, line.text.find('#'))));
      for (const char* start : {"int{", "int[."})
        for (std::size_t at = 0; (at = compact.find(start, at)) != kNone; ++at)
          if (at == 0 || name_length(compact.substr(at - 1, 1)) == 0) refuse("Volterra integrals ('int')");
      line.text = plain_spelling(line.text.substr(0, line.text.find('#')));
      if (!line.text.empty()) return true;
    }
    return false;
  }

  std::optional<Range> range_in(std::string_view text) const {
    const std::size_t dots = text.find(".."), open = text.rfind('[', dots), close = text.find(']', dots);
    if (dots == kNone || open == kNone || close == kNone) return {};
    const auto first = integer_in(trimmed(text.substr(open + 1, dots - open - 1)));
    const auto last = integer_in(trimmed(text.substr(dots + 2, close - dots - 2)));
    if (!first || !last || *last < *first) fail("an array needs a rising range of whole numbers, such as [1..10]");
    if (long{*last} - *first >= static_cast<long>(kMaxStatements)) refuse_size();
    return Range{*first, *last, open, close};
  }

  [[noreturn]] void refuse_size() const {
    fail(fmt::format("the file comes to more than the limit of {} statements or {} MiB", kMaxStatements,
                     kMaxFileBytes >> 20));
  }

  /// The number that [j], [j+1], [j-1], [j*2] or [3] stands for.
  long subscript(const std::string& inside, std::optional<long> j) const {
    if (const auto plain = integer_in(inside)) return *plain;
    const bool reads_j = inside.starts_with('j') || inside.starts_with('J');
    if (reads_j && !j) fail("[j] stands outside an array");
    if (reads_j && inside.size() == 1) return *j;
    const auto operand = reads_j ? integer_in(std::string_view(inside).substr(2)) : std::nullopt;
    if (!operand || std::string_view("+-*").find(inside[1]) == kNone)
      fail(in_quotes("[" + inside + "]") + " is not a subscript such as [j], [j+1], [j-1] or [j*2]");
    return inside[1] == '+' ? *j + *operand : inside[1] == '-' ? *j - *operand : *j * *operand;
  }

  std::string with_subscripts(std::string_view text, std::optional<long> j) {
    bytes_ += text.size();
    if (bytes_ > kMaxFileBytes) refuse_size();
    std::string result;
    for (std::size_t open = 0; (open = text.find('[')) != kNone;) {
      const std::size_t close = text.find(']', open);
      if (close == kNone) fail("a '[' is never closed");
      result.append(text.substr(0, open));
      result += std::to_string(subscript(without_spaces(std::string(text.substr(open + 1, close - open - 1))), j));
      text.remove_prefix(close + 1);
    }
    return result.append(text);
  }

  std::vector<std::string> expanded(std::string text) {
    const std::optional<Range> range = range_in(text);
    if (!range) return {with_subscripts(text, {})};
    text.replace(range->open, range->close - range->open, "[j");
    std::vector<std::string> texts;
    for (long j = range->first; j <= range->last; ++j) texts.push_back(with_subscripts(text, j));
    return texts;
  }

  /// The lines from "%[1..4]" to "%" are written out together for each j. Any other line that starts so is a comment.
  void read_block(const Line& opening) {
    const std::optional<Range> range = range_in(opening.text);
    if (!range || !without_spaces(opening.text).starts_with("%[")) return;
    std::vector<Line> lines;
    for (Line line; lines.empty() || !lines.back().text.starts_with('%'); lines.push_back(line))
      if (!next(line)) throw InputError({file_, opening.number}, "this block has no closing '%'");
    lines.pop_back();
    for (long j = range->first; j <= range->last; ++j) {
      for (const Line& line : lines) {
        line_ = line.number;
        read_statement(with_subscripts(line.text, j));
      }
    }
  }

  /// The keyword that starts `text`, folded, and what follows it; the keyword is empty for an equation.
  static std::pair<std::string, std::string_view> command_in(std::string_view text) {
    const std::size_t end = std::min(text.find_first_of(" \t=/'({"), text.size());
    const std::string_view rest = trimmed(text.substr(end));
    if (!rest.empty() && std::string_view("=/'(").find(rest[0]) != kNone &&
        !(rest[0] == '(' && rest.find('=') == kNone))
      return {};
    return {folded(text.substr(0, end)), rest};
  }

  /// Whether each item of `text` may be an array of its own.
  static bool is_list(std::string_view text) {
    const Keyword* keyword = find_keyword(command_in(text).first);
    return keyword != nullptr && keyword->word == "initial" && text.find("[j") == kNone;
  }

  void add(Kind kind, std::string name, std::string text, std::vector<std::string> arguments = {}) {
    if (result_.statements.size() == kMaxStatements) refuse_size();
    result_.statements.push_back({kind, std::move(name), std::move(text), line_, std::move(arguments)});
  }

  void read_statement(std::string_view text) {
    if (text.starts_with('@')) return read_list(Kind::option, text.substr(1));
    const auto [word, rest] = command_in(text);
    if (word.empty()) return read_equation(without_spaces(std::string(text)));
    const Keyword* keyword = find_keyword(word);
    if (keyword == nullptr) fail("the statement " + in_quotes(word) + " is unknown, or is not supported");
    if (!keyword->refusal.empty()) refuse(keyword->refusal);
    const std::string_view known = keyword->word;
    if (known == "parameters") read_list(Kind::parameter, rest);
    if (known == "numbers") read_list(Kind::number, rest);
    if (known == "initial") read_list(Kind::initial, rest);
    if (known == "global") add(Kind::global, "", std::string(rest));
    if (known == "done") done_ = true;
    if (known.starts_with("tab")) {
      const std::size_t end = std::min(rest.find_first_of(" \t"), rest.size());
      add(Kind::table, std::string(rest.substr(0, end)), std::string(trimmed(rest.substr(end))));
    }
    if (known == "auxiliary") {
      const std::size_t equals = rest.find('=');
      if (equals == kNone) fail("'aux' needs NAME=FORMULA");
      add(Kind::auxiliary, std::string(trimmed(rest.substr(0, equals))),
          without_spaces(std::string(rest.substr(equals + 1))));
    }
  }

  /// Items are parted by commas or spaces, and one without a value is zero.
  void read_list(Kind kind, std::string_view text) {
    std::string tight;
    for (const std::string& word : pieces(text, " \t"))
      tight.append(tight.ends_with('=') || word.starts_with('=') ? "" : ",").append(word);
    for (const std::string& written : pieces(tight, ",;")) {
      for (const std::string& item : kind == Kind::option ? std::vector{written} : expanded(written)) {
        const std::size_t equals = item.find('=');
        std::string name = item.substr(0, equals);
        if (kind == Kind::initial && name.ends_with("(0)")) name.resize(name.size() - 3);
        add(kind, std::move(name), equals == kNone ? "0" : item.substr(equals + 1));
      }
    }
  }

  void read_equation(const std::string& text) {
    const std::size_t equals = text.find('=');
    if (equals == kNone) fail(in_quotes(text) + " is neither an equation nor a statement");
    const std::string left = text.substr(0, equals), right = text.substr(equals + 1), key = folded(left);
    const std::size_t open = left.find('(');
    if (left == "0") refuse("algebraic equations ('0=')");
    if (key.ends_with("(t+1)")) refuse("discrete maps ('" + printable(left) + "=')");
    if (left.starts_with('!')) return add(Kind::derived, left.substr(1), right);
    if (left.ends_with('\'')) return add(Kind::rate, left.substr(0, left.size() - 1), right);
    if (key.starts_with('d') && key.ends_with("/dt")) return add(Kind::rate, left.substr(1, left.size() - 4), right);
    if (left.ends_with("(0)")) return add(Kind::initial, left.substr(0, left.size() - 3), right);
    if (open == kNone || !left.ends_with(')')) return add(Kind::fixed, left, right);
    add(Kind::function, left.substr(0, open), right, pieces(left.substr(open + 1, left.size() - open - 2), ","));
  }

  std::string_view rest_;
  const std::string& file_;
  OdeFile result_;
  int lines_read_ = 0, line_ = 0;
  std::size_t bytes_ = 0;
  bool done_ = false;
};

}  // namespace

OdeFile read_statements(std::string_view text, const std::string& file) { return Reader(text, file).read(); }

std::vector<std::string> pieces(std::string_view text, std::string_view separators) {
  std::vector<std::string> result;
  for (std::size_t from = 0, end = 0; from < text.size(); from = end + 1) {
    end = std::min(text.find_first_of(separators, from), text.size());
    if (end > from) result.emplace_back(text.substr(from, end - from));
  }
  return result;
}

}  // namespace regimap::foreign::xppaut
