#include "engine/text/document.hpp"

#include <fmt/core.h>
#include <spdlog/spdlog.h>
#include <toml++/toml.h>

#include <algorithm>
#include <set>

#include "engine/text/mend_toml.hpp"
#include "engine/text/spelling.hpp"

namespace regimap {
namespace {

using Kind = Entry::Kind;

/// The formats nest five deep at most.
constexpr int kMaxNesting = 16;

void copy_node(const toml::node& node, Entry& entry, int depth);

void add_item(const toml::node& node, std::string key, Entry& parent, int depth) {
  Entry& item = parent.items.emplace_back();
  item.key = std::move(key);
  item.file = parent.file;
  item.line = node.source().begin.line > 0 ? static_cast<int>(node.source().begin.line) : parent.line;
  copy_node(node, item, depth + 1);
}

void copy_table(const toml::table& table, Entry& entry, int depth) {
  std::vector<const toml::key*> keys;
  for (const auto& item : table) keys.push_back(&item.first);
  // toml++ sorts keys by name.
  std::sort(keys.begin(), keys.end(), [](auto a, auto b) { return a->source().begin < b->source().begin; });
  std::set<std::string> seen;
  for (const toml::key* key : keys) {
    add_item(*table.get(key->str()), plain_spelling(key->str()), entry, depth);
    const Entry& item = entry.items.back();
    if (!seen.insert(item.key).second) item.fail(in_quotes(item.key) + " is given twice, in two spellings");
  }
}

void copy_node(const toml::node& node, Entry& entry, int depth) {
  if (depth > kMaxNesting) entry.fail(fmt::format("tables and lists nest deeper than the limit of {}", kMaxNesting));
  if (const auto* table = node.as_table()) {
    entry.kind = Kind::table;
    copy_table(*table, entry, depth);
  } else if (const auto* list = node.as_array()) {
    entry.kind = Kind::list;
    for (const toml::node& item : *list) add_item(item, entry.key.substr(0, kMaxNameLength), entry, depth);
  } else if (const auto* text = node.as_string()) {
    entry.text = text->get();
  } else if (const auto* flag = node.as_boolean()) {
    entry.kind = Kind::boolean;
    entry.text = flag->get() ? "true" : "false";
  } else if (node.is_number()) {
    entry.kind = Kind::number;
    entry.text = node.is_integer() ? fmt::format("{}", node.as_integer()->get())
                                   : fmt::format("{}", node.as_floating_point()->get());
  } else {
    entry.kind = Kind::date;
  }
}

std::string_view line_of(std::string_view text, int line) {
  for (; line > 1 && text.find('\n') != std::string_view::npos; --line) text.remove_prefix(text.find('\n') + 1);
  return text.substr(0, text.find('\n'));
}

/// The usual slips behind a syntax error on `line`, in the user's terms.
std::string advice(std::string_view line, std::string_view fault) {
  constexpr auto kNone = std::string_view::npos;
  line = line.substr(0, line.find('#'));
  if (line.find("\uFFFD") != kNone) return "; the file is in a legacy code page: save it as UTF-8";
  if (fault.find("escape") != kNone) return "; write / for \\ in a path";
  if (fault.find("redefine") != kNone) return "; the name is given twice";
  if (line.starts_with("```")) return "; remove the lines that fence the text in Markdown";
  if (line.find('=') == kNone) return {};
  std::string value(trimmed(line.substr(line.find('=') + 1)));
  if (value.empty() || value.find_first_of("\"'[{") != kNone) return {};
  std::replace(value.begin(), value.end(), ',', '.');
  if (line.find(',') != kNone && parse_number(plain_spelling(value)))
    return "; write numbers with a decimal point, and no comma";
  return "; formulas and names go in double quotes";
}

[[noreturn]] void refuse_kind(const Entry& entry, std::string_view wanted) {
  constexpr std::string_view kKinds[] = {"a string", "a number", "true or false", "a date", "a list", "a table"};
  entry.fail(
      fmt::format("{} must be {}, not {}", in_quotes(entry.key), wanted, kKinds[static_cast<std::size_t>(entry.kind)]));
}

}  // namespace

const std::string& Entry::string() const {
  if (kind != Kind::text) refuse_kind(*this, "a string in quotes");
  return text;
}

bool Entry::boolean() const {
  const std::string word = folded(text);
  if (word == "true" || word == "yes" || word == "on" || word == "1") return true;
  if (word == "false" || word == "no" || word == "off" || word == "0") return false;
  fail(in_quotes(key) + " must be true or false");
}

const std::vector<Entry>& Entry::table() const {
  if (kind != Kind::table) refuse_kind(*this, "a table");
  return items;
}

std::span<const Entry> Entry::list() const { return kind == Kind::list ? std::span(items) : std::span(this, 1); }

std::string Entry::name() const {
  std::string plain = plain_spelling(string());
  if (!is_name(plain)) fail(not_a_name(plain));
  return plain;
}

std::string Entry::label(std::size_t max_length) const {
  if (string().find("\uFFFD") != std::string::npos)
    spdlog::warn("{}:{}: some characters of {} are lost{}", *file, line, in_quotes(key), suggestion("\uFFFD", {}));
  return printable(trimmed(text), max_length);
}

std::size_t Entry::keyword(const std::vector<std::string>& keywords) const {
  const auto found = std::find(keywords.begin(), keywords.end(), folded(plain_spelling(string())));
  if (found == keywords.end())
    fail(fmt::format("unknown {} {}{}", folded(key), in_quotes(text), suggestion(text, keywords)));
  return static_cast<std::size_t>(found - keywords.begin());
}

Entry parse_document(std::string_view text, const std::string& file) {
  Entry root;
  root.file = std::make_shared<const std::string>(file);
  try {
    copy_node(toml::parse(mend_toml(text, file)), root, 0);
  } catch (const toml::parse_error& error) {
    const auto line = static_cast<int>(error.source().begin.line);
    const std::string_view written = trimmed(line_of(text, line));
    std::string_view fault = error.description();
    if (fault.starts_with("Error while parsing") && fault.find(": ") != std::string_view::npos)
      fault.remove_prefix(fault.find(": ") + 2);
    throw InputError({file, line}, fmt::format("syntax error in {}: {}{}", in_quotes(written), printable(fault, 200),
                                               advice(written, fault)));
  }
  return root;
}

Section::Section(const Entry& table, std::string title, const std::vector<std::string>& keys)
    : table_(table), title_(std::move(title)) {
  for (const Entry& entry : table.table()) {
    const std::string key = folded(entry.key);
    if (std::find(keys.begin(), keys.end(), key) == keys.end())
      entry.fail(fmt::format("unknown key {} in {}{}", in_quotes(entry.key), title_, suggestion(key, keys)));
    if (find(key) != &entry)
      entry.fail(fmt::format("{} is given twice in {}, in two spellings", in_quotes(key), title_));
  }
}

const Entry* Section::find_key(const Entry& table, std::string_view key) {
  for (const Entry& entry : table.items)
    if (folded(entry.key) == key) return &entry;
  return nullptr;
}

const Entry& Section::require(std::string_view key) const {
  const Entry* entry = find(key);
  if (entry == nullptr) table_.fail(fmt::format("{} needs '{}'", title_, key));
  return *entry;
}

std::span<const Entry> Section::table(std::string_view key) const {
  const Entry* entry = find(key);
  return entry == nullptr ? std::span<const Entry>() : entry->table();
}

std::span<const Entry> Section::list(std::string_view key) const {
  const Entry* entry = find(key);
  return entry == nullptr ? std::span<const Entry>() : entry->list();
}

}  // namespace regimap
