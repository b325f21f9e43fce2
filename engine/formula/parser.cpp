#include "engine/formula/parser.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <numbers>

#include "engine/formula/functions.hpp"
#include "engine/text/decode.hpp"
#include "engine/text/spelling.hpp"

namespace regimap {
namespace {

bool is_digit(char c) { return c >= '0' && c <= '9'; }
bool is_operator_word(std::string_view word) { return word == "and" || word == "or" || word == "not"; }
bool is_language_word(std::string_view word) { return is_operator_word(word) || word == "pi"; }

bool starts_with_number(std::string_view text) {
  return !text.empty() && (is_digit(text[0]) || (text.size() > 1 && text[0] == '.' && is_digit(text[1])));
}

/// The length of the number, name or sign that `text` starts with.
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

std::string formula_text(const Entry& entry) {
  if (entry.kind == Entry::Kind::boolean) return entry.boolean() ? "1" : "0";
  if (entry.kind == Entry::Kind::number && !parse_number(entry.text))
    entry.fail(fmt::format("{} must be finite, not {}", in_quotes(entry.key), entry.text));
  if (entry.kind != Entry::Kind::number && entry.kind != Entry::Kind::text)
    entry.fail(in_quotes(entry.key) + " must be a number, or a formula in quotes");
  return plain_spelling(entry.text);
}

/// "beta*S*I" for "betaSI", as papers set it; empty unless `name` is made of `known` names, which are sorted.
std::string as_product(std::string_view name, const std::vector<std::string>& known) {
  std::vector<std::string> factors;
  for (; !name.empty() && factors.size() < 8; name.remove_prefix(factors.back().size())) {
    const auto longest =
        std::find_if(known.rbegin(), known.rend(), [&](const std::string& factor) { return name.starts_with(factor); });
    if (longest == known.rend()) break;
    factors.push_back(*longest);
  }
  return name.empty() ? joined(factors, "*") : "";
}

/// Recursive descent, one function for each level of precedence, loosest first.
class Parser {
 public:
  Parser(const Entry& entry, Scope& scope) : entry_(entry), scope_(scope), text_(formula_text(entry)), rest_(text_) {
    advance();
  }

  Expr parse() {
    if (token_.empty()) entry_.fail("the formula for " + in_quotes(entry_.key) + " is empty");
    const Expr result = disjunction();
    if (!token_.empty()) unexpected("an operator");
    return result;
  }

 private:
  [[noreturn]] void fail(const std::string& cause, const std::string& advice = {}) const {
    entry_.fail(fmt::format("{} in {} = \"{}\"{}", cause, printable(entry_.key), printable(entry_.text), advice));
  }

  [[noreturn]] void unexpected(std::string_view wanted) const {
    if (token_.empty()) fail(fmt::format("syntax error: {} is missing at the end", wanted));
    const bool after_operand = wanted == "an operator" || wanted == "')'";
    std::string advice;
    if (token_ == "\uFFFD") advice = suggestion(token_, {});
    if (token_ == "=") advice = "; compare with ==";
    if (token_ == "%") advice = "; write mod(a, b) for a remainder, and 0.05 for 5%";
    if (token_ == "," && starts_with_number(rest_)) advice = "; write numbers with a decimal point, and no comma";
    if (after_operand && (token_ == "(" || name_length(token_) > 0)) advice = "; write * to multiply";
    const std::string_view tail(token_.data(), token_.size() + rest_.size());
    fail(fmt::format("syntax error: expected {} at '{}'", wanted, printable(tail, 20)), advice);
  }

  void advance() {
    rest_ = trimmed(rest_);
    token_ = rest_.substr(0, token_length(rest_));
    rest_.remove_prefix(token_.size());
  }

  bool accept(std::string_view token) {
    if (token_ != token) return false;
    advance();
    return true;
  }

  /// Passes on `node` unless it shows that the formula is unusable.
  Expr checked(Expr node) const {
    if (node.op() == Op::number && !std::isfinite(node.number())) fail("a constant that is not finite");
    if (scope_.graph.size() > kMaxOperations) fail(fmt::format("more than the limit of {} operations", kMaxOperations));
    return node;
  }

  Expr nested(Expr (Parser::*level)()) {
    if (++depth_ > kMaxFormulaDepth) fail(fmt::format("nesting deeper than the limit of {}", kMaxFormulaDepth));
    const Expr result = (this->*level)();
    --depth_;
    return result;
  }

