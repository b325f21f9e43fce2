#include "sweeps/tiles/analysis.hpp"

#include "sweeps/tiles/plain_map.hpp"

namespace regimap {

std::unique_ptr<Analysis> make_analysis(const Sweep& sweep) { return make_plain_map(sweep); }

}  // namespace regimap
