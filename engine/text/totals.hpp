// The rows of sums and means that people add below a table in a spreadsheet.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace regimap {

/// What becomes of a row that may be either a summary or data. As a cell of a map it harms no other cell, but as a
/// point of a function it would change them all.
enum class DoubtfulRow : std::uint8_t { kept, refused };

/// CSV `text` with each row that surely sums up the others made into a comment. There is a warning for each, and for
/// each doubtful row that is kept. It is for a file that has just been opened: the text that a result stores must keep
/// the rows that it was computed from.
std::string without_totals(std::string_view text, const std::string& file, DoubtfulRow doubtful = DoubtfulRow::refused);

/// Whether `stripped` is what without_totals makes of `text`.
bool lacks_only_totals(std::string_view stripped, std::string_view text);

}  // namespace regimap
