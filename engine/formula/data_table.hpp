// A function of one argument, given by its values at some points.
#pragma once

#include <optional>
#include <string>
#include <vector>

namespace regimap {

/// Without a period the end values hold outside the table. With one, x spans at most a period, and the table repeats:
/// after its last point comes the first again, at x.front() + period.
struct DataTable {
  std::string name;
  std::vector<double> x, y;  ///< finite and not empty; x rises strictly
  bool step = false;         ///< each value holds from its own x until the next; otherwise straight lines join them
  std::optional<double> period;
};

}  // namespace regimap
