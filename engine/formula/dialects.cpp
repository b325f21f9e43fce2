#include "engine/formula/dialects.hpp"

#include <algorithm>
#include <cstdint>
#include <span>
#include <vector>

#include "engine/formula/tokens.hpp"
#include "engine/text/latex.hpp"
#include "engine/text/spelling.hpp"

namespace regimap {
namespace {

constexpr auto kNone = std::string_view::npos;

using Pair = std::pair<std::string_view, std::string_view>;

constexpr std::string_view kModules[] = {"np.",  "numpy.", "jnp.",   "math.",          "Math.",    "sp.",
                                         "sym.", "sympy.", "torch.", "scipy.special.", "special.", "std::"};

constexpr Pair kSynonyms[] = {
    {"ifelse", "if"},     {"if_else", "if"},    {"where", "if"},      {"pmin", "min"},           {"pmax", "max"},
    {"fmin", "min"},      {"fmax", "max"},      {"minimum", "min"},   {"maximum", "max"},        {"fabs", "abs"},
    {"absolute", "abs"},  {"clip", "clamp"},    {"power", "pow"},     {"ceiling", "ceil"},       {"sgn", "sign"},
    {"arcsin", "asin"},   {"arccos", "acos"},   {"arctan", "atan"},   {"arctan2", "atan2"},      {"arcsinh", "asinh"},
    {"arccosh", "acosh"}, {"arctanh", "atanh"}, {"unitstep", "heav"}, {"heavisidetheta", "heav"}};

constexpr Pair kTokenAdvice[] = {
    {"=", "compare with ==, and leave out any left-hand side"},
    {"?", "write if(c, a, b) for c ? a : b"},
    {"if", "write if(c, a, b) for a if c else b"},
    {"else", "write if(c, a, b)"},
    {"%", "write mod(a, b) for a remainder, and 0.05 for 5%; a comment goes after the closing quote, behind #"},
    {"#", "a comment goes after the closing quote"},
    {";", "give one formula, and name its parts in [definitions]"},
    {"'", "give only the right-hand side; a rate that other formulas use goes in [definitions]"},
    {"/", "write floor(a/b) for a // b"},
    {"|", "write abs(x) for |x|"},
    {"@", "give only the formula; a function with arguments goes in [definitions]"}};

constexpr Pair kNameAdvice[] = {{"time", "write t for time"},
                                {"times", "write t for time"},
                                {"inf", "every number must be finite"},
                                {"infinity", "every number must be finite"}};

constexpr std::string_view kRemainder = "write mod(a, b), which has the sign of b";
constexpr std::string_view kBranches = "write if(condition, a, b), with another if in place of b for more cases";

constexpr Pair kCallAdvice[] = {{"if", kBranches},
                                {"piecewise", kBranches},
                                {"which", kBranches},
                                {"log", "log(x) is the natural logarithm; write log10(x), or log(x)/log(base)"},
                                {"atan", "write atan2(y, x) for the angle of a point"},
                                {"round", "write round(100*x)/100 for two decimals"},
                                {"rem", kRemainder},
                                {"fmod", kRemainder},
                                {"c", "formulas have no vectors; list the arguments, as in max(a, b)"},
                                {"sum", "formulas have no vectors; write the terms out"},
                                {"interp", "put the values in a [data.NAME] table, and write NAME(t)"},
                                {"interp1", "put the values in a [data.NAME] table, and write NAME(t)"},
                                {"approx", "put the values in a [data.NAME] table, and write NAME(t)"},
                                {"delay", "equations with delays are not supported"}};

std::string advice_from(std::span<const Pair> list, std::string_view key) {
  for (const auto& [known, advice] : list)
    if (known == key) return "; " + std::string(advice);
  return {};
}

class Translator {
 public:
  explicit Translator(std::string_view text) : rest_(text) {
    rest_ = rest_.substr(0, rest_.find_last_not_of("; \t\n\r$") + 1);
    while (accept("$")) continue;
  }

  std::string translate() {
    while (!rest_.empty()) {
      if (accept("\\")) {
        command();
      } else if (rest_[0] == '{' || rest_[0] == '}') {
        brace();
      } else if (!dotted() && !module()) {
        result_ += take(token_length(rest_));
      }
    }
    return std::move(result_);
  }

 private:
  /// What a pair of braces holds.
  enum class Group : std::uint8_t { formula, name, numerator, denominator };

  std::string_view take(std::size_t length) {
    const std::string_view taken = rest_.substr(0, length);
    rest_.remove_prefix(taken.size());
    return taken;
  }

  bool accept(std::string_view start) { return rest_.starts_with(start) && !take(start.size()).empty(); }

