#include "sweeps/results/census.hpp"

#include <cmath>

namespace regimap {

Census take_census(const ResultReader& result, const Field& field) {
  Census census;
  census.counts.resize(field.labels.size());
  const Tiling tiling = result.layout().tiling();
  for (std::uint64_t tile = 0; tile < tiling.size(); ++tile) {
    for (const double value : result.read(field, tiling[tile])) {
      census.missing += std::isnan(value) ? 1 : 0;
      census.least = std::min(census.least, value);
      census.greatest = std::max(census.greatest, value);
      if (value >= 0 && value < static_cast<double>(census.counts.size()))
        ++census.counts[static_cast<std::size_t>(value)];
    }
  }
  return census;
}

}  // namespace regimap
