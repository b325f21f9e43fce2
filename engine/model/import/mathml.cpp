#include "engine/model/import/mathml.hpp"

#include <span>

namespace regimap::foreign::sbml {
namespace {

using Pair = std::pair<std::string_view, std::string_view>;

/// As SBML Level 3 fixes it.
constexpr double kAvogadro = 6.02214179e23;

// clang-format off
constexpr Pair kFunctions[] = {
    {"abs", "abs"}, {"exp", "exp"}, {"ln", "log"}, {"log", "log10"}, {"root", "sqrt"}, {"floor", "floor"},
    {"ceiling", "ceil"}, {"sin", "sin"}, {"cos", "cos"}, {"tan", "tan"}, {"sinh", "sinh"}, {"cosh", "cosh"},
    {"tanh", "tanh"}, {"arcsin", "asin"}, {"arccos", "acos"}, {"arctan", "atan"}, {"arcsinh", "asinh"},
    {"arccosh", "acosh"}, {"arctanh", "atanh"}};
constexpr Pair kReciprocals[] = {
    {"sec", "cos"}, {"csc", "sin"}, {"cot", "tan"}, {"sech", "cosh"}, {"csch", "sinh"}, {"coth", "tanh"}};
constexpr Pair kOfReciprocals[] = {
    {"arcsec", "acos"}, {"arccsc", "asin"}, {"arccot", "atan"}, {"arcsech", "acosh"}, {"arccsch", "asinh"},
    {"arccoth", "atanh"}};
constexpr Pair kComparisons[] = {{"lt", "<"}, {"leq", "<="}, {"gt", ">"}, {"geq", ">="}, {"eq", "=="}, {"neq", "!="}};
// clang-format on

std::optional<std::string_view> look_up(std::span<const Pair> list, std::string_view name) {
  for (const auto& [theirs, ours] : list)
    if (theirs == name) return ours;
  return {};
}

Text chain(std::vector<Text> operands, std::string_view sign, double neutral) {
  if (operands.empty()) return number(neutral);
  Text result = std::move(operands[0]);
  for (const Text& operand : std::span(operands).subspan(1)) result = binary(std::move(result), sign, operand);
  return result;
}

/// The operands are value, condition, value, condition and so on, then perhaps a last value. SBML leaves the result
/// undefined where no condition holds; it is zero here.
Text piecewise(const std::vector<Text>& operands) {
  Text result = operands.size() % 2 == 1 ? operands.back() : number(0);
  for (std::size_t piece = operands.size() / 2; piece-- > 0;)
    result = call("if", {operands[2 * piece + 1], operands[2 * piece], result});
  return result;
}

/// Rounded towards zero.
Text quotient(const Text& a, const Text& b) {
  const Text ratio = binary(a, "/", b);
  return call("if", {binary(ratio, "<", number(0)), call("ceil", {ratio}), call("floor", {ratio})});
}

std::optional<Text> constant(std::string_view name) {
  if (name == "pi") return Text{"pi"};
  if (name == "exponentiale") return call("exp", {number(1)});
  if (name == "avogadro") return number(kAvogadro);
  if (name == "true" || name == "false") return number(name == "true" ? 1 : 0);
  return {};
}

std::optional<Text> of_one(std::string_view name, const Text& a) {
  if (name == "minus") return negative(a);
  if (name == "not") return denial(a);
  if (name == "min" || name == "max") return a;
  if (const auto ours = look_up(kFunctions, name)) return call(*ours, {a});
  if (const auto ours = look_up(kReciprocals, name)) return binary(number(1), "/", call(*ours, {a}));
  if (const auto ours = look_up(kOfReciprocals, name)) return call(*ours, {binary(number(1), "/", a)});
  return {};
}

std::optional<Text> of_two(std::string_view name, const Text& a, const Text& b) {
  if (name == "minus") return binary(a, "-", b);
  if (name == "divide") return binary(a, "/", b);
  if (name == "power") return a.words == "exp(1)" ? call("exp", {b}) : binary(a, "^", b);
  if (name == "root") return a.words == "2" ? call("sqrt", {b}) : binary(b, "^", binary(number(1), "/", a));
  if (name == "log") return a.words == "10" ? call("log10", {b}) : binary(call("log", {b}), "/", call("log", {a}));
  if (name == "quotient") return quotient(a, b);
  if (name == "rem") return binary(a, "-", binary(b, "*", quotient(a, b)));
  if (name == "implies") return binary(denial(a), "or", b);
  return {};
}

}  // namespace

std::optional<Text> apply_builtin(std::string_view name, std::vector<Text> operands) {
  if (name == "plus") return chain(std::move(operands), "+", 0);
  if (name == "times") return chain(std::move(operands), "*", 1);
  if (name == "piecewise") return piecewise(operands);
  if (name == "and" || name == "or" || name == "xor") {
    if (name == "xor" || operands.size() == 1)
      for (Text& operand : operands) operand = truth(operand);
    return chain(std::move(operands), name == "xor" ? "!=" : name, name == "and" ? 1 : 0);
  }
  if (const auto sign = look_up(kComparisons, name)) {
    std::vector<Text> links;
    for (std::size_t at = 1; at < operands.size(); ++at) links.push_back(binary(operands[at - 1], *sign, operands[at]));
    return chain(std::move(links), "and", 1);
  }
  if (operands.empty()) return constant(name);
  if (operands.size() == 1) return of_one(name, operands[0]);
  if (name == "min" || name == "max") return call(name, operands);
  return operands.size() == 2 ? of_two(name, operands[0], operands[1]) : std::nullopt;
}

}  // namespace regimap::foreign::sbml
