#include "analysis/continuation/portrait.hpp"

#include <utility>

#include "analysis/continuation/equations/rest.hpp"
#include "analysis/continuation/regions/sides.hpp"
#include "analysis/continuation/starts/rest_points.hpp"

namespace regimap::continuation {
namespace {

/// Of the largest eigenvalue: the error of the others, at a rest point that Newton's method has found.
constexpr double kEigenvalueNoise = 1e-10;
/// A double eigenvalue splits by the square root of the rounding error.
constexpr double kSplitting = 1e-7;
/// Shares of a grid cell: how far its lines are kept from the box's lower edge and from both edges, which differ so as
/// to miss its middle too; and how well a crossing is found.
constexpr double kOffEdge = 1e-6, kOffEdges = 3e-6, kCrossingAccuracy = 1e-14;
/// A guard that reads other switches may jump across zero, where there is no surface. It then has more clearance than
/// this.
constexpr double kGuardJumps = 1e-6;
/// The cosine between a field and the normal at a tangency that has been bisected. A larger one has jumped.
constexpr double kTangent = 1e-9;
/// Halvings that reach the last digits of a place, and the changes between two points after which the rest are noise.
constexpr int kHalvings = 48, kMostChanges = 4;

std::string type_of(const Spectrum& eigenvalues) {
  const double noise = kEigenvalueNoise * spectral_radius(eigenvalues);
  bool grows = false, decays = false, turns = false, neutral = false;
  for (const Complex value : eigenvalues) {
    if (!(std::abs(value) > noise)) return "degenerate";
    grows = grows || value.real() > noise;
    decays = decays || value.real() < -noise;
    neutral = neutral || std::abs(value.real()) <= noise;
    turns = turns || std::abs(value.imag()) > kSplitting * std::abs(value);
  }
  if (grows && decays) return turns ? "saddle_focus" : "saddle";
  return neutral ? "centre" : turns ? "focus" : "node";
}

RestPoint describe(const FoundRest& found) {
  const auto& rest = dynamic_cast<const Rest&>(*found.place.problem);
  const Solution& solution = found.place.evaluation.solution;
  const Atlas& atlas = rest.atlas();
  RestPoint point{
      solution.state,   atlas.model().modes[rest.region().regime.mode].name, "", found.real, solution.stable, "",
      solution.spectrum};
  Spectrum motion = solution.spectrum;
  if (const std::vector<Index> held = rest.region().regime.held(); !held.empty()) {
    for (const Index surface : held)
      point.surface += (point.surface.empty() ? "" : " and ") + atlas.surfaces()[surface].name;
    // The surface's own pull or push counts as one more direction.
    const double size = motion.empty() ? 1 : std::abs(motion.front());
    motion.emplace_back(rest.surface_attracts(found.place.unknowns) ? -size : size);
    if (found.place.evaluation.spectrum.size() + held.size() < rest.live().size()) motion.emplace_back(0);
  }
  point.type = type_of(motion);
  return point;
}

/// Follows one surface of a planar model through a box, by marching squares.
class SurfaceWalk {
 public:
  SurfaceWalk(const Atlas& atlas, const Box& box, std::array<double, 2> parameters, Index surface)
      : atlas_(atlas), box_(box), parameters_(parameters), surface_(surface) {}

  void add_to(Portrait& portrait) const {
    std::vector<double> values(std::size_t{kNodes} * kNodes);
    double least = 0, most = 0;
    for (int node = 0; node < kNodes * kNodes; ++node) values[node] = height(corner(node));
    if (atlas_.surfaces()[surface_].lattice) {
      least = std::ceil(*std::min_element(values.begin(), values.end()));
      most = std::min(*std::max_element(values.begin(), values.end()), least + kNodes);
    }
    for (int level = 0; least + level <= most; ++level)
      for (const std::vector<Vector>& line : contours(values, least + level)) walk(line, least + level, portrait);
  }

 private:
  static constexpr int kNodes = 65;
  using Edge = std::pair<int, int>;
  /// Whether the upper and the lower field point towards the surface; nothing where they are the same field.
  using Pressure = std::optional<std::array<bool, 2>>;

  /// Grid lines are kept off the edges of the box, where guards are often zero or undefined.
  Vector corner(int node) const {
    const std::array<int, 2> place{node % kNodes, node / kNodes};
    std::array<double, 2> state{};
    for (std::size_t i = 0; i < 2; ++i)
      state[i] = box_.low[i] + (box_.high[i] - box_.low[i]) * (place[i] + kOffEdge) / (kNodes - 1 + kOffEdges);
    return atlas_.point(state, Charts(2), parameters_);
  }

  Regime regime_at(const Vector& point, double level) const {
    Regime regime = by_position(atlas_, point, any_regime(atlas_, Charts(2), atlas_.model().start_mode), 0);
    regime.levels[surface_] = level;
    regime.sides[surface_] = 1;
    return regime;
  }

  double height(const Vector& point) const { return atlas_.region(regime_at(point, 0)).guards(point)[surface_]; }

