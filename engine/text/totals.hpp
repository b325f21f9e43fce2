// The rows of sums and means that people add below a table in a spreadsheet.
#pragma once

#include <string>

namespace regimap {

/// CSV `text` with each row that surely sums up the others made into a comment, and a warning for each. Throws
/// InputError for a row that may be either a summary or data. It is for a file that has just been opened: the text that
/// a result stores must keep the rows that it was computed from.
std::string without_totals(std::string text, const std::string& file);

}  // namespace regimap
