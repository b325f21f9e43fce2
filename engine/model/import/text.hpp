// Formulas in the language of model files, as text that knows when it needs brackets. Unlike a graph, text keeps the
// order and the names that the author chose.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace regimap::foreign {

struct Text {
  /// How tightly it binds, as in the parser.
  enum Level : std::uint8_t { kOr, kAnd, kNot, kComparison, kSum, kProduct, kSign, kPower, kOperand };

  std::string words;
  Level level = kOperand;

  /// Whether it is a comparison or is made of them.
  bool is_condition() const { return level <= kComparison; }
};

/// `value` is finite.
Text number(double value);
/// `sign` is one of the language's operators, with "and" and "or" as words.
Text binary(Text left, std::string_view sign, const Text& right);
Text negative(const Text& operand);
Text denial(const Text& operand);
Text call(std::string_view function, const std::vector<Text>& arguments);
/// `operand` as a condition: a number is true unless it is zero.
Text truth(const Text& operand);

/// Thrown by all of these for a formula that no model file could hold, as when each reset of a list doubles the last.
struct TooLong {};

}  // namespace regimap::foreign
