#include "engine/text/rows.hpp"

#include <algorithm>

#include "engine/text/spelling.hpp"

namespace regimap::csv {
namespace {

constexpr auto kNone = std::string_view::npos;

/// A spreadsheet's errors, such as #N/A, start like a comment but are missing values.
bool is_comment(std::string_view row) {
  row = trimmed(row);
  const std::string_view cell = row.substr(0, row.find_first_of(kSeparators));
  const bool is_error = cell.size() > 2 && cell[1] >= 'A' && cell[1] <= 'Z' && cell.find_first_of("/!?") != kNone;
  return row.starts_with('#') && !is_error;
}

bool is_edge_of_cell(std::string_view text, std::size_t at) {
  return at >= text.size() || text[at] == '\n' || kSeparators.find(text[at]) != kNone;
}

/// Where the row that starts `text` ends. Only quotes at both edges of a cell carry it past a line break, so that a
/// stray one, as in a title or in 5", swallows nothing.
std::size_t end_of_row(std::string_view text) {
  std::size_t end = std::min(text.find('\n'), text.size());
  for (std::size_t open = 0; (open = text.substr(0, end).find('"', open)) != kNone; ++open) {
    if (open > 0 && !is_edge_of_cell(text, open - 1)) continue;
    std::size_t close = text.find('"', open + 1);
    while (close != kNone && text.substr(close).starts_with("\"\"")) close = text.find('"', close + 2);
    if (close == kNone || (close > end && !is_edge_of_cell(text, close + 1))) break;
    if (close > end) end = std::min(text.find('\n', close), text.size());
    open = close;
  }
  return end;
}

std::size_t count_numbers(const Cells& cells) {
  return static_cast<std::size_t>(std::count_if(cells.begin(), cells.end(), number_in));
}

}  // namespace

bool Rows::next() {
  while (!rest.empty()) {
    text = rest.substr(0, rest.find('\n'));
    const bool comment = is_comment(text);
    if (!comment) text = rest.substr(0, end_of_row(rest));
    rest.remove_prefix(std::min(text.size() + 1, rest.size()));
    line = last_line + 1;
    last_line = line + static_cast<int>(std::count(text.begin(), text.end(), '\n'));
    if (!comment && text.find_first_not_of(";\t|, \"\n") != kNone) return true;
  }
  return false;
}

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
      cell += row[at] == '\n' ? ' ' : row[at];
    }
  }
  while (!cells.empty() && cells.back().empty()) cells.pop_back();
  return cells;
}

std::optional<double> number_in(std::string cell) {
  std::replace(cell.begin(), cell.end(), ',', '.');
  return parse_number(cell);
}

bool names_a_number(const Header& header) {
  Rows rows = header.rows;
  if (!rows.next()) return false;
  const Cells cells = split(rows.text, header.separator);
  for (std::size_t at = 0; at < std::min(cells.size(), header.names.size()); ++at)
    if (!header.names[at].empty() && number_in(cells[at])) return true;
  return false;
}

std::optional<Header> row_above_numbers(std::string_view text) {
  return find_row(text, [](const Header& row) { return count_numbers(row.names) == 0 && names_a_number(row); });
}

std::optional<Header> header_of_points(std::string_view text) {
  // A row of nothing but numbers shows the separator more surely than a row of words.
  const auto full = find_row(text, [](const Header& row) {
    const auto empty = static_cast<std::size_t>(std::count(row.names.begin(), row.names.end(), ""));
    return row.names.size() >= 2 + empty && count_numbers(row.names) + empty == row.names.size();
  });
  if (!full) return row_above_numbers(text);
  Header header{{text}, full->separator, {}};
  for (Rows rows{text}; rows.next() && rows.line < full->rows.line;) {
    // A row above it may be data with a gap, which must not pass for a title.
    Cells cells = split(rows.text, full->separator);
    const bool starts_like_data = !cells.empty() && (cells[0].empty() || number_in(cells[0]));
    if (count_numbers(cells) > 0 && cells.size() <= full->names.size() && (starts_like_data || !header.names.empty()))
      break;
    if (cells.size() != full->names.size() || count_numbers(cells) > 0) cells.clear();
    header = {rows, full->separator, std::move(cells)};
  }
  header.names.resize(full->names.size());
  return header;
}

}  // namespace regimap::csv
