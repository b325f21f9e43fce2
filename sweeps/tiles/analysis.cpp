#include "sweeps/tiles/analysis.hpp"

#include "sweeps/analyses/analyses.hpp"
#include "sweeps/tiles/plain_map.hpp"

namespace regimap {

std::unique_ptr<Analysis> make_analysis(const Sweep& sweep) {
  if (sweep.threshold) return make_threshold_search(sweep);
  if (sweep.refine) return make_refined_map(sweep);
  if (sweep.basins) return make_basin_census(sweep);
  if (sweep.carried_axis()) return make_carried_map(sweep);
  return make_plain_map(sweep);
}

}  // namespace regimap
