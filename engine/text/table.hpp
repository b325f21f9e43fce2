// Tables of numbers, as spreadsheets in any country save them.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace regimap {

struct Table {
  std::vector<std::string> names;            ///< plainly spelled
  std::vector<std::vector<double>> columns;  ///< one for each name, and none is empty
  std::vector<int> lines;                    ///< of each row
};

/// Reads the `wanted` columns of CSV `text`, or all that have a name. Cells may be parted by commas, semicolons, tabs,
/// bars or spaces. Titles above the header, empty rows and rows that start with "#" are passed over. Throws InputError
/// for a cell that is not a number, or that could be either of two.
Table parse_table(std::string_view text, const std::string& file, const std::vector<std::string>& wanted = {});

/// As parse_table, for a table of just two columns, under any header or none.
Table parse_points(std::string_view text, const std::string& file);

}  // namespace regimap
