#include "sweeps/map_borders.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "engine/text/spelling.hpp"
#include "sweeps/family.hpp"
#include "sweeps/grid.hpp"
#include "sweeps/results/result_reader.hpp"

namespace regimap {
namespace {

/// A slice is held in memory, with a few bytes for each cell.
constexpr std::uint64_t kMostCells = 300'000'000;

/// The two axes that are left free, and the place on each of the others.
struct Slice {
  std::vector<std::size_t> free;
  Block block;
};

void choose(const std::vector<Axis>& axes, const std::string& choice, Block& block) {
  const auto [name, value] = parse_number_setting("--at", choice);
  std::vector<std::string> known;
  for (std::size_t a = 0; a < axes.size(); ++a) {
    const Axis& axis = axes[a];
    known.push_back(axis.name);
    const auto column = std::find(axis.names.begin(), axis.names.end(), name);
    if (column == axis.names.end() && name != axis.name) continue;
    // A paired axis is chosen by the number of its row.
    std::vector<double> values(axis.size());
    std::iota(values.begin(), values.end(), 0);
    if (column != axis.names.end()) values = axis.columns[column - axis.names.begin()];
    const double wanted = value;
    block.origin[a] =
        std::min_element(values.begin(), values.end(),
                         [&](double x, double y) { return std::abs(x - wanted) < std::abs(y - wanted); }) -
        values.begin();
    block.extent[a] = 1;
    return;
  }
  throw InputError(fmt::format("--at: the map has no axis {}{}", in_quotes(name), suggestion(name, known)));
}

Slice choose_slice(const ResultReader& map, const std::vector<std::string>& choices) {
  const std::vector<Axis>& axes = map.axes();
  Slice slice;
  for (const Axis& axis : axes) {
    slice.block.origin.push_back(0);
    slice.block.extent.push_back(axis.size());
  }
  for (const std::string& choice : choices) choose(axes, choice, slice.block);
  std::vector<std::string> names;
  for (std::size_t a = 0; a < axes.size(); ++a) {
    if (slice.block.extent[a] == 1) continue;
    slice.free.push_back(a);
    names.push_back(axes[a].name);
  }
  if (names.size() > 2)
    throw InputError({map.path()},
                     fmt::format("has {} free axes ({}), and borders are curves in two; fix the others with "
                                 "--at AXIS=VALUE",
                                 names.size(), joined(names)));
  if (names.size() < 2)
    throw InputError({map.path()},
                     "has fewer than two free axes, and borders are curves in two; for one parameter, give "
                     "`continue` a sweep file with a [continuation] table");
  for (const std::size_t a : slice.free)
    if (axes[a].names.size() > 1)
      throw InputError({map.path()},
                       fmt::format("the axis {} pairs several names, so it has no values between its rows; "
                                   "fix it with --at, or map one of them",
                                   in_quotes(axes[a].name)));
  if (slice.block.size() > kMostCells)
    throw InputError({map.path()}, "has too many cells to search for borders; a coarser map has the same curves");
  return slice;
}

class SliceReader {
 public:
  SliceReader(const ResultReader& file, const Slice& slice, const Model& model)
      : file_(file), slice_(slice), model_(model) {
    for (std::size_t which = 0; which < 2; ++which) {
      const std::vector<double>& values = file.axes()[slice.free[which]].columns.front();
      std::vector<std::size_t>& order = orders_[which];
      order.resize(values.size());
      std::iota(order.begin(), order.end(), 0);
      std::stable_sort(order.begin(), order.end(), [&](std::size_t a, std::size_t b) { return values[a] < values[b]; });
      order.erase(
          std::unique(order.begin(), order.end(), [&](std::size_t a, std::size_t b) { return values[a] == values[b]; }),
          order.end());
      if (order.size() < 2)
        throw InputError({file.path()}, "has an axis with only one value; borders are curves in two");
      for (const std::size_t index : order) map_.axes[which].push_back(values[index]);
    }
  }

  /// The result refers to this reader.
  RegimeMap read() {
    const Codes outcomes = codes("outcome"), attractors = codes("attractor");
    if (!file_.classified() || (outcomes.empty() && attractors.empty()))
      throw InputError({file_.path()},
                       "has neither `outcome` nor `attractor`; run the sweep again with them among its fields");
    const std::vector<double> sliding =
        has("sliding_fraction") ? file_.read("sliding_fraction", slice_.block) : std::vector<double>{};
    std::vector<Codes> extinct;
    for (std::size_t state = 0; state < model_.states.size(); ++state)
      if (!extinct.emplace_back(codes("extinct_" + model_.states[state].name)).empty()) map_.has_extinct.insert(state);
    map_.has_outcome = !outcomes.empty();
    map_.has_attractor = !attractors.empty();
    map_.has_sliding = !sliding.empty();
    for (const std::size_t first : orders_[0]) {
      for (const std::size_t second : orders_[1]) {
        const std::size_t cell = first * slice_.block.extent[slice_.free[1]] + second;
        Verdict verdict;
        if (map_.has_outcome) verdict.outcome = label<Outcome>(outcomes[cell], kOutcomeNames.size());
        if (map_.has_attractor) verdict.attractor = label<Attractor>(attractors[cell], kAttractorNames.size());
        if (map_.has_sliding) verdict.sliding_fraction = sliding[cell];
        for (const std::size_t state : map_.has_extinct)
          if (extinct[state][cell] != 0) verdict.extinct.insert(state);
        add_cell(map_.regime_of(verdict));
      }
    }
    map_.final_state = [this](std::size_t first, std::size_t second) { return final_state(first, second); };
    return std::move(map_);
  }

