#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "engine/text/spelling.hpp"
#include "sweeps/analyses/attractors.hpp"
#include "sweeps/grid.hpp"
#include "sweeps/reports/map_field.hpp"

namespace regimap {
namespace {

/// The attractor of every cell is held in memory.
constexpr std::uint64_t kMostCells = 1 << 26;
/// Between neighbouring parameter values an attractor may move this share of the range of all attractors; more is a
/// jump.
constexpr double kLongestMove = 0.2;
/// A legend describes an attractor by this many states.
constexpr std::size_t kStatesNamed = 3;
/// A number below this share of its state's range is written as 0.
constexpr double kNegligible = 1e-6;
constexpr std::uint32_t kNone = ~std::uint32_t{0};

struct Found {
  Attractor kind = Attractor::unknown;
  std::vector<StateSummary> states;
  std::uint64_t cells = 0;
  std::uint32_t parent = 0;  ///< an earlier attractor that it continues, or else itself
};

struct Span {
  double low = HUGE_VAL, high = -HUGE_VAL;

  void add(double value) {
    if (!std::isfinite(value)) return;
    low = std::min(low, value);
    high = std::max(high, value);
  }
  double width() const { return std::max(high - low, 0.0); }
};

/// Per axis, whether it moves a parameter, and not only initial values.
std::vector<bool> moves_parameters(const Sweep& sweep) {
  const Grid grid(sweep);
  std::vector<bool> moves(sweep.axes.size());
  for (const Expr node : reachable(std::span(grid.cell_formulas()).first(sweep.model.parameters.size())))
    for (std::size_t axis = 0; axis < moves.size() && node.op() == Op::input; ++axis)
      if (node.input() >= grid.axis_column(axis) && node.input() < grid.axis_column(axis + 1)) moves[axis] = true;
  return moves;
}

class BasinFinder {
 public:
  explicit BasinFinder(const ResultReader& result)
      : result_(result), sweep_(result.sweep()), shape_(result.layout().shape()), settings_(shape_) {
    if (cell_count(shape_) > kMostCells)
      throw InputError({result.path()}, fmt::format("a map of basins may have at most {} cells", kMostCells));
    const std::vector<bool> moves = moves_parameters(sweep_);
    for (std::size_t axis = 0; axis < shape_.size(); ++axis)
      if (!moves[axis]) settings_[axis] = 1;
    spans_.resize(sweep_.model.states.size());
    by_setting_.resize(cell_count(settings_));
    of_cell_.assign(cell_count(shape_), kNone);
    const Tiling tiling = result.layout().tiling();
    // The ranges come first, since they say how small a number is as good as zero.
    for (std::uint64_t tile = 0; tile < tiling.size(); ++tile) read(tiling[tile], &BasinFinder::measure);
    for (std::uint64_t tile = 0; tile < tiling.size(); ++tile) read(tiling[tile], &BasinFinder::assign);
    for (std::uint64_t setting = 0; setting < by_setting_.size(); ++setting) link_to_neighbours(setting);
  }

  MapField field(const Wording& wording) {
    std::map<std::uint32_t, std::uint64_t> sizes;
    for (std::uint32_t at = 0; at < found_.size(); ++at) sizes[root(at)] += found_[at].cells;
    std::vector<std::uint32_t> named;
    named.reserve(sizes.size());
    for (const auto& [first, cells] : sizes) named.push_back(first);
    std::ranges::stable_sort(named, std::greater(), [&](std::uint32_t first) { return sizes.at(first); });
    named.resize(std::min(named.size(), kMostCategories));

    Field field{"basin", FieldType::int8, "attractor reached", {"others"}};
    for (const std::uint32_t first : named) field.labels.push_back(describe(first, wording));
    const auto codes = std::make_shared<std::vector<std::int8_t>>();
    for (const std::uint32_t at : of_cell_) {
      const auto place = at == kNone ? named.end() : std::ranges::find(named, root(at));
      codes->push_back(static_cast<std::int8_t>(at == kNone            ? -1
                                                : place == named.end() ? 0
                                                                       : place - named.begin() + 1));
    }
    const auto read = [codes, shape = shape_](const Block& block) {
      std::vector<double> values;
      for (const std::uint64_t cell : block.indexes(shape))
        values.push_back((*codes)[cell] < 0 ? kNaN : (*codes)[cell]);
      return values;
    };
    return {std::move(field), read, true};
  }

 private:
  std::vector<double> read_field(const std::string& name, const Block& block) const {
    const Field* field = result_.find_field(name);
    if (field == nullptr) throw InputError({result_.path()}, "a map of basins needs the field " + in_quotes(name));
    return result_.read(*field, block);
  }

  void read(const Block& block, void (BasinFinder::*visit)(std::uint64_t, const Found&)) {
    std::vector<std::array<std::vector<double>, 3>> columns;
    for (const State& state : sweep_.model.states)
      columns.push_back({read_field("min_" + state.name, block), read_field("max_" + state.name, block),
                         read_field("mean_" + state.name, block)});
    const std::vector<double> kinds = read_field("attractor", block);
    const std::vector<std::uint64_t> cells = block.indexes(shape_);
    Found one{{}, std::vector<StateSummary>(columns.size())};
    for (std::size_t at = 0; at < cells.size(); ++at) {
      if (!(kinds[at] > 0 && kinds[at] < kAttractorNames.size())) continue;
      one.kind = static_cast<Attractor>(kinds[at]);
      for (std::size_t i = 0; i < columns.size(); ++i)
        one.states[i] = {.min = columns[i][0][at], .max = columns[i][1][at], .mean = columns[i][2][at]};
      if (one.kind == Attractor::unbounded) std::ranges::fill(one.states, StateSummary());
      const bool ranged = std::ranges::any_of(one.states, [](const StateSummary& s) { return !std::isnan(s.mean); });
      if (ranged || one.kind == Attractor::unbounded || one.kind == Attractor::heteroclinic)
        (this->*visit)(cells[at], one);
    }
  }

