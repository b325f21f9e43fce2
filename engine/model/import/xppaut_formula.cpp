#include "engine/model/import/xppaut_formula.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "engine/formula/parser.hpp"
#include "engine/formula/tokens.hpp"
#include "engine/text/spelling.hpp"

namespace regimap::foreign::xppaut {
namespace {

using Kind = Statement::Kind;

constexpr std::size_t kMaxWork = 1'000'000;
/// Far beyond any array that fits in a model, and safe to convert to an integer.
constexpr double kMaxIndex = 1e6;

struct Builtin {
  std::string_view name;
  std::size_t arguments;
  std::string_view ours = name;
};

// clang-format off
constexpr Builtin kBuiltins[] = {
    {"sin", 1}, {"cos", 1}, {"tan", 1}, {"asin", 1}, {"acos", 1}, {"atan", 1}, {"atan2", 2}, {"sinh", 1}, {"cosh", 1},
    {"tanh", 1}, {"exp", 1}, {"ln", 1}, {"log", 1}, {"log10", 1}, {"sqrt", 1}, {"abs", 1}, {"heav", 1}, {"sign", 1},
    {"ceil", 1}, {"flr", 1, "floor"}, {"mod", 2}, {"max", 2}, {"min", 2}, {"erf", 1}, {"erfc", 1, "erf"}};

constexpr std::pair<std::string_view, std::string_view> kRefused[] = {
    {"delay", "delays"}, {"del_shft", "delays"}, {"ran", "random numbers and noise"},
    {"normal", "random numbers and noise"}, {"poisson", "random numbers and noise"}, {"besselj", "Bessel functions"},
    {"bessely", "Bessel functions"}, {"besseli", "Bessel functions"}, {"lgamma", "gamma functions"},
    {"set", "assignments inside formulas"}, {"ishift", "assignments inside formulas"}};
// clang-format on

bool is_comparison(std::string_view sign) {
  return sign == "<" || sign == ">" || sign == "<=" || sign == ">=" || sign == "==" || sign == "!=";
}

class Translator {
 public:
  Translator(std::string_view formula, Symbols& symbols, Context& context, Draft& draft)
      : formula_(formula), rest_(formula), symbols_(symbols), context_(context), draft_(draft) {
    advance();
  }

  Text translate() {
    Text result = sum();
    if (!token_.empty()) unexpected("an operator");
    return result;
  }

 private:
  /// A formula, and whether it is a comparison that stands in no brackets.
  struct Term {
    Text text;
    bool bare_comparison = false;
  };

  [[noreturn]] void fail(const std::string& cause, const std::string& advice = {}) const {
    throw InputError({draft_.file, context_.line}, fmt::format("{} in {}{}", cause, in_quotes(formula_), advice));
  }

  [[noreturn]] void unexpected(std::string_view wanted) const {
    fail(token_.empty() ? fmt::format("syntax error: {} is missing at the end", wanted)
                        : fmt::format("syntax error: expected {} at {}", wanted, in_quotes(token_)));
  }

  void advance() { token_ = take_token(rest_); }

  bool accept(std::string_view token) {
    if (token_ != token && (name_length(token_) == 0 || folded(token_) != token)) return false;
    advance();
    return true;
  }

  void expect(std::string_view token) {
    if (!accept(token)) unexpected(in_quotes(token));
  }

  /// Whoever writes x-1>0 seldom means x-(1>0), so that is worth a warning.
  const Text& in_arithmetic(const Term& term) {
    if (term.bare_comparison) {
      draft_.warn(context_.line, fmt::format("as in XPPAUT, the comparison {} is made before the arithmetic around it",
                                             in_quotes(term.text.words)));
    }
    return term.text;
  }

  Term join(Term left, std::string_view sign, const Term& right) {
    if (sign == "&" || sign == "|") return {binary(truth(left.text), sign == "&" ? "and" : "or", truth(right.text))};
    in_arithmetic(left);
    return {binary(std::move(left.text), sign == "**" ? "^" : sign, in_arithmetic(right)), is_comparison(sign)};
  }

  Text sum() {
    if (++depth_ > kMaxFormulaDepth) fail(fmt::format("nesting deeper than the limit of {}", kMaxFormulaDepth));
    Term left = product();
    while (token_ == "+" || token_ == "-" || token_ == "|") {
      const std::string_view sign = std::exchange(token_, take_token(rest_));
      left = join(std::move(left), sign, product());
    }
    --depth_;
    return std::move(left.text);
  }

  Term product() {
    Term left = factor();
    while (token_ == "*" || token_ == "/" || token_ == "&") {
      const std::string_view sign = std::exchange(token_, take_token(rest_));
      left = join(std::move(left), sign, factor());
    }
    return left;
  }

  Term factor() {
    if (accept("-")) return {negative(in_arithmetic(powers()))};
    if (accept("not")) return {denial(truth(powers().text))};
    accept("+");
    return powers();
  }

  Term powers() {
    Term left{operand()};
    while (token_ == "^" || token_ == "**" || is_comparison(token_)) {
      const std::string_view sign = std::exchange(token_, take_token(rest_));
      left = join(std::move(left), sign, {accept("-") ? negative(operand()) : operand()});
    }
    return left;
  }

  Text bracketed() {
    expect("(");
    Text inner = sum();
    expect(")");
    return inner;
  }

