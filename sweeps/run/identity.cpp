#include "sweeps/run/identity.hpp"

#include <fmt/core.h>
#include <sys/stat.h>

#include <algorithm>

#include "engine/text/spelling.hpp"
#include "engine/text/totals.hpp"
#include "sweeps/results/disk.hpp"
#include "sweeps/results/result_reader.hpp"

namespace regimap {
namespace {

constexpr std::size_t kChangesShown = 5, kWidthShown = 100;

struct Line {
  std::size_t number = 0;
  std::string_view text;
  std::string meaning;

  bool operator==(const Line& other) const { return meaning == other.meaning; }
};

/// A line of TOML without its comment and its spacing.
std::string meaning_of(std::string_view line) {
  std::string meaning;
  char quote = 0;
  for (const char letter : line) {
    if (quote == 0 && letter == '#') break;
    if (letter == '"' || letter == '\'') quote = quote == 0 ? letter : quote == letter ? '\0' : quote;
    if (quote != 0 || (letter != ' ' && letter != '\t')) meaning += letter;
  }
  return meaning;
}

std::vector<Line> lines_that_matter(std::string_view text, bool toml) {
  std::vector<Line> lines;
  bool in_labels = false;
  for (std::size_t number = 1; !text.empty(); ++number) {
    std::string_view line = text.substr(0, text.find('\n'));
    text.remove_prefix(std::min(line.size() + 1, text.size()));
    if (line.ends_with('\r')) line.remove_suffix(1);
    std::string meaning = toml ? meaning_of(line) : std::string(line);
    // Labels change no cell, so rewording them must not cost a run.
    if (toml && meaning.starts_with('[') && meaning.ends_with(']')) in_labels = folded(meaning) == "[labels]";
    if (!meaning.empty() && !in_labels) lines.push_back({number, line, std::move(meaning)});
  }
  return lines;
}

std::string shown(const Line& line) {
  return fmt::format("`{}{}`", line.text.substr(0, kWidthShown), line.text.size() > kWidthShown ? "..." : "");
}

void compare_texts(const std::string& what, std::string_view before_text, std::string_view now_text, bool toml,
                   std::string& changes) {
  if (before_text == now_text) return;
  std::vector<Line> before = lines_that_matter(before_text, toml), now = lines_that_matter(now_text, toml);
  auto old_line = before.begin(), new_line = now.begin();
  for (std::size_t count = 0; count < kChangesShown; ++count) {
    std::tie(old_line, new_line) = std::mismatch(old_line, before.end(), new_line, now.end());
    const auto old_left = before.end() - old_line, new_left = now.end() - new_line;
    if (old_left == 0 && new_left == 0) return;
    const bool kept = old_left > 0 && std::find(new_line, now.end(), *old_line) != now.end();
    const bool known = new_left > 0 && std::find(old_line, before.end(), *new_line) != before.end();
    if (old_left == 0 || (kept && new_left > old_left)) {
      changes += fmt::format("\n  {}, line {}: {} is new", what, new_line->number, shown(*new_line));
      ++new_line;
    } else if (new_left == 0 || (known && old_left > new_left)) {
      changes += fmt::format("\n  {}: {} is gone", what, shown(*old_line++));
    } else {
      changes += fmt::format("\n  {}, line {}: {} was {}", what, new_line->number, shown(*new_line), shown(*old_line));
      ++old_line;
      ++new_line;
    }
  }
  if (!std::equal(old_line, before.end(), new_line, now.end())) changes += fmt::format("\n  {}: and more", what);
}

/// In the order of their names, which does not matter, but keeping the order of repeats, which does.
std::string listed(std::vector<std::string> settings) {
  const auto name = [](std::string_view setting) { return setting.substr(0, setting.find('=')); };
  std::stable_sort(settings.begin(), settings.end(), [&](const auto& a, const auto& b) { return name(a) < name(b); });
  std::string text;
  for (const std::string& setting : settings) text += (text.empty() ? "" : " ") + setting;
  return text.empty() ? "nothing" : text;
}

bool same_file(const std::string& one, const std::string& other) {
  struct stat first {
  }, second{};
  return stat(one.c_str(), &first) == 0 && stat(other.c_str(), &second) == 0 && first.st_dev == second.st_dev &&
         first.st_ino == second.st_ino;
}

}  // namespace

std::string describe_changes(const SweepSource& before, const SweepSource& now) {
  std::string changes;
  compare_texts("sweep " + now.file, before.text, now.text, true, changes);
  compare_texts("model " + now.model_file, before.model_text, now.model_text, true, changes);
  // Which tables there are follows from the sweep's text. The first release stored them with their totals.
  for (const auto& [name, text] : now.tables) {
    const auto old = before.tables.find(name);
    if (old != before.tables.end() && old->second != text && !lacks_only_totals(text, old->second))
      compare_texts("table " + name, old->second, text, false, changes);
  }
  if (listed(before.settings) != listed(now.settings))
    changes += fmt::format("\n  --set: {} was {}", listed(now.settings), listed(before.settings));
  return changes;
}

std::string describe_changes(Shard before, Shard now) {
  if (before.whole() || now.whole() || before.count == now.count) return "";
  return fmt::format("\n  the number of shards: {} was {}", now.count, before.count);
}

bool holds_result(const std::string& path, const std::string& kind, const SweepSource& source) {
  if (!exists(path)) return false;
  try {
    const ResultReader result(path);
    if (result.kind() != kind) throw InputError({path}, fmt::format("holds a {}, not a {}", result.kind(), kind));
    const std::string changes = describe_changes(result.source(), source);
    if (!changes.empty()) throw InputError({path}, "holds the result of a different sweep:" + changes);
    return result.complete();
  } catch (const InputError& error) {
    throw InputError(
        fmt::format("{}\nIt already exists: choose another output, or replace it with --overwrite.", error.what()));
  }
}

void check_output(const std::string& path, const SweepSource& source) {
  check_writable(path);
  std::vector<std::string> inputs{source.file, source.model_file};
  for (const auto& [name, text] : source.tables)
    inputs.push_back(name.starts_with('/') ? name : parent_folder(source.file) + "/" + name);
  for (const std::string& input : inputs)
    if (same_file(path, input)) throw InputError({path}, "is an input of this sweep, so it cannot be the output");
}

}  // namespace regimap
