// [basins]: the same low-discrepancy starts in every cell, and a count of where they lead.
#include <boost/random/sobol.hpp>
#include <cmath>
#include <random>

#include "sweeps/analyses/analyses.hpp"
#include "sweeps/analyses/attractors.hpp"
#include "sweeps/analyses/probes.hpp"

namespace regimap {
namespace {

std::vector<std::string> names_of(const std::vector<Range>& box) {
  std::vector<std::string> names;
  names.reserve(box.size());
  for (const Range& side : box) names.push_back(side.name);
  return names;
}

class BasinCensus : public Analysis {
 public:
  BasinCensus(const Sweep& sweep, Basins basins)
      : sweep_(sweep),
        basins_(std::move(basins)),
        grid_(sweep, names_of(basins_.box)),
        fields_(sweep),
        starts_(sobol_starts(basins_)),
        layout_{sweep.axes, fields_.fields(),
                choose_tile_shape(Layout::shape_of(sweep.axes), static_cast<double>(basins_.samples))},
        attractor_count_(fields_, Quantity::attractor_count),
        largest_basin_(fields_, Quantity::largest_basin) {
    for (std::size_t code = 0; code < kOutcomeNames.size(); ++code)
      fractions_.at(code) = {fields_, Quantity::fraction, code};
  }

  Layout layout() const override { return layout_; }
  RunOptions run_options() const override { return fields_.run_options(); }

  bool compute(const Solver& solver, Tile& tile, const std::atomic<bool>* cancel) const override {
    Probes probes(sweep_, grid_, tile.block(), cancel);
    std::vector<std::size_t> typical;
    const std::size_t group = std::max<std::size_t>(1, kProbesInBatch / basins_.samples);
    for (std::size_t first = 0; first < tile.size(); first += group) {
      const std::size_t end = std::min(first + group, tile.size());
      for (std::size_t cell = first; cell < end; ++cell)
        for (std::size_t sample = 0; sample < basins_.samples; ++sample) probes.add(cell, start(sample));
      if (!probes.solve(solver)) return false;
      for (std::size_t cell = first; cell < end; ++cell) {
        const std::size_t offset = (cell - first) * basins_.samples;
        typical.push_back(store_outcomes(probes.verdicts(), offset, tile, cell));
        store_attractors(probes.verdicts(), offset, tile, cell);
      }
    }
    for (std::size_t cell = 0; cell < tile.size(); ++cell) probes.add(cell, start(typical[cell]));
    return probes.represent(solver, fields_, tile);
  }

 private:
  std::span<const double> start(std::size_t sample) const {
    return std::span(starts_).subspan(sample * basins_.box.size(), basins_.box.size());
  }
  double share(std::size_t starts) const { return static_cast<double>(starts) / static_cast<double>(basins_.samples); }

  /// Returns the first sample that has the commonest outcome, skipped ones aside.
  std::size_t store_outcomes(const Verdicts& verdicts, std::size_t offset, Tile& tile, std::size_t cell) const {
    OutcomeCounts counts{};
    std::array<std::size_t, kOutcomeNames.size()> first_with{};
    for (std::size_t sample = 0; sample < basins_.samples; ++sample) {
      const auto code = static_cast<std::size_t>(verdicts[offset + sample].outcome);
      if (counts.at(code)++ == 0) first_with.at(code) = sample;
    }
    for (std::size_t code = 0; code < counts.size(); ++code)
      fractions_.at(code).set(tile, cell, share(counts.at(code)));
    counts[static_cast<std::size_t>(Outcome::skipped)] = 0;
    return first_with.at(static_cast<std::size_t>(std::max_element(counts.begin(), counts.end()) - counts.begin()));
  }

  void store_attractors(const Verdicts& verdicts, std::size_t offset, Tile& tile, std::size_t cell) const {
    const std::vector<std::size_t> sizes = basin_sizes(verdicts, offset, basins_.samples, narrowest_side(basins_.box));
    attractor_count_.set(tile, cell, static_cast<std::int64_t>(sizes.size()));
    largest_basin_.set(tile, cell, share(sizes.empty() ? 0 : *std::max_element(sizes.begin(), sizes.end())));
  }

  const Sweep& sweep_;
  Basins basins_;
  Grid grid_;
  OrbitFields fields_;
  std::vector<double> starts_;
  Layout layout_;
  std::array<ExtraField, kOutcomeNames.size()> fractions_;
  ExtraField attractor_count_, largest_basin_;
};

}  // namespace

// The seed flips the same binary digits in all of them, which keeps them evenly spread.
std::vector<double> sobol_starts(const Basins& basins) {
  boost::random::sobol sobol(basins.box.size());
  std::mt19937_64 random(basins.seed);
  std::vector<std::uint64_t> flips(basins.box.size());
  for (std::uint64_t& flip : flips) flip = random();

  std::vector<double> starts;
  for (std::size_t sample = 0; sample < basins.samples; ++sample) {
    for (std::size_t side = 0; side < flips.size(); ++side) {
      // Boost leaves out the first point, zero, without which 2^k points do not fill 2^k equal boxes.
      const std::uint64_t digits = (sample == 0 ? 0 : sobol()) ^ flips[side];
      const Range& range = basins.box[side];
      starts.push_back(range.from + (range.to - range.from) * 0x1p-53 * static_cast<double>(digits >> 11U));
    }
  }
  return starts;
}

double narrowest_side(const std::vector<Range>& box) {
  double narrowest = HUGE_VAL;
  for (const Range& side : box)
    if (side.to != side.from) narrowest = std::min(narrowest, std::abs(side.to - side.from));
  return std::isinf(narrowest) ? 1 : narrowest;
}

std::unique_ptr<Analysis> make_basin_census(const Sweep& sweep) {
  return std::make_unique<BasinCensus>(sweep, sweep.basins.value());
}

}  // namespace regimap
