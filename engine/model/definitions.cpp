#include "engine/model/definitions.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "engine/model/variables.hpp"
#include "engine/text/spelling.hpp"

namespace regimap {
namespace {

constexpr std::size_t kMaxArguments = 100;

/// The key of a definition, taken apart.
struct Signature {
  std::string name;
  std::vector<std::string> arguments;

  bool has_argument(const std::string& word) const { return std::count(arguments.begin(), arguments.end(), word) > 0; }
};

Signature signature_of(const Entry& entry) {
  if (!defines_function(entry)) return {entry.key, {}};
  const std::string_view key = entry.key;
  if (!key.ends_with(')')) entry.fail(in_quotes(key) + " is not a function such as \"holling(u, h)\": ')' must end it");
  const std::size_t open = key.find('(');
  Signature signature{std::string(trimmed(key.substr(0, open))), {}};
  check_new_name(signature.name, entry);
  const std::string_view list = key.substr(open + 1, key.size() - open - 2);
  if (trimmed(list).empty())
    entry.fail(fmt::format("{} has no arguments; write {} without parentheses", in_quotes(key), signature.name));
  for (std::size_t from = 0, end = 0; from <= list.size(); from = end + 1) {
    end = std::min(list.find(',', from), list.size());
    std::string argument(trimmed(list.substr(from, end - from)));
    if (argument != "t") check_new_name(argument, entry);
    if (signature.has_argument(argument))
      entry.fail(in_quotes(key) + " has two arguments called " + in_quotes(argument));
    if (signature.arguments.size() == kMaxArguments)
      entry.fail(fmt::format("{} has more than the limit of {} arguments", in_quotes(signature.name), kMaxArguments));
    signature.arguments.push_back(std::move(argument));
  }
  return signature;
}

using Places = std::map<std::string, std::size_t>;

/// The places of the definitions that `entry` reads or calls.
std::vector<std::size_t> needs_of(const Entry& entry, const Signature& own, const Places& values,
                                  const Places& functions) {
  std::vector<std::size_t> needs;
  for (const std::string& name : mentioned_names(entry))
    if (values.contains(name) && !own.has_argument(name)) needs.push_back(values.at(name));
  for (const std::string& name : called_names(entry)) {
    if (!functions.contains(name)) continue;
    if (name == own.name) entry.fail("the function " + in_quotes(name) + " calls itself, which is circular");
    needs.push_back(functions.at(name));
  }
  return needs;
}

}  // namespace

bool defines_function(const Entry& entry) { return entry.key.find('(') != std::string::npos; }

void read_definitions(std::span<const Entry> entries, Scope& scope, Model& model) {
  std::vector<Signature> signatures;
  std::vector<Variable> definitions;
  Places values, functions;
  for (const Entry& entry : entries) {
    const std::string& name = signatures.emplace_back(signature_of(entry)).name;
    if (!defines_function(entry)) {
      values.emplace(name, definitions.size());
    } else if (scope.names.contains(name) || scope.functions.contains(name) ||
               !functions.emplace(name, definitions.size()).second) {
      entry.fail(in_quotes(name) + " is declared twice; a function needs a name of its own");
    }
    definitions.push_back({name, {}, entry.origin()});
  }
  std::vector<std::vector<std::size_t>> needs;
  needs.reserve(entries.size());
  for (std::size_t at = 0; at < entries.size(); ++at)
    needs.push_back(needs_of(entries[at], signatures[at], values, functions));
  for (const std::size_t at : dependency_order(definitions, needs)) {
    const auto& [name, arguments] = signatures[at];
    if (arguments.empty()) {
      scope.names[name] = model.definitions[name] = scope.formula(entries[at]);
    } else {
      const DefinedFunction function = scope.function(entries[at], arguments);
      scope.functions[name] = model.functions[name] = function;
    }
  }
}

}  // namespace regimap
