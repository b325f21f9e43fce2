// Puts the statistics of a stretch of an orbit into a finding.
#pragma once

#include "analysis/classify/finding.hpp"
#include "engine/orbit/statistics.hpp"

namespace regimap {

class Tally : public Statistics, public Observer {
 public:
  using Statistics::Statistics;
  void step(const Orbit& orbit, const Piece& piece) override { Statistics::step(orbit, piece); }

  /// The ranges, the means and the share of sliding. States in `drifting` have none, and vanishing ones are zero.
  void describe(const Orbit& orbit, States drifting, Finding& finding) const {
    finding.sliding_fraction = sliding_fraction();
    finding.max = finding.mean = finding.min = Numbers(orbit.system().states, kNaN);
    for (std::size_t i = 0; i < orbit.system().states; ++i) {
      if (has(finding.vanishing, i)) {
        finding.min[i] = finding.max[i] = finding.mean[i] = 0;
      } else if (!has(drifting, i)) {
        const double floor = has(orbit.system().species, i) ? 0 : -kInfinity;
        finding.min[i] = std::max(orbit.natural(i, lowest(i)), floor);
        finding.max[i] = std::max(orbit.natural(i, highest(i)), floor);
        finding.mean[i] = std::clamp(mean(i), finding.min[i], std::max(finding.min[i], finding.max[i]));
      }
    }
  }
};

}  // namespace regimap
