#include "engine/model/import/text.hpp"

#include <fmt/core.h>

namespace regimap::foreign {
namespace {

constexpr std::size_t kMaxFormulaBytes = std::size_t{1} << 20;

Text checked(Text text) {
  if (text.words.size() > kMaxFormulaBytes) throw TooLong{};
  return text;
}

std::string at_least(Text::Level level, Text text) {
  return text.level < level ? "(" + text.words + ")" : std::move(text.words);
}

Text::Level level_of(std::string_view sign) {
  if (sign == "or") return Text::kOr;
  if (sign == "and") return Text::kAnd;
  if (sign == "+" || sign == "-") return Text::kSum;
  if (sign == "*" || sign == "/") return Text::kProduct;
  return sign == "^" ? Text::kPower : Text::kComparison;
}

}  // namespace

Text number(double value) {
  return {fmt::format("{}", value == 0 ? 0 : value), value < 0 ? Text::kSign : Text::kOperand};
}

Text binary(Text left, std::string_view sign, const Text& right) {
  const Text::Level level = level_of(sign);
  const auto tighter = static_cast<Text::Level>(level + 1);
  // Comparisons chain, and powers group to the right.
  const bool groups_left = level != Text::kComparison && level != Text::kPower;
  // A lone e before ^ would be taken for a slip for Euler's number.
  std::string words =
      sign == "^" && left.words == "e" ? "(e)" : at_least(groups_left ? level : tighter, std::move(left));
  const std::string_view space = level <= Text::kSum ? " " : "";
  const bool bracket_sign = right.words.starts_with('-') && level >= Text::kSum;
  words.append(space).append(sign).append(space).append(at_least(bracket_sign ? Text::kOperand : tighter, right));
  return checked({std::move(words), level});
}

Text negative(const Text& operand) {
  // -a*b is the same number whichever goes first.
  const bool product = operand.level == Text::kProduct && !operand.words.starts_with('-');
  return checked(
      {"-" + at_least(product ? Text::kProduct : Text::kPower, operand), product ? Text::kProduct : Text::kSign});
}

Text denial(const Text& operand) { return checked({"not " + at_least(Text::kOperand, operand), Text::kNot}); }

Text call(std::string_view function, const std::vector<Text>& arguments) {
  Text text{std::string(function) + "("};
  for (const Text& argument : arguments) {
    text.words.append(&argument == arguments.data() ? "" : ", ").append(argument.words);
    text = checked(std::move(text));
  }
  text.words += ")";
  return text;
}

Text truth(const Text& operand) { return operand.is_condition() ? operand : binary(operand, "!=", number(0)); }

}  // namespace regimap::foreign
