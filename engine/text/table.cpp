#include "engine/text/table.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <optional>

#include "engine/error.hpp"
#include "engine/text/spelling.hpp"

namespace regimap {
namespace {

constexpr auto kNone = std::string_view::npos;
constexpr std::size_t kMaxColumns = 1000;
constexpr int kMaxTitleRows = 50;

/// A row with decimal commas also splits at commas, so the comma comes after the signs that such files use.
constexpr std::string_view kSeparators = ";\t|, ";

using Cells = std::vector<std::string>;

/// Walks over the rows that hold something.
struct Rows {
  std::string_view rest, text = {};
  int line = 0;

  bool next() {
    while (!rest.empty()) {
      text = rest.substr(0, rest.find('\n'));
      rest.remove_prefix(std::min(text.size() + 1, rest.size()));
      ++line;
      const std::size_t first = text.find_first_not_of(";\t|, \"");
      // A spreadsheet's errors, such as #N/A, start like a comment but are missing values.
      const bool comment = trimmed(text).starts_with('#') && !is_spreadsheet_error(trimmed(text));
      if (first != kNone && !comment) return true;
    }
    return false;
  }

  static bool is_spreadsheet_error(std::string_view row) {
    const std::string_view cell = row.substr(0, row.find_first_of(kSeparators));
    return cell.size() > 2 && cell[1] >= 'A' && cell[1] <= 'Z' && cell.find_first_of("/!?") != kNone;
  }
};

/// The cells of a row, plainly spelled and without their quotes or the empty ones at the end.
Cells split(std::string_view row, char separator) {
  Cells cells;
  std::string cell;
  bool quoted = false;
  for (std::size_t at = 0; at <= row.size() && cells.size() <= kMaxColumns; ++at) {
    if (at == row.size() || (row[at] == separator && !quoted)) {
      if (separator != ' ' || !cell.empty()) cells.push_back(plain_spelling(cell));
      cell.clear();
    } else if (row[at] == '"') {
      quoted = !quoted;
    } else {
      cell += row[at];
    }
  }
  while (!cells.empty() && cells.back().empty()) cells.pop_back();
  return cells;
}

std::optional<double> number_in(std::string cell) {
  std::replace(cell.begin(), cell.end(), ',', '.');
  return parse_number(cell);
}

struct Header {
  Rows rows;
  char separator = ',';
  Cells names;
};

bool names_a_number(const Header& header) {
  Rows rows = header.rows;
  if (!rows.next()) return false;
  const Cells cells = split(rows.text, header.separator);
  for (std::size_t at = 0; at < std::min(cells.size(), header.names.size()); ++at)
    if (!header.names[at].empty() && number_in(cells[at])) return true;
  return false;
}

/// The first row that `accepts` takes for the header, with the separator that makes it so.
template <class Test>
std::optional<Header> find_row(std::string_view text, Test accepts) {
  Rows rows{text};
  for (int row = 0; row <= kMaxTitleRows && rows.next(); ++row) {
    for (const char separator : kSeparators) {
      if (rows.text.find(separator) == kNone) continue;
      if (Header header{rows, separator, split(rows.text, separator)}; accepts(header)) return header;
    }
    if (Header one_column{rows, ';', split(rows.text, ';')}; accepts(one_column)) return one_column;
  }
  return {};
}

Header find_header(std::string_view text, const std::string& file, const Cells& wanted) {
  const auto has_names = [&](const Header& header) {
    const Cells& names = header.names;
    const auto is_there = [&](const std::string& name) { return std::count(names.begin(), names.end(), name) > 0; };
    if (!wanted.empty()) return std::all_of(wanted.begin(), wanted.end(), is_there);
    return !names.empty() && std::all_of(names.begin(), names.end(),
                                         [](const std::string& name) { return name.empty() || is_name(name); });
  };
  // The row above the first numbers is the header, whether or not it is a good one.
  const auto header = find_row(text, [](const Header& row) {
    return std::none_of(row.names.begin(), row.names.end(), number_in) && names_a_number(row);
  });
  if (header && has_names(*header)) return *header;
  const int last_line = header ? header->rows.line : kMaxTitleRows;
  const auto other = find_row(text, [&](const Header& row) {
    return has_names(row) && (names_a_number(row) || (row.rows.line <= last_line && (!header || row.separator != ' ')));
  });
  if (other) return *other;
  if (!header) throw InputError({file}, "the table needs a header row of names, such as u1,u2, above its numbers");
  const Origin origin{file, header->rows.line};
  for (const std::string& name : wanted)
    if (std::count(header->names.begin(), header->names.end(), name) == 0)
      throw InputError(origin, "the header has no column " + in_quotes(name) + suggestion(name, header->names));
  const auto bad = std::find_if(header->names.begin(), header->names.end(),
                                [](const std::string& name) { return !name.empty() && !is_name(name); });
  throw InputError(origin, "in the header, " + not_a_name(*bad));
}

/// Gathers how a table marks its decimals, since 1,234 and 1.234 each mean two numbers in different countries.
class DecimalMarks {
 public:
  void note(const std::string& cell, int line) {
    const std::size_t at = cell.find_first_of(".,");
    if (at == kNone) return;
    Mark& mark = cell[at] == '.' ? point_ : comma_;
    if (mark.line == 0) mark = {cell, line};
    const std::size_t first = cell.find_first_not_of("+-");
    const bool could_group = at > first && at - first <= 3 && cell[first] != '0' && cell.size() == at + 4 &&
                             cell.find_first_of("eE") == kNone;
    mark.surely_decimal = mark.surely_decimal || !could_group;
  }

