#include "engine/text/table.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <optional>

#include "engine/error.hpp"
#include "engine/text/rows.hpp"
#include "engine/text/spelling.hpp"

namespace regimap {
namespace {

constexpr auto kNone = std::string_view::npos;

using namespace csv;

Header find_header(std::string_view text, const std::string& file, const Cells& wanted) {
  const auto has_names = [&](const Header& header) {
    const Cells& names = header.names;
    const auto is_there = [&](const std::string& name) { return std::count(names.begin(), names.end(), name) > 0; };
    if (!wanted.empty()) return std::all_of(wanted.begin(), wanted.end(), is_there);
    return !names.empty() && std::all_of(names.begin(), names.end(),
                                         [](const std::string& name) { return name.empty() || is_name(name); });
  };
  // The row above the first numbers is the header, whether or not it is a good one.
  const auto header = row_above_numbers(text);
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

/// Why `cell`, in `row`, may be no number.
std::string_view advice_on_cell(std::string_view cell, std::string_view row) {
  if (trimmed(row).starts_with("```")) return "; remove the lines that fence the table in Markdown";
  if (std::count(row.begin(), row.end(), '"') % 2 == 1) return "; a quote in this row is never closed";
  if (cell.find_first_of("0123456789") == kNone) return "";
  const auto has_only = [&](std::string_view signs) {
    return cell.find_first_not_of(std::string("0123456789").append(signs)) == kNone;
  };
  if ((cell.ends_with('-') || (cell.starts_with('(') && cell.ends_with(')'))) && has_only("().,-"))
    return "; write a negative number with a minus in front";
  const auto count = [&](std::string_view signs) {
    return std::count_if(cell.begin(), cell.end(), [&](char c) { return signs.find(c) != kNone; });
  };
  // A mark for thousands has three digits after it, unlike the first mark of a date.
  const std::size_t mark = cell.find_first_of(".,' ");
  const bool grouped = mark != kNone && std::min(cell.find_first_of(".,' ", mark + 1), cell.size()) == mark + 4;
  if (grouped && has_only("+-.,' ")) return "; write it with no marks for thousands";
  return count("-/.") >= 2 && has_only("-/.: TZ") ? "; give a date as a number, such as the days since the start" : "";
}

/// Whether any of the rows after the header has a number at `place`.
bool has_a_number(Header header, std::size_t place) {
  while (header.rows.next())
    if (const Cells cells = split(header.rows.text, header.separator); place < cells.size() && number_in(cells[place]))
      return true;
  return false;
}

/// Fills `table`, which has its names, from the cells at `places`. `if_text` is advice on a column that has no number.
void read_columns(const Header& header, const std::vector<std::size_t>& places, const std::string& file,
                  std::string_view if_text, Table& table) {
  table.columns.resize(places.size());
  DecimalMarks marks;
  const bool semicolons = header.separator == ';' && (header.names.size() > 1 || header.rows.text.find(';') != kNone);
  for (Rows rows = header.rows; rows.next();) {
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
        throw InputError(
            {file, rows.line},
            fmt::format("the column {} needs a plain number here, not {}{}{}", in_quotes(table.names[column]),
                        cell.empty() ? "an empty cell" : in_quotes(cell), advice_on_cell(cell, rows.text),
                        has_a_number(header, places[column]) ? "" : if_text));
      }
      marks.note(cell, rows.line);
      table.columns[column].push_back(*number);
    }
    table.lines.push_back(rows.line);
  }
  marks.check(file, semicolons);
  if (table.lines.empty()) throw InputError({file}, "the table is empty: it has no rows of numbers");
}

}  // namespace

Table parse_table(std::string_view text, const std::string& file, const std::vector<std::string>& wanted) {
  const Header header = find_header(text, file, wanted);
  Table table{wanted, {}, {}};
  // A column without a name holds the row numbers that R and pandas write.
  for (const std::string& name : header.names)
    if (wanted.empty() && !name.empty()) table.names.push_back(name);
  read_columns(header, places_of(table.names, header, file), file,
               wanted.empty() ? "; to leave a column out, list the others in the axis's 'names'" : "", table);
  return table;
}

Table parse_points(std::string_view text, const std::string& file) {
  const std::optional<Header> header = header_of_points(text);
  if (!header) throw InputError({file}, "the table is empty: it has no rows of two numbers");
  const Cells& names = header->names;
  const std::size_t first = names.size() == 3 && names[0].empty() && !names[1].empty() ? 1 : 0;
  if (names.size() != first + 2) {
    throw InputError({file, std::max(header->rows.line, 1)},
                     fmt::format("two columns are needed, not {}; choose two by their headers, with x = \"...\" and "
                                 "y = \"...\"",
                                 names.size()));
  }
  Table table{{names[first].empty() ? "x" : names[first], names[first + 1].empty() ? "y" : names[first + 1]}, {}, {}};
  read_columns(*header, {first, first + 1}, file, "", table);
  return table;
}

}  // namespace regimap
