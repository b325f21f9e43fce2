// What can be drawn or exported of a map: its stored fields, and categories that follow from them.
#pragma once

#include <functional>

#include "sweeps/reports/wording.hpp"
#include "sweeps/results/result_reader.hpp"

namespace regimap {

/// It refers to the result that it was made from.
struct MapField {
  Field field;
  /// The values of a block of cells; NaN for a cell that has no category.
  std::function<std::vector<double>(const Block&)> read;
  bool worded = false;  ///< its labels are words for a legend already
};

/// As many categories as there are colours that can be told apart. Rarer ones are put together, with the code 0.
inline constexpr std::size_t kMostCategories = 14;

MapField stored_field(const ResultReader& result, const Field& field);

/// The stored field of that name, or else `community` or `basin`. Those two read the whole map, and throw InputError if
/// it lacks the fields that they are made from.
std::optional<MapField> find_map_field(const ResultReader& result, const std::string& name, const Wording& wording);

/// Which species survive.
MapField community_field(const ResultReader& result, const Wording& wording);

/// Which attractor is reached. Among cells with the same parameters, attractors are told apart as in [basins]. Where
/// parameters change, an attractor keeps its name while it moves a little at a time.
MapField basin_field(const ResultReader& result, const Wording& wording);

}  // namespace regimap
