#include "sweeps/reports/json.hpp"

#include <fmt/core.h>

#include <cmath>

#include "engine/text/spelling.hpp"

namespace regimap::json {
namespace {

std::string enclosed(char open, const std::vector<std::string>& items, char close, int indent) {
  if (indent < 0 || items.empty()) return open + joined(items) + close;
  const std::string line = "\n" + std::string(indent, ' ');
  return open + line + "  " + joined(items, "," + line + "  ") + line + close;
}

}  // namespace

std::string number(double value) { return std::isfinite(value) ? fmt::format("{}", value) : "null"; }

std::string string(std::string_view text) {
  std::string quoted = "\"";
  for (const char c : text) {
    if (static_cast<unsigned char>(c) < ' ') {
      quoted += fmt::format("\\u{:04x}", static_cast<int>(c));
    } else {
      quoted.append(c == '"' || c == '\\' ? 1 : 0, '\\').push_back(c);
    }
  }
  return quoted + '"';
}

std::string object(const Members& members, int indent) {
  std::vector<std::string> items;
  items.reserve(members.size());
  for (const auto& [key, value] : members) items.push_back(string(key) + ": " + value);
  return enclosed('{', items, '}', indent);
}

std::string array(const std::vector<std::string>& values, int indent) { return enclosed('[', values, ']', indent); }

std::string complex_numbers(const std::vector<std::complex<double>>& values) {
  std::vector<std::string> pairs;
  pairs.reserve(values.size());
  for (const std::complex<double> z : values) pairs.push_back(array({number(z.real()), number(z.imag())}));
  return array(pairs);
}

}  // namespace regimap::json
