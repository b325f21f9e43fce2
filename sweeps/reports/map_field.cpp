#include "sweeps/reports/map_field.hpp"

#include <algorithm>
#include <cmath>

#include "engine/text/spelling.hpp"
#include "sweeps/analyses/analyses.hpp"

namespace regimap {
namespace {

/// One character for each species: '1' if it survives. Empty where that is not known.
using Community = std::string;

class Communities {
 public:
  explicit Communities(const ResultReader& result) : result_(result) {
    const Sweep sweep = result.sweep();
    for (const State& state : sweep.model.states) {
      if (!state.species) continue;
      const Field* extinct = result.find_field("extinct_" + state.name);
      if (extinct == nullptr)
        throw InputError({result.path()}, "a map of communities needs the field " + in_quotes("extinct_" + state.name));
      // The inferred cells of a refined map have no ranges.
      species_.push_back({state.name, extinct, sweep.refine ? nullptr : result.find_field("max_" + state.name)});
    }
    if (species_.empty()) throw InputError({result.path()}, "has no communities: its model lists no `species`");
  }

  std::vector<Community> read(const Block& block) const {
    std::vector<Community> cells(block.size(), Community(species_.size(), '1'));
    for (std::size_t s = 0; s < species_.size(); ++s) {
      where(species_[s].extinct, block, [&](std::size_t cell, double extinct) {
        if (extinct != 0) cells[cell][s] = '0';
      });
      // One that was never there has not died out, yet does not survive.
      where(species_[s].most, block, [&](std::size_t cell, double most) {
        if (most == 0) cells[cell][s] = '0';
      });
    }
    where(result_.find_field("attractor"), block, [&](std::size_t cell, double code) {
      if (code == static_cast<double>(Attractor::unknown) && cells[cell].find('1') != Community::npos)
        cells[cell].clear();
    });
    where(result_.find_field("outcome"), block, [&](std::size_t cell, double code) {
      const auto outcome = static_cast<Outcome>(code);
      if (!is_decided(outcome) || outcome == Outcome::skipped) cells[cell].clear();
    });
    return cells;
  }

  std::string name(const Community& community, const Wording& wording) const {
    constexpr std::size_t kLongList = 5;
    std::vector<std::string> present, absent;
    for (std::size_t s = 0; s < species_.size(); ++s) {
      // Without its unit.
      const std::string label = wording.name(species_[s].name);
      (community[s] == '1' ? present : absent).push_back(label.substr(0, label.find(" (")));
    }
    if (present.empty()) return "none";
    if (present.size() < kLongList || present.size() <= absent.size()) return joined(present);
    return absent.empty() ? "all" : "all but " + joined(absent);
  }

 private:
  struct Species {
    std::string name;
    const Field *extinct, *most;
  };

  template <class Visit>
  void where(const Field* field, const Block& block, Visit visit) const {
    if (field == nullptr) return;
    const std::vector<double> values = result_.read(*field, block);
    for (std::size_t cell = 0; cell < values.size(); ++cell) visit(cell, values[cell]);
  }

  const ResultReader& result_;
  std::vector<Species> species_;
};

/// The commonest communities of the map, from the poorest to the richest.
std::vector<Community> commonest(const ResultReader& result, const Communities& communities) {
  std::map<Community, std::uint64_t> counts;
  const Tiling tiling = result.layout().tiling();
  for (std::uint64_t tile = 0; tile < tiling.size(); ++tile)
    for (const Community& community : communities.read(tiling[tile])) ++counts[community];
  counts.erase(Community());
  std::vector<Community> found;
  for (auto entry = counts.rbegin(); entry != counts.rend(); ++entry) found.push_back(entry->first);
  std::vector<Community> kept = found;
  std::ranges::stable_sort(kept, std::greater(), [&](const Community& one) { return counts.at(one); });
  kept.resize(std::min(kept.size(), kMostCategories));
  std::erase_if(found, [&](const Community& one) { return std::ranges::count(kept, one) == 0; });
  std::ranges::stable_sort(found, {}, [](const Community& one) { return std::ranges::count(one, '1'); });
  return found;
}

}  // namespace

MapField stored_field(const ResultReader& result, const Field& field) {
  return {field, [&result, field](const Block& block) { return result.read(field, block); }};
}

MapField community_field(const ResultReader& result, const Wording& wording) {
  const Communities communities(result);
  const std::vector<Community> named = commonest(result, communities);
  Field field{"community", FieldType::int8, "species that survive", {"others"}};
  for (const Community& community : named) field.labels.push_back(communities.name(community, wording));
  const auto read = [communities, named](const Block& block) {
    std::vector<double> codes;
    for (const Community& community : communities.read(block)) {
      const auto found = std::ranges::find(named, community);
      codes.push_back(community.empty()      ? kNaN
                      : found == named.end() ? 0
                                             : static_cast<double>(found - named.begin() + 1));
    }
    return codes;
  };
  return {std::move(field), read, true};
}

std::optional<MapField> find_map_field(const ResultReader& result, const std::string& name, const Wording& wording) {
  if (const Field* field = result.find_field(name)) return stored_field(result, *field);
  if (name == "community") return community_field(result, wording);
  if (name == "basin") return basin_field(result, wording);
  return {};
}

}  // namespace regimap
