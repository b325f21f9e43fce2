// JSON for --json: each function returns the text of one value.
#pragma once

#include <complex>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace regimap::json {

/// The shortest text that reads back exactly; `null` if not finite, since JSON has no NaN.
std::string number(double value);
std::string string(std::string_view text);

/// Keys, and the JSON text of their values.
using Members = std::vector<std::pair<std::string, std::string>>;

/// On one line; or, given the `indent` of the line on which it starts, with a line for each member.
std::string object(const Members& members, int indent = -1);
std::string array(const std::vector<std::string>& values, int indent = -1);
/// As a list of pairs: the real part, then the imaginary part.
std::string complex_numbers(const std::vector<std::complex<double>>& values);

}  // namespace regimap::json
