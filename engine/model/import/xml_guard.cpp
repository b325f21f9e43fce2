#include "engine/model/import/xml_guard.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <vector>

#include "engine/error.hpp"

namespace regimap::foreign {
namespace {

constexpr auto kNone = std::string_view::npos;

/// libSBML turns a sum of n terms into a tree that is n deep, so an element's elder siblings count towards its depth.
constexpr std::size_t kMaxNesting = 250, kMaxDepthWithSiblings = 20000;

/// Where the markup that starts at `open` ends.
std::size_t end_of_markup(std::string_view text, std::size_t open) {
  using Marks = std::pair<std::string_view, std::string_view>;
  for (const auto& [start, end] : {Marks{"<!--", "-->"}, Marks{"<![CDATA[", "]]>"}, Marks{"<?", "?>"}})
    if (text.substr(open).starts_with(start)) return text.find(end, open + start.size());
  std::size_t at = text.find_first_of("\"'>", open);
  while (at != kNone && text[at] != '>') {
    at = text.find(text[at], at + 1);
    at = at == kNone ? at : text.find_first_of("\"'>", at + 1);
  }
  return at;
}

void check_markup(std::string_view text, const std::string& file) {
  const auto fail = [&](std::size_t at, const std::string& cause) {
    throw InputError({file, 1 + static_cast<int>(std::count(text.data(), text.data() + at, '\n'))}, cause);
  };
  // Even in what looks like a comment here, which a parser might see otherwise.
  if (const std::size_t at = text.find("<!DOCTYPE"); at != kNone)
    fail(at, "a document type ('<!DOCTYPE') is not allowed: SBML has none, and its entities could name other files");
  // For each open element, the depth of its latest child.
  std::vector<std::size_t> depths{0};
  for (std::size_t open = text.find('<'), close = 0; open != kNone; open = text.find('<', close)) {
    close = end_of_markup(text, open);
    if (close == kNone) return;
    if (text[open + 1] == '!' || text[open + 1] == '?') continue;
    if (text[open + 1] != '/') depths.push_back(++depths.back());
    if (depths.size() > kMaxNesting) fail(open, fmt::format("elements nest deeper than the limit of {}", kMaxNesting));
    if (depths.back() > kMaxDepthWithSiblings)
      fail(open, fmt::format("a list is longer than the limit of {} elements", kMaxDepthWithSiblings));
    if ((text[open + 1] == '/' || text[close - 1] == '/') && depths.size() > 1) depths.pop_back();
  }
}

}  // namespace

std::string guarded_xml(std::string_view text, const std::string& file) {
  check_markup(text, file);
  std::string result = R"(<?xml version="1.0" encoding="UTF-8"?>)";
  const std::size_t start = std::min(text.find_first_not_of(" \t\n"), text.size());
  if (const std::size_t end = text.find("?>"); text.substr(start).starts_with("<?xml") && end != kNone) {
    result.append(static_cast<std::size_t>(std::count(text.data(), text.data() + end, '\n')), '\n');
    text.remove_prefix(end + 2);
  }
  return result.append(text);
}

}  // namespace regimap::foreign
