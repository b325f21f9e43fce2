// Text for pictures. It holds Pango markup, and can only be made in ways that escape what users wrote.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace regimap::plot {

class Label {
 public:
  Label() = default;

  /// Text as it stands, cut short if it is very long.
  static Label plain(std::string_view text);
  /// Text in which a name between dollar signs is a symbol.
  static Label marked(std::string_view text);
  /// A name as a paper would print it: lambda as the Greek letter, x1 and y_star with subscripts.
  static Label symbol(std::string_view name);
  /// A formula, with its names as symbols.
  static Label formula(std::string_view text);
  /// A dataset's name: "final x" for final_x.
  static Label field(std::string_view name);
  /// A label such as pseudo_equilibrium, in words.
  static Label words(std::string_view name);
  /// With a true minus sign, and a power of ten if it is far from 1.
  static Label number(double value, int digits = 4);
  static Label power_of_ten(int exponent);

  const std::string& markup() const { return markup_; }
  /// Its words.
  std::vector<Label> split() const;
  bool empty() const { return markup_.empty(); }
  bool operator==(const Label&) const = default;

  Label operator+(const Label& other) const { return Label(markup_ + other.markup_); }
  Label operator+(std::string_view text) const { return *this + plain(text); }
  /// Appends `item` to a list.
  void list(const Label& item, std::string_view separator = ", ") {
    *this = (empty() ? *this : *this + separator) + item;
  }

 private:
  explicit Label(std::string markup) : markup_(std::move(markup)) {}

  std::string markup_;
};

}  // namespace regimap::plot