  /// Semicolons go with decimal commas, and any other separator with decimal points.
  void check(const std::string& file, bool semicolons) const {
    if (point_.line > 0 && comma_.line > 0) {
      throw InputError({file, std::max(point_.line, comma_.line)},
                       fmt::format("the table has both {} and {}; use one decimal mark, and none for thousands",
                                   in_quotes(point_.cell), in_quotes(comma_.cell)));
    }
    const Mark& unexpected = semicolons ? point_ : comma_;
    if (unexpected.line == 0 || unexpected.surely_decimal) return;
    throw InputError({file, unexpected.line},
                     fmt::format("{0} is ambiguous: its mark may part decimals or thousands; write {1}0 for the one, "
                                 "and no mark for the other",
                                 in_quotes(unexpected.cell), printable(unexpected.cell)));
  }

 private:
  struct Mark {
    std::string cell;
    int line = 0;
    bool surely_decimal = false;
  };
  Mark point_, comma_;
};

/// Where each of `names` is in the header.
std::vector<std::size_t> places_of(const Cells& names, const Header& header, const std::string& file) {
  const Origin origin{file, header.rows.line};
  if (header.names.size() > kMaxColumns)
    throw InputError(origin, fmt::format("the table has more than the limit of {} columns", kMaxColumns));
  std::vector<std::size_t> places;
  for (const std::string& name : names) {
    if (std::count(header.names.begin(), header.names.end(), name) > 1)
      throw InputError(origin, "the header has two columns called " + in_quotes(name));
    places.push_back(std::find(header.names.begin(), header.names.end(), name) - header.names.begin());
  }
  return places;
}

}  // namespace

Table parse_table(std::string_view text, const std::string& file, const std::vector<std::string>& wanted) {
  Header header = find_header(text, file, wanted);
  Table table{wanted, {}};
  // A column without a name holds the row numbers that R and pandas write.
  for (const std::string& name : header.names)
    if (wanted.empty() && !name.empty()) table.names.push_back(name);
  const std::vector<std::size_t> places = places_of(table.names, header, file);
  table.columns.resize(places.size());
  const bool semicolons = header.separator == ';' && header.rows.text.find(';') != kNone;

  DecimalMarks marks;
  for (Rows& rows = header.rows; rows.next();) {
    Cells cells = split(rows.text, header.separator);
    if (cells.empty()) continue;
    if (cells.size() > header.names.size()) {
      throw InputError(
          {file, rows.line},
          fmt::format("the row has {} cells, but the header has {}{}", cells.size(), header.names.size(),
                      header.separator == ',' ? "; with decimal commas, part the cells by semicolons" : ""));
    }
    cells.resize(header.names.size());
    for (std::size_t column = 0; column < places.size(); ++column) {
      const std::string& cell = cells[places[column]];
      const std::optional<double> number = number_in(cell);
      if (!number) {
        const bool whole_column = wanted.empty() && table.columns[column].empty();
        throw InputError(
            {file, rows.line},
            fmt::format("the column {} needs a plain number here, not {}{}", in_quotes(table.names[column]),
                        cell.empty() ? "an empty cell" : in_quotes(cell),
                        whole_column ? "; to leave a column out, list the others in the axis's 'names'" : ""));
      }
      marks.note(cell, rows.line);
      table.columns[column].push_back(*number);
    }
  }
  marks.check(file, semicolons);
  if (table.columns.front().empty()) throw InputError({file}, "the table has no rows of numbers, so its axis is empty");
  return table;
}

}  // namespace regimap