  Expr logical_chain(Op op, std::string_view word, std::string_view sign, Expr (Parser::*level)()) {
    Expr left = (this->*level)();
    while (accept(word) || accept(sign)) {
      left = as_condition(left);
      left = checked(make(op, left, as_condition((this->*level)())));
    }
    return left;
  }

  Expr disjunction() { return logical_chain(Op::logical_or, "or", "||", &Parser::conjunction); }
  Expr conjunction() { return logical_chain(Op::logical_and, "and", "&&", &Parser::negation); }

  Expr negation() {
    return accept("not") ? make(Op::logical_not, as_condition(nested(&Parser::negation))) : comparison();
  }

  static Expr compare(std::string_view sign, Expr left, Expr right) {
    if (sign == "==") return make(Op::equal, left, right);
    if (sign == "!=") return make(Op::logical_not, make(Op::equal, left, right));
    if (sign[0] == '>') std::swap(left, right);
    return make(sign.size() == 1 ? Op::less : Op::less_equal, left, right);
  }

  /// a < b < c means a < b and b < c.
  Expr comparison() {
    Expr left = sum(), result = left;
    for (bool first = true; token_.starts_with('<') || token_.starts_with('>') || token_ == "==" || token_ == "!=";) {
      const std::string_view sign = token_;
      advance();
      const Expr right = sum(), link = compare(sign, left, right);
      result = checked(first ? link : make(Op::logical_and, result, link));
      left = right;
      first = false;
    }
    return result;
  }

  Expr chain(std::string_view sign, Op op, std::string_view inverse_sign, Op inverse, Expr (Parser::*level)()) {
    Expr left = (this->*level)();
    while (token_ == sign || token_ == inverse_sign) {
      const Op next = token_ == sign ? op : inverse;
      advance();
      left = checked(make(next, left, (this->*level)()));
    }
    return left;
  }

  Expr sum() { return chain("+", Op::add, "-", Op::sub, &Parser::product); }
  Expr product() { return chain("*", Op::mul, "/", Op::div, &Parser::signed_power); }

  Expr signed_power() {
    if (accept("-")) return -nested(&Parser::signed_power);
    if (accept("+")) return nested(&Parser::signed_power);
    const Expr base = checked(operand());
    return accept("^") || accept("**") ? checked(make(Op::pow, base, nested(&Parser::signed_power))) : base;
  }

  Expr operand() {
    const std::string_view token = token_;
    if (accept("(")) {
      const Expr inner = nested(&Parser::disjunction);
      if (!accept(")")) unexpected("')'");
      return inner;
    }
    if (starts_with_number(token)) {
      const std::optional<double> value = parse_number(token);
      if (!value) fail(fmt::format("the number {} is out of range", printable(token)));
      advance();
      return scope_.graph.number(*value);
    }
    if (name_length(token) == 0 || is_operator_word(token)) unexpected("a number, a name or '('");
    advance();
    return accept("(") ? call(token) : named(std::string(token));
  }

  Expr named(const std::string& name) {
    if (name == "pi") return scope_.graph.number(std::numbers::pi);
    if (const auto known = scope_.names.find(name); known != scope_.names.end()) {
      scope_.used.insert(name);
      return known->second;
    }
    if (name == "true" || name == "false") return scope_.graph.number(name == "true" ? 1 : 0);
    const std::string cause = "unknown name " + in_quotes(name);
    if (scope_.names.empty()) fail(cause, "; a number is needed here");
    if (name == "t") fail(cause, "; this formula cannot depend on time");
    if (name == "e" && token_ == "^") fail(cause, "; write exp(x) for e^x");
    if (find_function(name) != nullptr) fail(cause, "; a function needs its arguments in parentheses");
    std::vector<std::string> known;
    known.reserve(scope_.names.size());
    for (const auto& entry : scope_.names) known.push_back(entry.first);
    const std::string product = as_product(name, known);
    fail(cause, product.empty() ? suggestion(name, known) : "; to multiply, write " + product);
  }

  static const Function* find_function(std::string_view name) {
    for (const Function& function : functions())
      if (function.name == name) return &function;
    return nullptr;
  }

