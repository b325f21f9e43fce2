// Tables of data as functions in formulas.
//
// A formula holds Op::table(argument, key), where the key is a number that names a table and a part of it. The data
// stay out of graphs, tapes and generated code, so a table's length costs nothing there. Tables are kept, once for
// each content, until the process ends.
#pragma once

#include <optional>
#include <string>
#include <utility>

#include "engine/formula/graph.hpp"

namespace regimap {

/// Without a period the end values hold outside the table. With one, x spans at most a period, and the table repeats:
/// after its last point comes the first again, at x.front() + period.
struct DataTable {
  std::string name;
  std::vector<double> x, y;  ///< finite and not empty; x rises strictly
  bool step = false;         ///< each value holds from its own x until the next; otherwise straight lines join them
  std::optional<double> period;

  bool operator==(const DataTable&) const = default;
};

/// The first two parts are functions of the table's argument. The others are functions of the number of a piece,
/// which runs from its knot to the next. Piece 0 starts at the first x; the numbers go on for ever in both directions.
enum class TablePart : std::uint8_t { value, slope, knot, piece_value, piece_slope };

/// The value of `table` at `argument`. Safe to call from many threads, on different graphs.
Expr table_call(const DataTable& table, Expr argument);

/// What `key`, the second operand of Op::table, stands for.
const DataTable& table_of(double key);
TablePart part_of(double key);

/// Another `part` of the table that `node` reads, at `argument`.
Expr table_part(Expr node, TablePart part, Expr argument);
/// The derivative of `node` by its argument.
Expr table_slope(Expr node);

/// The number of the piece that holds `argument`; a knot belongs to the piece that it starts.
double piece_at(double argument, double key);
/// Bounds on Op::table for arguments from `low` to `high`.
std::pair<double, double> table_range(double low, double high, double key);

}  // namespace regimap
