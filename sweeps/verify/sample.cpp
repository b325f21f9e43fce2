#include "sweeps/verify/sample.hpp"

#include <cmath>
#include <random>
#include <set>

#include "sweeps/analyses/analyses.hpp"

namespace regimap {
namespace {

// Of a larger map only this much is read, in whole tiles.
constexpr std::uint64_t kMostCellsRead = 1 << 23, kFewestTiles = 64;

struct Candidate {
  std::uint64_t lot, tile;
  std::size_t cell;
  bool operator<(const Candidate& other) const {
    return std::tie(lot, tile, cell) < std::tie(other.lot, other.tile, other.cell);
  }
};

/// Cells of one kind. Those with the lowest lots are kept.
using Strata = std::map<std::pair<std::int8_t, bool>, std::set<Candidate>>;

std::set<std::uint64_t> choose_tiles(const Layout& layout, std::mt19937_64& random) {
  const std::uint64_t all = layout.tiling().size();
  const std::uint64_t wanted = std::min(all, std::max(kFewestTiles, kMostCellsRead / cell_count(layout.tile)));
  std::set<std::uint64_t> tiles;
  for (std::uint64_t last = all - wanted; last < all; ++last)  // Floyd's sampling
    if (!tiles.insert(random() % (last + 1)).second) tiles.insert(last);
  return tiles;
}

/// Without the field, any cell that holds a value counts as decided: those of a missing tile hold only NaN and 0.
std::vector<std::int8_t> read_outcomes(const ResultReader& map, const Block& block) {
  if (map.find_field("outcome") != nullptr) return map.read_codes("outcome", block);
  constexpr auto kSome = static_cast<std::int8_t>(Outcome::preserved);
  std::vector<std::int8_t> codes(block.size(), map.complete() ? kSome : 0);
  if (map.complete()) return codes;
  for (const Field& field : map.fields()) {
    if (field.depth > 0) continue;
    const std::vector<double> values = map.read(field.name, block);
    for (std::size_t cell = 0; cell < codes.size(); ++cell)
      if (std::abs(values[cell]) > 0) codes[cell] = kSome;
  }
  return codes;
}

bool beside_boundary(const std::vector<std::int8_t>& codes, const Shape& extent, std::size_t cell) {
  for (std::size_t axis = extent.size(), stride = 1; axis-- > 0; stride *= extent[axis]) {
    const std::size_t position = cell / stride % extent[axis];
    if (position > 0 && codes[cell - stride] != codes[cell]) return true;
    if (position + 1 < extent[axis] && codes[cell + stride] != codes[cell]) return true;
  }
  return false;
}

/// One from each stratum in turn.
std::vector<Candidate> deal(Strata strata, std::size_t count) {
  std::vector<Candidate> chosen;
  while (!strata.empty()) {
    for (auto& [kind, candidates] : strata) {
      if (chosen.size() == count) return chosen;
      chosen.push_back(candidates.extract(candidates.begin()).value());
    }
    std::erase_if(strata, [](const auto& stratum) { return stratum.second.empty(); });
  }
  return chosen;
}

void read_cells(const ResultReader& map, const Block& block, const std::set<std::size_t>& cells,
                std::vector<SampledCell>& sample) {
  const std::size_t first = sample.size();
  for (std::size_t rest : cells) {
    Shape& place = sample.emplace_back().place = block.origin;
    for (std::size_t axis = place.size(); axis-- > 0; rest /= block.extent[axis])
      place[axis] += rest % block.extent[axis];
  }
  for (const Field& field : map.fields()) {
    // A derived value, which is its own description, may have taken the name of a field.
    if (field.depth > 0 || (field.type == FieldType::float64 && field.long_name == field.name)) continue;
    const std::vector<double> values = map.read(field.name, block);
    std::size_t next = first;
    for (const std::size_t cell : cells) sample[next++].values.set(std::string(field.usual_name()), values[cell]);
  }
}

}  // namespace

bool CellValues::decided() const { return !has("outcome") || is_decided(static_cast<Outcome>((*this)["outcome"])); }

std::vector<SampledCell> sample_cells(const ResultReader& map, const SampleOptions& options) {
  std::mt19937_64 random(options.seed);
  const Tiling tiling = map.layout().tiling();
  Strata strata;
  for (const std::uint64_t tile : choose_tiles(map.layout(), random)) {
    const Block block = tiling[tile];
    const std::vector<std::int8_t> codes = read_outcomes(map, block);
    for (std::size_t cell = 0; cell < codes.size(); ++cell) {
      const auto outcome = static_cast<Outcome>(codes[cell]);
      if (outcome == Outcome::not_run || (options.decided_only && !is_decided(outcome))) continue;
      // Skipped cells take no integration, so they get one part and not two.
      const bool beside = outcome != Outcome::skipped && beside_boundary(codes, block.extent, cell);
      std::set<Candidate>& stratum = strata[{codes[cell], beside}];
      const Candidate candidate{random(), tile, cell};
      const bool endless =
          outcome == Outcome::aperiodic || outcome == Outcome::quasiperiodic || outcome == Outcome::heteroclinic;
      const std::size_t count = endless ? options.most_aperiodic : options.count;
      if (stratum.size() < count || candidate < *stratum.rbegin()) stratum.insert(candidate);
      if (stratum.size() > count) stratum.erase(std::prev(stratum.end()));
    }
  }

  std::map<std::uint64_t, std::set<std::size_t>> by_tile;
  for (const Candidate& candidate : deal(std::move(strata), options.count))
    by_tile[candidate.tile].insert(candidate.cell);
  std::vector<SampledCell> sample;
  for (const auto& [tile, cells] : by_tile) read_cells(map, tiling[tile], cells, sample);
  return sample;
}

}  // namespace regimap