  Expr call(std::string_view name) {
    if (const auto own = scope_.functions.find(std::string(name)); own != scope_.functions.end()) {
      std::unordered_map<std::size_t, Expr> values;
      do values.emplace(kFirstArgument + values.size(), nested(&Parser::disjunction));
      while (accept(","));
      if (!accept(")")) unexpected("')'");
      if (values.size() != own->second.arguments)
        fail(fmt::format("{} takes {} arguments, not {},", name, own->second.arguments, values.size()));
      return substitute({&own->second.body, 1}, values)[0];
    }
    const Function* function = find_function(name);
    if (function == nullptr) {
      if (name == "pi" || scope_.names.contains(std::string(name)))
        fail(in_quotes(name) + " is not a function", "; write * to multiply");
      std::vector<std::string> known;
      for (const Function& other : functions()) known.emplace_back(other.name);
      fail("unknown function " + in_quotes(name), suggestion(name, known));
    }
    std::vector<Expr> arguments;
    do arguments.push_back(nested(&Parser::disjunction));
    while (accept(","));
    if (!accept(")")) unexpected("')'");
    if (arguments.size() < function->arguments || (arguments.size() > function->arguments && !function->variadic())) {
      fail(fmt::format("{} takes {}{} argument{}, not {},", name, function->arguments,
                       function->variadic() ? " or more" : "", function->arguments > 1 ? "s" : "", arguments.size()));
    }
    return (*function)(arguments);
  }

  const Entry& entry_;
  Scope& scope_;
  const std::string text_;
  std::string_view rest_, token_;
  int depth_ = 0;
};

}  // namespace

Expr Scope::formula(const Entry& entry) { return Parser(entry, *this).parse(); }

Expr Scope::condition(const Entry& entry) {
  const Expr result = formula(entry);
  if (!is_truth_value(result))
    entry.fail(
        fmt::format("{} must be a condition such as \"x > 0\", not {}", in_quotes(entry.key), in_quotes(entry.text)));
  return result;
}

DefinedFunction Scope::function(const Entry& entry, const std::vector<std::string>& arguments) {
  Scope inner = *this;
  for (std::size_t at = 0; at < arguments.size(); ++at) inner.names[arguments[at]] = graph.input(kFirstArgument + at);
  const Expr body = inner.formula(entry);
  used = std::move(inner.used);
  return {arguments.size(), body};
}

static std::vector<std::string> names_in(const Entry& entry, bool called) {
  const std::string text = formula_text(entry);
  std::set<std::string_view> names;
  for (std::string_view rest = text; !rest.empty();) {
    const std::string_view token = rest.substr(0, token_length(rest));
    rest = trimmed(rest.substr(token.size()));
    if (name_length(token) > 0 && !is_language_word(token) && rest.starts_with('(') == called) names.insert(token);
  }
  return {names.begin(), names.end()};
}

std::vector<std::string> mentioned_names(const Entry& entry) { return names_in(entry, false); }
std::vector<std::string> called_names(const Entry& entry) { return names_in(entry, true); }

void check_new_name(const std::string& name, const Entry& entry) {
  if (!is_name(name)) entry.fail(not_a_name(name));
  if (name == "t" || is_language_word(name))
    entry.fail(in_quotes(name) + " is reserved: it already has a meaning in formulas; choose another name");
}

double constant(const Entry& entry) {
  if (entry.kind == Entry::Kind::boolean) entry.fail(in_quotes(entry.key) + " must be a number, not true or false");
  if (const std::optional<double> number = parse_number(entry.text)) return *number;
  Graph graph;
  return Scope(graph).formula(entry).number();
}

std::int64_t whole_number(const Entry& entry, std::int64_t least, std::int64_t most) {
  // Read as an integer first, since a double would round a large seed.
  std::int64_t whole = 0;
  const char* const end = entry.text.data() + entry.text.size();
  const auto read = std::from_chars(entry.text.data(), end, whole);
  bool exact = read.ec == std::errc() && read.ptr == end;
  if (!exact) {
    const double value = constant(entry);
    exact = value == std::floor(value) && std::abs(value) < 0x1p63;
    whole = exact ? static_cast<std::int64_t>(value) : 0;
  }
  if (!exact || whole < least || whole > most) {
    entry.fail(fmt::format("{} must be a whole number from {} to the limit of {}, not {}", in_quotes(entry.key), least,
                           most, printable(entry.text)));
  }
  return whole;
}

Entry formula_entry(std::string key, std::string text, const std::string& origin) {
  return {Entry::Kind::text, std::move(key), std::move(text), {}, std::make_shared<const std::string>(origin), 0};
}

}  // namespace regimap