  void measure(std::uint64_t /*cell*/, const Found& one) {
    for (std::size_t i = 0; i < spans_.size(); ++i)
      for (const double value : {one.states[i].min, one.states[i].max}) spans_[i].add(value);
  }

  double noise() const {
    double least = HUGE_VAL;
    for (const Span& span : spans_)
      if (span.width() > 0) least = std::min(least, span.width());
    return std::isinf(least) ? 0 : kNegligible * least;
  }

  std::uint64_t setting_of(std::uint64_t cell) const {
    std::uint64_t setting = 0, stride = 1;
    for (std::size_t axis = shape_.size(); axis-- > 0; cell /= shape_[axis]) {
      setting += cell % shape_[axis] % settings_[axis] * stride;
      stride *= settings_[axis];
    }
    return setting;
  }

  void assign(std::uint64_t cell, const Found& one) {
    std::vector<std::uint32_t>& known = by_setting_[setting_of(cell)];
    const double slack = noise();
    auto same = std::ranges::find_if(known, [&](std::uint32_t at) {
      return same_attractor(found_[at].kind, found_[at].states, one.kind, one.states, slack);
    });
    if (same == known.end() && known.size() < kMostAttractors) {
      same = known.insert(same, static_cast<std::uint32_t>(found_.size()));
      found_.push_back(one);
      found_.back().parent = *same;
    }
    // Along a line of equilibria the rest share the last one, which is then among the others or has a wide range.
    ++found_[of_cell_[cell] = same == known.end() ? known.back() : *same].cells;
  }

  /// As a share of the range of all attractors; infinite between different kinds, or different species.
  double distance(const Found& a, const Found& b) const {
    double most = a.kind == b.kind ? 0 : HUGE_VAL;
    for (std::size_t i = 0; i < spans_.size(); ++i) {
      const StateSummary &x = a.states[i], &y = b.states[i];
      if (sweep_.model.states[i].species && (x.max == 0) != (y.max == 0)) return HUGE_VAL;
      const double scale = std::max({spans_[i].width(), kNegligible * std::abs(spans_[i].high)});
      most = std::fmax(most, std::fmax(std::abs(x.min - y.min), std::abs(x.max - y.max)) / scale);
    }
    return most;
  }

  std::uint32_t nearest(std::uint32_t to, const std::vector<std::uint32_t>& among) const {
    return *std::ranges::min_element(among, {}, [&](std::uint32_t at) { return distance(found_[to], found_[at]); });
  }

  std::uint32_t root(std::uint32_t at) {
    while (found_[at].parent != at) at = found_[at].parent = found_[found_[at].parent].parent;
    return at;
  }

  /// Two attractors at neighbouring parameter values are one if they are close, and each is the nearest to the other.
  void link_to_neighbours(std::uint64_t setting) {
    const std::vector<std::uint32_t>& here = by_setting_[setting];
    std::uint64_t stride = 1;
    for (std::size_t axis = settings_.size(); axis-- > 0; stride *= settings_[axis]) {
      if (setting / stride % settings_[axis] == 0 || by_setting_[setting - stride].empty()) continue;
      for (const std::uint32_t at : here) {
        const std::uint32_t before = nearest(at, by_setting_[setting - stride]);
        if (distance(found_[at], found_[before]) <= kLongestMove && nearest(before, here) == at)
          found_[root(at)].parent = root(before);
      }
    }
  }

  std::string describe(std::uint32_t first, const Wording& wording) {
    std::vector<Span> own(spans_.size());
    for (std::uint32_t at = 0; at < found_.size(); ++at)
      for (std::size_t i = 0; i < own.size() && root(at) == first; ++i)
        for (const double value : {found_[at].states[i].min, found_[at].states[i].max}) own[i].add(value);
    std::vector<std::string> parts;
    for (std::size_t i = 0; i < own.size() && parts.size() < kStatesNamed; ++i) {
      if (own[i].low > own[i].high) continue;
      const auto number = [&](double value) {
        const double shown = std::abs(value) <= kNegligible * spans_[i].width() ? 0 : value;
        return fmt::format("{}{:.3g}", shown < 0 ? "−" : "", std::abs(shown));
      };
      const std::string low = number(own[i].low), high = number(own[i].high);
      parts.push_back(fmt::format("${}$ = {}", sweep_.model.states[i].name,
                                  low == high ? low : fmt::format("{} to {}", low, high)));
    }
    return wording.label(name(found_[first].kind)) + (parts.empty() ? "" : ": " + joined(parts));
  }

  const ResultReader& result_;
  Sweep sweep_;
  Shape shape_;
  Shape settings_;  ///< the grid of parameter values: the map's, with 1 for the axes of initial values
  std::vector<Span> spans_;
  std::vector<Found> found_;
  std::vector<std::vector<std::uint32_t>> by_setting_;
  std::vector<std::uint32_t> of_cell_;
};

}  // namespace

MapField basin_field(const ResultReader& result, const Wording& wording) { return BasinFinder(result).field(wording); }

}  // namespace regimap