  /// MATLAB's operators on elements, its "not equal" and its continued lines.
  bool dotted() {
    if (accept("~=")) {
      result_ += "!=";
      return true;
    }
    if (rest_.starts_with("...") && rest_.find_first_not_of(" \t", 3) == rest_.find('\n')) return accept("...");
    const bool on_elements = rest_.starts_with(".*") || rest_.starts_with("./") || rest_.starts_with(".^");
    return on_elements && accept(".");
  }

  /// A module's functions are ours, and so are two of its constants. Any other, such as math.tau, is no parameter.
  bool module() {
    for (const std::string_view prefix : kModules) {
      if (!rest_.starts_with(prefix)) continue;
      std::string_view after = rest_.substr(prefix.size());
      const std::string_view name = after.substr(0, name_length(after));
      after.remove_prefix(name.size());
      if (name != "pi" && name != "e" && (name.empty() || !trimmed(after).starts_with('('))) continue;
      result_ += name == "e" ? "exp(1)" : name;
      rest_ = after;
      return true;
    }
    return false;
  }

  /// Whether the braces that come next hold part of a name, as in x_{max}, rather than a formula, as in x_{i+1}.
  bool name_follows() const {
    const std::string_view near = rest_.substr(0, kMaxNameLength);
    const std::size_t end = near.find('}');
    const auto is_part = [](char c) {
      return c == '{' || c == '\\' || (c >= '0' && c <= '9') || name_length({&c, 1}) > 0;
    };
    return near.starts_with('{') && end != kNone && std::all_of(near.begin(), near.begin() + end, is_part);
  }

  /// Keeps a command apart from the name before it, unless it is that name's subscript.
  void part() { result_ += result_.ends_with('_') ? "" : " "; }

  void command() {
    const std::string_view name = take(latex_command(rest_).size());
    part();
    if ((name == "left" || name == "right") && accept("|")) {
      result_ += name == "left" ? "abs(" : ")";
    } else if (const auto meaning = latex_meaning(name)) {
      result_ += *meaning;
    } else if ((name == "frac" || name == "dfrac" || name == "tfrac") && open(Group::numerator)) {
      result_ += "((";
    } else if (!is_font(name) || !name_follows() || !open(Group::name)) {
      result_.append("\\").append(name);
    }
  }

  static bool is_font(std::string_view name) {
    return name == "mathrm" || name == "mathit" || name == "operatorname" || name.starts_with("text");
  }

  bool open(Group group) {
    rest_ = trimmed(rest_);
    if (!accept("{")) return false;
    groups_.push_back(group);
    return true;
  }

  void brace() {
    if (rest_[0] == '{') {
      const bool subscript = result_.ends_with('_') && name_follows();
      open(subscript ? Group::name : Group::formula);
      result_ += subscript ? "" : "(";
    } else if (groups_.empty()) {
      result_ += take(1);
    } else {
      take(1);
      const Group group = groups_.back();
      groups_.pop_back();
      if (group == Group::numerator) result_ += open(Group::denominator) ? ")/(" : "}";
      if (group == Group::denominator) result_ += "))";
      if (group == Group::formula) result_ += ")";
    }
  }

  std::string_view rest_;
  std::string result_;
  std::vector<Group> groups_;
};

}  // namespace

std::string translated(std::string_view text) { return Translator(text).translate(); }

std::string own_function_name(std::string_view name) {
  // A name all in capitals comes from a spreadsheet, whose LOG and ATAN2 are not ours.
  if (std::none_of(name.begin(), name.end(), [](char c) { return c >= 'a' && c <= 'z'; })) return std::string(name);
  std::string lower = folded(name);
  for (const auto& [other, own] : kSynonyms)
    if (other == lower) return std::string(own);
  return lower;
}

std::string advice_on_token(std::string_view token, std::string_view rest, bool after_operand) {
  if (token == "\uFFFD") return suggestion(token, {});
  if (token == "\\" || token == "}")
    return "; of LaTeX, only letters, functions, signs, brackets and \\frac{a}{b} are read: write this part plainly";
  if (token == "," && starts_with_number(rest)) return "; write numbers with a decimal point, and no comma";
  if (token == "^" && !after_operand) return "; write 1.5e-3 for 1.5*^-3";
  std::string advice = advice_from(kTokenAdvice, token);
  const bool operand = token == "(" || token == "[" || name_length(token) > 0 || starts_with_number(token);
  return advice.empty() && after_operand && operand ? "; write * to multiply" : advice;
}

std::string advice_on_name(std::string_view name) { return advice_from(kNameAdvice, folded(name)); }

std::string advice_on_call(std::string_view name) { return advice_from(kCallAdvice, folded(name)); }

}  // namespace regimap
