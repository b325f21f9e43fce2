// The borders of a finished map, as curves of bifurcations.
#pragma once

#include "analysis/continuation/borders.hpp"
#include "sweeps/sweep.hpp"

namespace regimap {

struct MapBorders {
  Diagram diagram;
  SweepSource source;  ///< the map's
};

/// `slices` are "AXIS=VALUE", and must leave two axes free. The map's [run] takes the place of `options.run`. Throws
/// InputError, with what to do, for a file that is not such a map.
MapBorders continue_map(const std::string& path, const std::vector<std::string>& slices = {},
                        BorderOptions options = {});

}  // namespace regimap
