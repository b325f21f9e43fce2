// The rows and cells of CSV text.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace regimap::csv {

inline constexpr std::size_t kMaxColumns = 1000;
inline constexpr int kMaxTitleRows = 50;

/// A row with decimal commas also splits at commas, so the comma comes after the signs that such files use.
inline constexpr std::string_view kSeparators = ";\t|, ";

using Cells = std::vector<std::string>;

/// Walks over the rows that hold something. A row goes on past a line break that is inside a quoted cell.
struct Rows {
  std::string_view rest, text = {};
  int line = 0;       ///< on which the row starts
  int last_line = 0;  ///< on which it ends

  bool next();
};

/// The cells of a row, plainly spelled and without their quotes or the empty ones at the end.
Cells split(std::string_view row, char separator);

/// The number in a cell, with either decimal mark.
std::optional<double> number_in(std::string cell);

struct Header {
  Rows rows;  ///< the numbers come next
  char separator = ',';
  Cells names;
};

/// Whether the row below `header` has a number in a column that it names.
bool names_a_number(const Header& header);

/// The first row that `accepts` takes for the header, with the separator that makes it so.
template <class Test>
std::optional<Header> find_row(std::string_view text, Test accepts) {
  Rows rows{text};
  for (int row = 0; row <= kMaxTitleRows && rows.next(); ++row) {
    for (const char separator : kSeparators) {
      if (rows.text.find(separator) == std::string_view::npos) continue;
      if (Header header{rows, separator, split(rows.text, separator)}; accepts(header)) return header;
    }
    if (Header one_column{rows, ';', split(rows.text, ';')}; accepts(one_column)) return one_column;
  }
  return {};
}

/// The row above the first numbers.
std::optional<Header> row_above_numbers(std::string_view text);

/// As row_above_numbers, for two columns or more that may have no header; their names are then empty.
std::optional<Header> header_of_points(std::string_view text);

}  // namespace regimap::csv
