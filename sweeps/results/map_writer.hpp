// Builds the result file of a map from its tiles.
#pragma once

#include "sweeps/results/netcdf_writer.hpp"
#include "sweeps/results/packed_tile.hpp"
#include "sweeps/tiles/analysis.hpp"

namespace regimap {

class MapWriter {
 public:
  /// `integrator` is the name of the one that was used.
  MapWriter(const std::string& path, const std::string& temporary, const Sweep& sweep, const Analysis& analysis,
            const std::string& integrator);

  /// Tiles added in the order of their numbers always give the same file, byte for byte.
  void add(const PackedTile& tile);
  /// Gives the file its name. If tiles are missing it is marked as a partial map.
  void commit();

 private:
  void add_axis(const Axis& axis);

  std::string path_;
  const Analysis& analysis_;
  Layout layout_;
  Tiling tiling_;
  NetcdfWriter file_;
  OutcomeCounts counts_{};
  std::uint64_t cells_ = 0, bytes_in_memory_ = 0;
};

}  // namespace regimap
