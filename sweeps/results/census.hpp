// What one field of a result holds, found by reading it a tile at a time.
#pragma once

#include "sweeps/results/result_reader.hpp"

namespace regimap {

struct Census {
  double least = std::numeric_limits<double>::infinity(), greatest = -least;
  std::uint64_t missing = 0;          ///< cells that are NaN
  std::vector<std::uint64_t> counts;  ///< of each of the field's labels
};

/// Every chunk has a checksum, so this also finds damage: an InputError.
Census take_census(const ResultReader& result, const Field& field);

}  // namespace regimap
