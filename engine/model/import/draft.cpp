#include "engine/model/import/draft.hpp"

#include <fmt/core.h>
#include <spdlog/spdlog.h>

#include <algorithm>
#include <charconv>

#include "engine/formula/functions.hpp"
#include "engine/model/reader.hpp"
#include "engine/text/decode.hpp"
#include "engine/text/spelling.hpp"

namespace regimap::foreign {
namespace {

constexpr std::size_t kMaxRemarkLength = 300;
constexpr std::size_t kMaxWarnings = 20;
constexpr std::size_t kRoomForSuffix = 10;

std::string toml_string(std::string_view text) {
  std::string result = "\"";
  for (const char c : printable(text, text.size())) result.append(c == '"' || c == '\\' ? "\\" : "").append(1, c);
  return result + "\"";
}

std::string key_of(const Item& item) {
  return is_name(item.key) && is_ascii(item.key) ? item.key : toml_string(item.key);
}

std::string value_of(const Item& item) {
  return parse_number(item.value.words) ? item.value.words : toml_string(item.value.words);
}

/// The text of a draft, with the line of the source behind each of its own.
class Writer {
 public:
  explicit Writer(const Draft& draft) {
    for (const std::string& note : draft.notes) add("# " + printable(note, kMaxRemarkLength));
    if (!draft.title.empty()) add("title = " + toml_string(printable(draft.title, kMaxRemarkLength)));
    add_names("species", draft.species);
    add_names("angles", draft.angles);
    add_table("parameters", draft.parameters);
    add_table("states", draft.states);
    for (const DataTable& table : draft.tables) add_data(table);
    add_table("definitions", draft.definitions);
    add_table("equations", draft.equations);
    for (const DraftTransition& transition : draft.transitions) add_transition(transition);
    add_table("observables", draft.observables);
    if (!draft.labels.empty()) add_heading("[labels]");
    for (const Item& label : draft.labels) add(key_of(label) + " = " + toml_string(label.value.words), label.line);
  }

  std::string text;
  std::vector<int> sources;

 private:
  void add(const std::string& line, int source = 0) {
    text.append(line).append("\n");
    sources.push_back(source);
  }

  void add_heading(const std::string& heading, int source = 0) {
    add("");
    add(heading, source);
  }

  void add_names(const std::string& key, std::vector<std::string> names) {
    for (std::string& name : names) name = toml_string(name);
    if (!names.empty()) add(key + " = [" + joined(names) + "]");
  }

  void add_table(const std::string& name, const std::vector<Item>& items) {
    if (!items.empty()) add_heading("[" + name + "]");
    for (const Item& item : items) {
      const std::string remark = item.remark.empty() ? "" : "  # " + printable(item.remark, kMaxRemarkLength);
      add(key_of(item) + " = " + value_of(item) + remark, item.line);
    }
  }

  void add_data(const DataTable& table) {
    add_heading("[data." + table.name + "]");
    for (const auto& [key, values] : {std::pair{"x", &table.x}, {"y", &table.y}}) {
      std::vector<std::string> numbers;
      for (const double value : *values) numbers.push_back(number(value).words);
      add(fmt::format("{} = [{}]", key, joined(numbers)));
    }
    add("interpolation = \"step\"");
  }

  void add_transition(const DraftTransition& transition) {
    add_heading("[[transitions]]", transition.line);
    if (!transition.name.empty()) add("name = " + toml_string(transition.name), transition.line);
    add("when = " + toml_string(transition.when.words), transition.line);
    if (!transition.at_start) add("at_start = false", transition.line);
    std::vector<std::string> resets;
    for (const Item& reset : transition.resets) resets.push_back(key_of(reset) + " = " + value_of(reset));
    if (!resets.empty()) add("reset = { " + joined(resets) + " }", transition.line);
  }
};

bool is_reserved(const std::string& name) {
  const std::string key = folded(name);
  return name == "t" || name == "pi" || name == "and" || name == "or" || name == "not" || key == "preserve" ||
         key == "require" || key == "forcing_period";
}

/// `wanted` with "_" for each run of characters that a name cannot have.
std::string legal_name(std::string_view wanted) {
  const std::string plain = plain_spelling(wanted);
  std::string name;
  for (std::string_view rest = plain; !rest.empty() && name.size() < kMaxNameLength - kRoomForSuffix;) {
    std::string character;
    append_character(character, take_character(rest));
    if (is_name("_" + character)) {
      name += character;
    } else if (!name.ends_with('_') && !rest.empty()) {
      name += '_';
    }
  }
  return is_name(name) ? name : "_" + name;
}

}  // namespace

void Draft::warn(int line, const std::string& doubt) {
  const std::string note = fmt::format("Line {}: {}.", line, doubt);
  if (notes.size() > kMaxWarnings || std::count(notes.begin(), notes.end(), note) > 0) return;
  spdlog::warn("{}:{}: {}", file, line, doubt);
  notes.push_back(note);
}

std::string Draft::text() const { return Writer(*this).text; }

Model Draft::model() const {
  const Writer written(*this);
  if (written.text.size() > kMaxFileBytes)
    throw InputError({file}, fmt::format("the model comes to more than the limit of {} MiB", kMaxFileBytes >> 20));
  try {
    return parse_model(written.text, "", [](const Entry& entry) -> std::string { entry.fail("no file may be read"); });
  } catch (const InputError& error) {
    // With no file's name, the message starts ":LINE: " or ": ".
    const std::string_view message = error.what();
    std::size_t line = 0;
    std::from_chars(message.data() + 1, message.data() + message.size(), line);
    const int source = line > 0 && line <= written.sources.size() ? written.sources[line - 1] : 0;
    throw InputError({file, source}, std::string(message.substr(message.find(' ') + 1)));
  }
}

std::string Names::claim(std::string_view wanted) {
  const std::string stem = legal_name(wanted);
  std::string name = is_reserved(stem) ? stem + "_" : stem;
  for (std::size_t count = taken_.contains(stem + "_2") ? taken_.size() : 2; !taken_.insert(name).second; ++count)
    name = fmt::format("{}_{}", stem, count);
  return name;
}

std::string Names::claim_function(std::string_view wanted) {
  const std::string name = legal_name(wanted);
  const auto same = [&](const Function& function) { return function.name == name; };
  return claim(std::any_of(functions().begin(), functions().end(), same) ? name + "_" : name);
}

}  // namespace regimap::foreign
