#include "engine/formula/parser.hpp"

#include <fmt/core.h>
#include <spdlog/spdlog.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <numbers>
#include <utility>

#include "engine/formula/dialects.hpp"
#include "engine/formula/functions.hpp"
#include "engine/formula/tokens.hpp"
#include "engine/text/decode.hpp"
#include "engine/text/spelling.hpp"

namespace regimap {
namespace {

/// Calls of defined functions are written out, which a few lines could otherwise make take hours.
constexpr std::size_t kMaxCopied = 8 * kMaxOperations;

bool is_operator_word(std::string_view word) { return word == "and" || word == "or" || word == "not"; }
bool is_language_word(std::string_view word) { return is_operator_word(word) || word == "pi"; }

std::string formula_text(const Entry& entry) {
  if (entry.kind == Entry::Kind::boolean) return entry.boolean() ? "1" : "0";
  if (entry.kind == Entry::Kind::number && !parse_number(entry.text))
    entry.fail(fmt::format("{} must be finite, not {}", in_quotes(entry.key), entry.text));
  if (entry.kind != Entry::Kind::number && entry.kind != Entry::Kind::text)
    entry.fail(in_quotes(entry.key) + " must be a number, or a formula in quotes");
  return translated(plain_spelling(entry.text));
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

std::vector<std::string> names_in(const Entry& entry, bool called) {
  const std::string text = formula_text(entry);
  std::set<std::string_view> names;
  for (std::string_view rest = text; !rest.empty();) {
    const std::string_view token = take_token(rest);
    if (name_length(token) > 0 && !is_language_word(token) && trimmed(rest).starts_with('(') == called)
      names.insert(token);
  }
  return {names.begin(), names.end()};
}

const Function* find_function(std::string_view name) {
  for (const Function& function : functions())
    if (function.name == name) return &function;
  return nullptr;
}

/// The body of `function` with `arguments` in their places.
Expr written_out(const DefinedFunction& function, std::span<const Expr> arguments, std::size_t& copied) {
  return rewrite({&function.body, 1}, *function.body.graph, [&](Expr node, std::span<const Expr> operands) -> Expr {
    ++copied;
    if (node.op() == Op::input && node.input() >= kFirstArgument) return arguments[node.input() - kFirstArgument];
    // The body tests an argument against zero to make it a condition, which it may be already.
    const bool tests_zero =
        node.op() == Op::logical_not && operands[0].op() == Op::equal && operands[0].operand(1).is(0);
    return tests_zero && is_logical(operands[0].operand(0)) ? operands[0].operand(0) : Expr{};
  })[0];
}

/// Recursive descent, one function for each level of precedence, loosest first.
class Parser {
 public:
  Parser(const Entry& entry, Scope& scope, const std::vector<std::string>& arguments = {})
      : entry_(entry), scope_(scope), text_(formula_text(entry)), rest_(text_) {
    for (const std::string& name : arguments)
      arguments_.emplace(name, scope.graph.input(kFirstArgument + arguments_.size()));
    advance();
  }

  Expr parse() {
    if (token_.empty()) entry_.fail("the formula for " + in_quotes(entry_.key) + " is empty");
    refuse_assignment();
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
    const std::string advice = advice_on_token(token_, rest_, wanted == "an operator" || wanted.starts_with('\''));
    const std::string_view tail(token_.data(), token_.size() + rest_.size());
    fail(fmt::format("syntax error: expected {} at '{}'", wanted, printable(tail, 20)), advice);
  }

  void advance() { token_ = take_token(rest_); }

  /// A file is read more than once, but needs telling only once.
  void warn(const std::string& doubt) const {
    thread_local std::set<std::string> told;
    const std::string message = fmt::format("{}:{}: in {} = \"{}\", {}", *entry_.file, entry_.line,
                                            printable(entry_.key), printable(entry_.text), doubt);
    if (spdlog::should_log(spdlog::level::warn) && told.insert(message).second) spdlog::warn("{}", message);
  }

  /// R's "dx <- r*x" would pass for a comparison.
  void refuse_assignment() const {
    const bool is_target = name_length(token_) > 0 && (token_ == entry_.key || !has_value(token_));
    if (is_target && rest_.starts_with(" <- ")) fail("an assignment", "; give only what follows <-");
  }

  bool has_value(std::string_view name) const {
    return name == "pi" || arguments_.contains(std::string(name)) || scope_.names.contains(std::string(name));
  }

  bool accept(std::string_view token) {
    if (token_ != token) return false;
    advance();
    return true;
  }

  /// Passes on `node` unless it shows that the formula is unusable.
  Expr checked(Expr node) const {
    if (node.op() == Op::number && !std::isfinite(node.number())) fail("a constant that is not finite");
    if (scope_.graph.size() > size_before_ + kMaxFormulaOperations)
      fail(fmt::format("more than the limit of {} operations", kMaxFormulaOperations));
    if (scope_.graph.size() > kMaxOperations)
      fail(fmt::format("more than the limit of {} operations in all", kMaxOperations));
    return node;
  }

  Expr nested(Expr (Parser::*level)()) {
    if (++depth_ > kMaxFormulaDepth) fail(fmt::format("nesting deeper than the limit of {}", kMaxFormulaDepth));
    const Expr result = (this->*level)();
    --depth_;
    return result;
  }

  /// Half of `sign` will do between conditions. Between numbers it may be a bar of |x|, or work on bits.
  Expr logical_chain(Op op, std::string_view word, std::string_view sign, Expr (Parser::*level)()) {
    Expr left = (this->*level)();
    for (const std::string_view half = sign.substr(1); token_ == word || token_ == sign || token_ == half;) {
      const bool halved = token_ == half;
      advance();
      const Expr condition = as_condition(left);
      const Expr right = halved && condition != left ? left : (this->*level)();
      if (halved && !is_truth_value(right))
        fail(fmt::format("'{}' is not between two conditions", half), advice_on_token(half, rest_, true));
      left = checked(make(op, condition, as_condition(right)));
    }
    return left;
  }

  Expr disjunction() { return logical_chain(Op::logical_or, "or", "||", &Parser::conjunction); }
  Expr conjunction() { return logical_chain(Op::logical_and, "and", "&&", &Parser::negation); }

  Expr negation() {
    return accept("not") ? make(Op::logical_not, as_condition(nested(&Parser::negation))) : comparison();
  }

  /// What follows ! or ~. In R the sign covers a whole comparison; in C and MATLAB, only the next operand.
  Expr denial() {
    const Expr denied = checked(nested(&Parser::operand));
    if (token_.find_first_of("+-*/^<>=") != std::string_view::npos)
      fail("languages differ on how much ! and ~ cover", "; write not (...)");
    return make(Op::logical_not, as_condition(denied));
  }

  static Expr compare(std::string_view sign, Expr left, Expr right) {
    if (sign == "==") return make(Op::equal, left, right);
    if (sign == "!=" && is_logical(left) && right.is(0)) return left;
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

  Expr signed_power() { return power(false); }
  Expr exponent() { return power(true); }

  Expr power(bool raised) {
    const auto level = raised ? &Parser::exponent : &Parser::signed_power;
    if (accept("-")) return -nested(level);
    if (accept("+")) return nested(level);
    const bool may_be_euler = token_ == "e";
    const Expr base = checked(operand());
    if (raised && token_ == "^") warn("a^b^c is a^(b^c), though MATLAB reads (a^b)^c; brackets would say which");
    if (!accept("^") && !accept("**")) return base;
    const Expr height = nested(&Parser::exponent);
    if (may_be_euler && height.op() != Op::number) warn("e is the model's own; for Euler's number, write exp(...)");
    return checked(make(Op::pow, base, height));
  }

  Expr bracketed(std::string_view closing) {
    const Expr inner = nested(&Parser::disjunction);
    if (!accept(closing)) unexpected(in_quotes(closing));
    return inner;
  }

  Expr operand() {
    const std::string_view token = token_;
    if (accept("(")) return bracketed(")");
    if (accept("[")) return bracketed("]");
    if (accept("!") || accept("~")) return denial();
    if (starts_with_number(token)) {
      const std::optional<double> value = parse_number(token);
      if (!value) fail(fmt::format("the number {} is out of range", printable(token)));
      advance();
      return scope_.graph.number(*value);
    }
    if (name_length(token) == 0 || is_operator_word(token)) unexpected("a number, a name or '('");
    advance();
    if (token_ == "[") refuse_square_brackets(token);
    return accept("(") ? call(std::string(token)) : named(std::string(token));
  }

  [[noreturn]] void refuse_square_brackets(std::string_view name) const {
    const std::string own = own_function_name(name), cause = "square brackets after " + in_quotes(name);
    if (!has_value(name) && find_function(own) != nullptr)
      fail(cause,
           fmt::format("; write {}({}){}", own, find_function(own)->arguments == 1 ? "x" : "...", advice_on_call(own)));
    if (rest_.starts_with("t]")) fail(cause, fmt::format("; write {} alone", printable(name)));
    fail(cause, "; formulas have no vectors, so use each element's own name, or write * to multiply");
  }

  Expr named(const std::string& name) {
    if (const auto argument = arguments_.find(name); argument != arguments_.end()) return argument->second;
    if (const auto known = scope_.names.find(name); known != scope_.names.end()) {
      scope_.used.insert(name);
      return known->second;
    }
    if (name == "pi" || name == "Pi" || name == "M_PI") return scope_.graph.number(std::numbers::pi);
    if (folded(name) == "true" || folded(name) == "false") return scope_.graph.number(folded(name) == "true" ? 1 : 0);
    fail("unknown name " + in_quotes(name), advice_on_unknown(name));
  }

  std::string advice_on_unknown(const std::string& name) const {
    if (scope_.names.empty()) return "; a number is needed here";
    if (name == "t") return "; this formula cannot depend on time";
    if ((name == "e" || name == "E") && (token_ == "^" || token_ == "**")) return "; write exp(x) for e^x";
    if (token_ == "=") return "; give only the right-hand side";
    if (find_function(name) != nullptr || scope_.functions.contains(name))
      return "; a function needs its arguments in parentheses";
    if (std::string advice = advice_on_name(name); !advice.empty()) return advice;
    std::set<std::string> names;
    for (const auto* list : {&arguments_, &std::as_const(scope_.names)})
      for (const auto& entry : *list) names.insert(entry.first);
    const std::vector<std::string> known(names.begin(), names.end());
    const std::string product = as_product(name, known);
    return product.empty() ? suggestion(name, known) : "; to multiply, write " + product;
  }

  [[noreturn]] void refuse_call(const std::string& name) const {
    if (has_value(name)) {
      const bool of_time = token_ == "t" && trimmed(rest_).starts_with(')');
      const bool delayed = token_ == "t" && trimmed(rest_).starts_with('-');
      fail(in_quotes(name) + " is not a function", of_time   ? "; write " + printable(name) + " alone"
                                                   : delayed ? "; write * to multiply" + advice_on_call("delay")
                                                             : "; write * to multiply");
    }
    std::vector<std::string> known;
    for (const auto& own : scope_.functions) known.push_back(own.first);
    for (const Function& other : functions()) known.emplace_back(other.name);
    const std::string advice = advice_on_call(name);
    fail("unknown function " + in_quotes(name), advice.empty() ? suggestion(name, known) : advice);
  }

  /// The arguments of a call, of which there must be from `least` to `most`.
  std::vector<Expr> arguments_of(const std::string& name, std::size_t least, std::size_t most,
                                 const std::string& advice) {
    std::vector<Expr> arguments;
    while (arguments.empty() ? token_ != ")" : accept(",")) arguments.push_back(nested(&Parser::disjunction));
    if (!accept(")")) unexpected("')'");
    if (arguments.size() < least || arguments.size() > most) {
      fail(fmt::format("{} takes {}{} argument{}, not {},", name, least,
                       most == least       ? ""
                       : most == least + 1 ? fmt::format(" or {}", most)
                                           : " or more",
                       most > 1 ? "s" : "", arguments.size()),
           advice);
    }
    return arguments;
  }

  Expr call(const std::string& name) {
    if (const auto own = scope_.functions.find(name); own != scope_.functions.end()) {
      const DefinedFunction& function = own->second;
      const Expr result =
          written_out(function, arguments_of(name, function.arguments, function.arguments, ""), scope_.copied);
      if (scope_.copied > kMaxCopied)
        fail(fmt::format("calls that come to more than the limit of {} operations", kMaxCopied));
      return result;
    }
    const Function* function = find_function(name);
    if (function == nullptr && !has_value(name)) function = find_function(own_function_name(name));
    if (function == nullptr) refuse_call(name);
    return (*function)(
        arguments_of(name, function->arguments, function->most_arguments(), advice_on_call(function->name)));
  }

  const Entry& entry_;
  Scope& scope_;
  const std::size_t size_before_ = scope_.graph.size();
  std::map<std::string, Expr> arguments_;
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
  return {arguments.size(), Parser(entry, *this, arguments).parse()};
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