 private:
  using Codes = std::vector<std::int8_t>;

  bool has(const std::string& field) const { return file_.find_field(field) != nullptr; }
  Codes codes(const std::string& field) const {
    return has(field) ? file_.read_codes(file_.find_field(field)->name, slice_.block) : Codes{};
  }

  template <class Label>
  Label label(std::int8_t code, std::size_t count) const {
    if (code < 0 || static_cast<std::size_t>(code) >= count)
      throw InputError({file_.path()}, "has a label that this version of regimap does not know");
    return static_cast<Label>(code);
  }

  void add_cell(const CellRegime& regime) {
    std::vector<CellRegime>& regimes = map_.regimes;
    if (!map_.cells.empty() && regimes[map_.cells.back()] == regime) return map_.cells.push_back(map_.cells.back());
    const auto number = static_cast<std::size_t>(std::find(regimes.begin(), regimes.end(), regime) - regimes.begin());
    if (number > std::numeric_limits<std::uint16_t>::max())
      throw InputError({file_.path()},
                       "has too many different communities to name their borders; map a smaller region");
    if (number == regimes.size()) regimes.push_back(regime);
    map_.cells.push_back(static_cast<std::uint16_t>(number));
  }

  std::vector<double> final_state(std::size_t first, std::size_t second) const {
    Block cell{slice_.block.origin, Shape(slice_.block.origin.size(), 1)};
    cell.origin[slice_.free[0]] = orders_[0][first];
    cell.origin[slice_.free[1]] = orders_[1][second];
    std::vector<double> state;
    for (const State& one : model_.states)
      state.push_back(has("final_" + one.name) ? file_.read("final_" + one.name, cell)[0] : kNaN);
    return state;
  }

  const ResultReader& file_;
  const Slice& slice_;
  const Model& model_;
  std::array<std::vector<std::size_t>, 2> orders_;  ///< the file's indexes, by rising value
  RegimeMap map_;
};

/// The cells of the slice, as formulas in `graph` of its two free axes.
std::vector<Expr> cells_of(const Sweep& sweep, const std::vector<Axis>& axes, const Slice& slice, Graph& graph) {
  std::vector<Expr> values;
  for (std::size_t a = 0; a < axes.size(); ++a) {
    const auto which =
        static_cast<std::size_t>(std::find(slice.free.begin(), slice.free.end(), a) - slice.free.begin());
    for (const std::vector<double>& column : axes[a].columns)
      values.push_back(which < 2 ? graph.input(which) : graph.number(column[slice.block.origin[a]]));
  }
  return with_inputs(Grid(sweep).cell_formulas(), graph, values);
}

}  // namespace

MapBorders continue_map(const std::string& path, const std::vector<std::string>& slices, BorderOptions options) {
  const ResultReader file(path);
  if (file.kind() != "map")
    throw InputError({path},
                     "is a result of `continue`, not a map; to go on from one of its points, give `continue` a "
                     "sweep file and --start with this file");
  if (!file.complete())
    throw InputError({path}, "is unfinished; finish it first, with the same `regimap run` command that began it");
  MapBorders borders{{}, file.source()};
  const Sweep sweep = file.sweep();
  if (sweep.threshold || sweep.basins)
    throw InputError(
        {path},
        "is a map of [threshold] or [basins], whose cells are not single orbits; run the sweep without that table");
  const Slice slice = choose_slice(file, slices);
  SliceReader reader(file, slice, sweep.model);
  const RegimeMap map = reader.read();

  Graph graph;
  Family family{sweep.model, cells_of(sweep, file.axes(), slice, graph), {}, map.axes[1].front()};
  for (std::size_t which = 0; which < 2; ++which)
    family.parameters.push_back(
        {file.axes()[slice.free[which]].names.front(), map.axes[which].front(), map.axes[which].back()});
  options.run = sweep.run;
  borders.diagram = name_borders(family, map, options);
  borders.diagram.title = sweep.title;
  return borders;
}

}  // namespace regimap
