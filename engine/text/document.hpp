// TOML files as a tree that keeps the file's order and lines.
#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string_view>
#include <vector>

#include "engine/error.hpp"

namespace regimap {

struct Entry {
  enum class Kind : std::uint8_t { text, number, boolean, date, list, table };

  Kind kind = Kind::text;
  std::string key;   ///< plainly spelled; the items of a list have the list's
  std::string text;  ///< a string as written; a number or a boolean, printed exactly
  std::vector<Entry> items;
  std::shared_ptr<const std::string> file;
  int line = 0;

  Origin origin() const { return {*file, line}; }
  [[noreturn]] void fail(const std::string& cause) const { throw InputError(origin(), cause); }

  /// These throw InputError if the entry is of another kind.
  const std::string& string() const;
  bool boolean() const;
  const std::vector<Entry>& table() const;
  /// A lone value counts as a list of one.
  std::span<const Entry> list() const;
  /// A string that can name a parameter or a state, plainly spelled.
  std::string name() const;
  /// A string that is only shown, such as a title, fit for a terminal. Warns of characters that were lost.
  std::string label(std::size_t max_length = 1000) const;
  /// Which of `keywords` the string is, in any letter case.
  std::size_t keyword(const std::vector<std::string>& keywords) const;
};

/// The root table of UTF-8 `text`.
Entry parse_document(std::string_view text, const std::string& file);

/// A table whose keys are the format's, not the user's, and so may be in any letter case.
class Section {
 public:
  /// Refuses a key that is not among `keys`. `title` names the table in messages.
  Section(const Entry& table, std::string title, const std::vector<std::string>& keys);

  const Entry* find(std::string_view key) const { return find_key(table_, key); }
  const Entry& require(std::string_view key) const;
  /// The entries of a table, or the items of a list, that may be absent.
  std::span<const Entry> table(std::string_view key) const;
  std::span<const Entry> list(std::string_view key) const;

  static const Entry* find_key(const Entry& table, std::string_view key);

 private:
  const Entry& table_;
  std::string title_;
};

}  // namespace regimap
