#include "sweeps/analyses/boundaries.hpp"

#include <fmt/core.h>

#include <cmath>
#include <set>

#include "sweeps/results/netcdf_writer.hpp"
#include "sweeps/results/result_reader.hpp"

namespace regimap {
namespace {

constexpr const char* kDimension = "boundary";
constexpr std::array kSideNames{"boundary_outcome_1", "boundary_outcome_2"};

std::string coordinate_name(const Axis& axis) { return "boundary_" + axis.name; }

/// In half cells along each axis.
using Point = std::array<std::uint64_t, 2>;
/// The outcomes on the two sides, the lower code first.
using Sides = std::pair<std::int8_t, std::int8_t>;

/// A segment, seen from one of its ends. Each is stored from both.
struct Link {
  Sides sides;
  Point from, to;
  bool operator<(const Link& other) const {
    return std::tie(sides, from, to) < std::tie(other.sides, other.from, other.to);
  }
};

/// Marching squares. `corners` go round the square whose first corner is cell (i, j).
void link_square(std::uint64_t i, std::uint64_t j, const std::array<std::int8_t, 4>& corners,
                 std::vector<Link>& links) {
  const Point centre{2 * i + 1, 2 * j + 1};
  const std::array<Point, 4> edges{
      {{centre[0] - 1, centre[1]}, {centre[0], centre[1] + 1}, {centre[0] + 1, centre[1]}, {centre[0], centre[1] - 1}}};
  std::vector<Link> spokes;
  for (std::size_t edge = 0; edge < 4; ++edge) {
    const std::int8_t a = corners.at(edge), b = corners.at((edge + 1) % 4);
    if (a != b) spokes.push_back({{std::min(a, b), std::max(a, b)}, edges.at(edge), centre});
  }
  // One boundary passes straight through; more than one meet in the centre.
  if (spokes.size() == 2) spokes = {{spokes[0].sides, spokes[0].from, spokes[1].from}};
  for (const Link& link : spokes) {
    links.push_back(link);
    links.push_back({link.sides, link.to, link.from});
  }
}

std::vector<Link> find_links(const ResultReader& map) {
  const Shape shape = map.layout().shape();
  const Tiling tiling = map.layout().tiling();
  std::vector<Link> links;
  for (std::uint64_t tile = 0; tile < tiling.size(); ++tile) {
    Block block = tiling[tile];
    for (const std::size_t axis : {0, 1})
      block.extent[axis] = std::min(block.extent[axis] + 1, shape[axis] - block.origin[axis]);
    const std::vector<std::int8_t> codes = map.read_codes(map.find_field("outcome")->name, block);
    for (std::size_t i = 0; i + 1 < block.extent[0]; ++i) {
      const std::int8_t *row = &codes[i * block.extent[1]], *next = row + block.extent[1];
      for (std::size_t j = 0; j + 1 < block.extent[1]; ++j) {
        if (row[j] == row[j + 1] && row[j] == next[j] && row[j] == next[j + 1]) continue;
        link_square(block.origin[0] + i, block.origin[1] + j, {row[j], row[j + 1], next[j + 1], next[j]}, links);
      }
    }
  }
  return links;
}

/// Joins segments end to end.
class Curves {
 public:
  Curves(const std::vector<Axis>& axes, std::vector<Link> links)
      : axes_(axes), links_(std::move(links)), drawn_(links_.size()) {
    std::sort(links_.begin(), links_.end());
    // Open curves first, from their ends; what is left is closed.
    for (const bool closed : {false, true})
      for (std::size_t link = 0; link < links_.size(); ++link)
        if (!drawn_[link] && (closed || leaving(links_[link].sides, links_[link].from).size() % 2 == 1)) trace(link);
  }

  std::array<std::vector<double>, 2> coordinates;
  std::array<std::vector<std::int8_t>, 2> sides;

 private:
  std::span<const Link> leaving(Sides between, Point from) const {
    const auto [first, last] = std::equal_range(
        links_.begin(), links_.end(), Link{between, from, {}},
        [](const Link& a, const Link& b) { return std::tie(a.sides, a.from) < std::tie(b.sides, b.from); });
    return {first, last};
  }

  void trace(std::size_t start) {
    const Sides between = links_[start].sides;
    if (!sides[0].empty()) add(kNaN, kNaN, {});
    add(links_[start].from, between);
    for (const Link* link = &links_[start]; link != nullptr;) {
      add(link->to, between);
      drawn_[number(*link)] = true;
      const Link* next = nullptr;
      for (const Link& onward : leaving(between, link->to)) {
        if (onward.to == link->from) drawn_[number(onward)] = true;
        if (!drawn_[number(onward)]) next = &onward;
      }
      link = next;
    }
  }

  std::size_t number(const Link& link) const { return static_cast<std::size_t>(&link - links_.data()); }

  double value(std::size_t axis, std::uint64_t half_cells) const {
    const std::vector<double>& values = axes_[axis].columns.front();
    const double before = values[half_cells / 2], after = values[(half_cells + 1) / 2];
    return axes_[axis].log ? before * std::sqrt(after / before) : (before + after) / 2;
  }

  void add(Point point, Sides between) { add(value(0, point[0]), value(1, point[1]), between); }
  void add(double x, double y, Sides between) {
    coordinates[0].push_back(x);
    coordinates[1].push_back(y);
    sides[0].push_back(between.first);
    sides[1].push_back(between.second);
  }

  const std::vector<Axis>& axes_;
  std::vector<Link> links_;
  std::vector<bool> drawn_;
};

}  // namespace

void write_boundaries(const ResultReader& map, NetcdfWriter& file) {
  const Curves curves(map.axes(), find_links(map));
  file.add_dimension(kDimension, curves.sides[0].size());
  for (const std::size_t i : {0, 1}) file.add(coordinate_name(map.axes()[i]), {kDimension}, curves.coordinates.at(i));
  for (const std::size_t i : {0, 1})
    file.add(kSideNames.at(i), {kDimension}, curves.sides.at(i), {kOutcomeNames.begin(), kOutcomeNames.end()});
}

void check_boundary_names(const Layout& layout, const std::string& sweep_file) {
  std::set<std::string> taken;
  for (const Field& field : layout.fields) taken.insert(field.name);
  for (const Axis& axis : layout.axes) taken.insert(axis.name);
  for (const std::string& name :
       std::vector<std::string>{kDimension, kSideNames[0], kSideNames[1], coordinate_name(layout.axes[0]),
                                coordinate_name(layout.axes[1])}) {
    if (!taken.insert(name).second)
      throw InputError({sweep_file}, fmt::format("[refine] stores its curves under the name '{}': rename yours", name));
  }
}

}  // namespace regimap