  Text operand() {
    if (++symbols_.work > kMaxWork) fail(fmt::format("more than the limit of {} terms", kMaxWork));
    if (token_ == "(") return bracketed();
    const std::string_view token = token_;
    if (starts_with_number(token)) {
      const std::optional<double> value = parse_number(token);
      if (!value) fail("the number " + printable(token) + " is out of range");
      advance();
      return number(*value);
    }
    if (name_length(token) == 0) unexpected("a number, a name or '('");
    advance();
    if (folded(token) == "i" && accept("'")) {
      if (!index_) fail("i' stands outside a sum");
      return number(*index_);
    }
    return token_ == "(" ? called(folded(token)) : named(token);
  }

  [[noreturn]] void refuse_unknown(std::string_view name) const {
    std::vector<std::string> known;
    for (const auto& [key, symbol] : symbols_.by_name) known.push_back(key);
    fail("unknown name " + in_quotes(name), suggestion(folded(name), known));
  }

  Text value_of(const Symbol& symbol) {
    const Statement& declared = *symbol.statement;
    if (declared.kind == Kind::function || declared.kind == Kind::table)
      fail(in_quotes(declared.name) + " needs its arguments");
    if (const auto bound = context_.bound.find(folded(declared.name)); bound != context_.bound.end())
      return bound->second;
    if (in_index_ && declared.kind == Kind::number) return number(parse_number(declared.text).value_or(0));
    context_.read.insert(&symbol);
    return {symbol.name};
  }

  Text named(std::string_view name) {
    const std::string key = folded(name);
    if (const auto bound = context_.bound.find(key); bound != context_.bound.end()) return bound->second;
    if (const Symbol* symbol = symbols_.find(key)) return value_of(*symbol);
    if (key == "t") return symbols_.time;
    if (key == "pi") return {"pi"};
    refuse_unknown(name);
  }

  std::vector<Text> arguments(std::string_view name, std::size_t count) {
    std::vector<Text> list;
    expect("(");
    do list.push_back(sum());
    while (accept(","));
    expect(")");
    if (list.size() != count)
      fail(fmt::format("{} takes {} argument{}, not {},", name, count, count > 1 ? "s" : "", list.size()));
    return list;
  }

  Text called(const std::string& name) {
    if (const Symbol* symbol = symbols_.find(name)) {
      const Statement& declared = *symbol->statement;
      if (declared.kind == Kind::function || declared.kind == Kind::table) {
        context_.read.insert(symbol);
        return call(symbol->name, arguments(symbol->name, std::max<std::size_t>(declared.arguments.size(), 1)));
      }
    }
    if (name == "if") return choice();
    if (name == "sum") return series();
    if (name == "shift") return shifted();
    for (const Builtin& builtin : kBuiltins) {
      if (builtin.name != name) continue;
      const Text result = call(builtin.ours, arguments(name, builtin.arguments));
      return name == "erfc" ? binary(number(1), "-", result) : result;
    }
    for (const auto& [refused, what] : kRefused)
      if (refused == name) fail(fmt::format("{} ('{}') are not supported,", what, name));
    if (symbols_.find(name) != nullptr) fail(in_quotes(name) + " is not a function");
    refuse_unknown(name);
  }

  Text choice() {
    const Text condition = truth(bracketed());
    expect("then");
    const Text yes = bracketed();
    expect("else");
    return call("if", {condition, yes, bracketed()});
  }

  /// The integer part of a formula that has to be known now, since it decides which terms there are.
  double index() {
    const bool outer = std::exchange(in_index_, true);
    const Text text = sum();
    in_index_ = outer;
    try {
      const double value = std::trunc(constant(formula_entry("index", text.words, "")));
      if (std::abs(value) <= kMaxIndex) return value;
    } catch (const InputError&) {
      fail("'sum' and 'shift' are supported only with fixed indices, not " + in_quotes(text.words) + ",",
           "; a name that is declared by 'number' will do");
    }
    fail("an index is out of range");
  }

  Text series() {
    if (index_) fail("a sum stands inside another");
    expect("(");
    const double first = index();
    expect(",");
    const double last = index();
    expect(")");
    expect("of");
    const std::pair start(token_, rest_);
    index_ = first;
    Text total = bracketed();
    for (auto step = 1L; step <= std::lround(last - first); ++step) {
      std::tie(token_, rest_) = start;
      index_ = first + static_cast<double>(step);
      total = binary(std::move(total), "+", bracketed());
    }
    index_.reset();
    return last < first ? number(0) : total;
  }

  /// shift(u, k) is the k-th name that was declared after u.
  Text shifted() {
    expect("(");
    const Symbol* base = symbols_.find(token_);
    if (base == nullptr) refuse_unknown(token_);
    advance();
    expect(",");
    const double place = static_cast<double>(base->place) + index();
    expect(")");
    const std::vector<const Symbol*>& list = symbols_.by_kind.at(base->statement->kind);
    if (place < 0 || place >= static_cast<double>(list.size()))
      fail("'shift' leaves the names of the same kind as " + in_quotes(base->name));
    return value_of(*list[static_cast<std::size_t>(place)]);
  }

  std::string_view formula_, rest_, token_;
  Symbols& symbols_;
  Context& context_;
  Draft& draft_;
  std::optional<double> index_;  ///< i', inside a sum
  bool in_index_ = false;
  int depth_ = 0;
};

}  // namespace

const Symbol* Symbols::find(std::string_view name) const {
  const auto found = by_name.find(folded(name));
  return found == by_name.end() ? nullptr : &found->second;
}

Text translate(std::string_view formula, Symbols& symbols, Context& context, Draft& draft) {
  return Translator(formula, symbols, context, draft).translate();
}

}  // namespace regimap::foreign::xppaut