  std::vector<std::vector<Vector>> contours(const std::vector<double>& values, double level) const {
    std::multimap<Edge, Edge> links;
    for (int node = 0; node + kNodes + 1 < kNodes * kNodes; ++node) {
      if (node % kNodes == kNodes - 1) continue;
      std::vector<Edge> cut;
      for (const Edge& edge : {Edge{node, node + 1}, Edge{node + 1, node + kNodes + 1},
                               Edge{node + kNodes, node + kNodes + 1}, Edge{node, node + kNodes}})
        if (std::isfinite(values[edge.first] + values[edge.second]) &&
            (values[edge.first] < level) != (values[edge.second] < level))
          cut.push_back(edge);
      for (std::size_t i = 0; i + 1 < cut.size(); i += 2) links.insert({{cut[i], cut[i + 1]}, {cut[i + 1], cut[i]}});
    }
    std::vector<std::vector<Vector>> lines;
    while (!links.empty()) {
      const auto loose =
          std::find_if(links.begin(), links.end(), [&](const auto& link) { return links.count(link.first) == 1; });
      std::vector<Vector>& line = lines.emplace_back();
      for (Edge edge = (loose == links.end() ? links.begin() : loose)->first;;) {
        const Vector from = corner(edge.first), way = corner(edge.second) - from;
        const auto miss = [&](double share) { return height(from + share * way) - level; };
        line.emplace_back(
            from +
            find_root(miss, 0, 1, values[edge.first] - level, values[edge.second] - level, kCrossingAccuracy) * way);
        const auto link = links.find(edge);
        if (link == links.end()) break;
        const Edge next = link->second;
        links.erase(link);
        links.erase(
            std::find_if(links.lower_bound(next), links.end(), [&](const auto& back) { return back.second == edge; }));
        edge = next;
      }
    }
    return lines;
  }

  const Region& side_region(const Vector& point, double level, int side) const {
    Regime regime = regime_at(point, level);
    regime.sides[surface_] = side;
    return atlas_.region(regime);
  }

  double cosine(const Vector& point, double level, int side) const {
    const Region& region = side_region(point, level, side);
    return approach(atlas_, region, region.guards, surface_, point);
  }

  Pressure pressure(const Vector& point, double level) const {
    const Region &above = side_region(point, level, 1), &below = side_region(point, level, -1);
    if (std::abs(atlas_.clearances(above.guards, point, Charts(2))[surface_]) > kGuardJumps) return std::nullopt;
    if (above.field.formulas() == below.field.formulas() && atlas_.model().transitions.empty()) return std::nullopt;
    return std::array{cosine(point, level, 1) < 0, cosine(point, level, -1) > 0};
  }

  void add_tangencies(const Vector& point, double level, Portrait& portrait) const {
    for (const int side : {1, -1}) {
      if (!(std::abs(cosine(point, level, side)) < kTangent)) continue;
      const Vector velocity = side_region(point, level, side).field(point).head(2);
      const Smooth::Linear pressing = side_region(point, level, 0).margins.linearise(point);
      const std::vector<Boundary>& boundaries = side_region(point, level, 0).boundaries;
      const auto own = std::find_if(boundaries.begin(), boundaries.end(), [&](const Boundary& boundary) {
        return boundary.ends_sliding && boundary.side == side;
      });
      const bool visible = pressing.jacobian.row(own - boundaries.begin()).head(2).dot(velocity) < 0;
      portrait.tangencies.push_back({{point[0], point[1]}, atlas_.surfaces()[surface_].name, side, visible});
    }
  }

  void walk(const std::vector<Vector>& line, double level, Portrait& portrait) const {
    Pressure now;
    const auto extend = [&](const Vector& point, bool starts) {
      if (!now || (*now)[0] != (*now)[1]) return;
      if (starts) portrait.sliding_segments.push_back({{}, atlas_.surfaces()[surface_].name, (*now)[0]});
      portrait.sliding_segments.back().points.push_back({point[0], point[1]});
    };
    Vector here = line.front();
    now = pressure(here, level);
    extend(here, true);
    for (const Vector& next : line) {
      for (int changes = 0; pressure(next, level) != now; ++changes) {
        Vector beyond = next;
        for (int halving = 0; halving < kHalvings && changes < kMostChanges; ++halving) {
          const Vector middle = 0.5 * (here + beyond);
          const Vector on = onto_surface(atlas_, regime_at(middle, level), surface_, middle);
          (pressure(on, level) == now ? here : beyond) = on;
        }
        extend(here, false);
        const Pressure before = std::exchange(now, pressure(here = beyond, level));
        if (before && now) add_tangencies(here, level, portrait);
        extend(here, true);
      }
      if (here != next) extend(here = next, false);
    }
  }

  const Atlas& atlas_;
  const Box& box_;
  std::array<double, 2> parameters_;
  Index surface_;
};

}  // namespace

Portrait make_portrait(const Atlas& atlas, const std::vector<FoundRest>& rest_points, const Box& box,
                       std::array<double, 2> parameters) {
  Portrait portrait;
  for (const FoundRest& found : rest_points) portrait.rest_points.push_back(describe(found));
  std::stable_sort(
      portrait.rest_points.begin(), portrait.rest_points.end(),
      [](const RestPoint& a, const RestPoint& b) { return std::pair(a.real, a.stable) > std::pair(b.real, b.stable); });
  if (atlas.states() != 2 || atlas.forced() || atlas.is_dependent(0) || atlas.is_dependent(1)) return portrait;
  for (Index surface = 0; surface < std::ssize(atlas.surfaces()); ++surface)
    if (atlas.surfaces()[surface].discontinuous) SurfaceWalk(atlas, box, parameters, surface).add_to(portrait);
  return portrait;
}

}  // namespace regimap::continuation

regimap::Portrait regimap::find_portrait(const Model& model, std::span<const double> cell, std::span<const double> low,
                                         std::span<const double> high) {
  Graph graph;
  Family family{model, {}, {}, 0};
  for (const double value : cell) family.cell.push_back(graph.number(value));
  continuation::Atlas atlas(family);
  const continuation::Box box{{low.begin(), low.end()}, {high.begin(), high.end()}};
  std::vector<double> sizes;
  for (std::size_t i = 0; i < low.size(); ++i) sizes.push_back(high[i] > low[i] ? high[i] - low[i] : 1);
  atlas.set_typical(sizes);
  return make_portrait(atlas, search_rest_points(atlas, box, {0, 0}), box, {0, 0});
}
