#include "analysis/continuation/borders.hpp"

#include <fmt/core.h>

#include "analysis/continuation/borders/starts.hpp"
#include "analysis/continuation/paths/curves.hpp"
#include "analysis/continuation/paths/explorer.hpp"
#include "analysis/continuation/starts/attractor.hpp"

namespace regimap {

CellRegime RegimeMap::regime_of(const Verdict& verdict) const {
  return {has_outcome ? verdict.outcome : Outcome::not_run, has_attractor ? verdict.attractor : Attractor::unknown,
          verdict.extinct & has_extinct,
          has_sliding && has_attractor && verdict.attractor == Attractor::limit_cycle && verdict.sliding_fraction > 0};
}

namespace continuation {
namespace {

/// Bounds on the longest step in arclength, so that a fine map is not slow and a coarse one still has smooth curves.
constexpr double kShortestStep = 0.005, kLongestStep = 0.02;
/// In cells: a curve passes through a face, and not by its end, if it is this near to the face's own line.
constexpr double kOnLine = 0.25;
/// In cells: two ways that end no further apart than this, and are as far apart halfway, make a ring.
constexpr double kRingWidth = 3;
/// Two curves that meet locate their common point separately, each to far better than this.
constexpr double kSamePoint = 1e-6;

// In cells. An exact border is within half a cell of its faces; the rest allows for cells that were judged too early.
constexpr double kOnBorder = 0.9, kThroughFace = 0.5;
/// A curve takes steps of at most so many cells, so that its chords stay within one.
constexpr double kCellsPerStep = 8;
/// Fewer faces than this in one piece are specks, unless the map has nothing larger.
constexpr std::size_t kSmallestPiece = 3;
/// What is learnt at one face, short of a curve, is taken to hold over this share of the map on either side.
constexpr double kShareOfOneVerdict = 1.0 / 8;
/// A fractal border has no end of pieces.
constexpr int kMostAttempts = 200;
/// A border that is found by bisection has at most so many points, each good to 2^-24 of a cell. Next to a
/// drift reversal or an escape, though, each halving doubles the time that an orbit takes to settle.
constexpr std::size_t kMostBisected = 64;
constexpr int kHalvings = 24, kSlowHalvings = 5;

Family transposed(Family family, Graph& graph) {
  family.cell = rewrite(family.cell, graph, [&](Expr node, auto) {
    return node.op() == Op::input ? graph.input(1 - node.input()) : Expr{};
  });
  std::swap(family.parameters[0], family.parameters[1]);
  return family;
}

std::string describe(const CellRegime& regime, const RegimeMap& map, const Model& model) {
  std::string text(map.has_outcome ? name(regime.outcome) : name(regime.attractor)), lost;
  for (const std::size_t state : regime.extinct) lost += (lost.empty() ? " of " : " and ") + model.states[state].name;
  text += lost;
  const bool is_obvious = name(regime.outcome) == name(regime.attractor) || regime.attractor == Attractor::unknown;
  if (map.has_outcome && !is_obvious)
    text += fmt::format(" ({}{})", regime.slides ? "sliding " : "", name(regime.attractor));
  return text;
}

/// What became of one side's attractor on the way across a face.
struct Fate {
  std::optional<Junction> junction;  ///< at which it changes
  bool persists = false;
};

class BorderNamer {
 public:
  BorderNamer(const Family& family, const RegimeMap& map, const BorderOptions& options, Diagram& diagram)
      : model_(family.model),
        map_(map),
        diagram_(diagram),
        options_(options),
        faces_(map),
        starts_(family, map, faces_, options),
        atlases_{Atlas(family, options.stop), Atlas(transposed(family, graph_), options.stop)},
        states_(faces_.size()) {
    if (faces_.size() == 0)
      throw InputError(
          "the map has no border: no two decided cells side by side differ; widen its axes, or see "
          "`regimap info` for why cells are undecided");
    const auto cells = static_cast<double>(std::max(map.axes[0].size(), map.axes[1].size()));
    options_.max_step = std::min(options.max_step, std::clamp(kCellsPerStep / cells, kShortestStep, kLongestStep));
    neighbourhood_ = std::max(2, static_cast<int>(kShareOfOneVerdict * cells));
  }

  void explain_all() {
    for (int attempt = 0; attempt < kMostAttempts; ++attempt) {
      const std::vector<Faces::Spread> open = pieces([](const State& state) { return !state.named && !state.cause; });
      if (open.empty() || (attempt > 0 && open.front().faces.size() < kSmallestPiece)) return;
      const std::vector<std::size_t> path = path_through(open.front());
      explain(path[path.size() / 2]);
      atlases_[0].poll();
    }
  }

  /// Adds the borders that are no bifurcations.
  void add_the_rest() {
    adopt_specks();
    std::map<std::pair<std::uint16_t, std::uint16_t>, std::vector<std::size_t>> specks;
    for (const Faces::Spread& piece : pieces([](const State& state) { return !state.named; })) {
      const std::size_t first = piece.faces.front();
      if (piece.faces.size() >= kSmallestPiece || states_[first].cause) {
        add_start_border(path_through(piece), piece.faces.size(), states_[first].cause.value_or(Cause{}));
      } else if (!touches_a_border(first)) {
        std::vector<std::size_t>& list = specks[faces_[first].pair()];
        list.insert(list.end(), piece.faces.begin(), piece.faces.end());
      }
    }
    for (const auto& [pair, list] : specks) add_start_border(list, list.size(), {PointType::unexplained, "scattered"});
  }

 private:
  struct State {
    bool named = false;          ///< a curve of bifurcations runs along this face
    std::optional<Cause> cause;  ///< or else what was found nearby
  };

  /// The connected sets of faces that `counts` admits, with the same regimes and cause; the largest first. Each is
  /// spread from one of its ends.
  std::vector<Faces::Spread> pieces(const std::function<bool(const State&)>& counts) const {
    std::vector<Faces::Spread> found;
    std::vector<bool> taken(faces_.size());
    for (std::size_t first = 0; first < faces_.size(); ++first) {
      if (taken[first] || !counts(states_[first])) continue;
      const auto belongs = [&](std::size_t face) {
        return !taken[face] && counts(states_[face]) && faces_[face].pair() == faces_[first].pair() &&
               states_[face].cause == states_[first].cause;
      };
      found.push_back(faces_.spread(faces_.spread(first, belongs).faces.back(), belongs));
      for (const std::size_t face : found.back().faces) taken[face] = true;
    }
    std::stable_sort(found.begin(), found.end(),
                     [](const auto& a, const auto& b) { return a.faces.size() > b.faces.size(); });
    return found;
  }

  /// From one end of a piece to the other, or once round it if it is a ring.
  std::vector<std::size_t> path_through(const Faces::Spread& piece) const {
    const auto back_from = [&](std::size_t at) {
      std::vector<std::size_t> path{piece.faces[at]};
      while (at != 0) path.push_back(piece.faces[at = piece.parents[at]]);
      return path;
    };
    std::vector<std::size_t> path = back_from(piece.faces.size() - 1);
    // The two ways round a ring meet at its far end, and are far apart halfway.
    for (std::size_t at = piece.faces.size() - 1; at-- > 0 && piece.depths[at] + 1 >= piece.depths.back();) {
      const std::vector<std::size_t> other = back_from(at);
      if (distance(other[other.size() / 2], path[path.size() / 2]) < kRingWidth ||
          distance(other[0], path[0]) > kRingWidth)
        continue;
      path.insert(path.end(), other.rbegin() + 1, other.rend());
      break;
    }
    return path;
  }

  double distance(std::size_t first, std::size_t second) const {
    const Spot a = faces_[first].middle(), b = faces_[second].middle();
    return std::hypot(a[0] - b[0], a[1] - b[1]);
  }

  /// The few faces that are left between two verdicts on one border take one of them.
  void adopt_specks() {
    for (const Faces::Spread& piece : pieces([](const State& state) { return !state.named && !state.cause; })) {
      const Face& face = faces_[piece.faces.front()];
      if (piece.faces.size() >= kSmallestPiece) continue;
      for (const std::size_t other : faces_.near(face.middle(), kSmallestPiece))
        if (faces_[other].pair() == face.pair() && !states_[other].named && states_[other].cause)
          for (const std::size_t own : piece.faces) states_[own].cause = states_[other].cause;
    }
  }

  /// Where borders meet, a face or two belong to none of them.
  bool touches_a_border(std::size_t face) const {
    const std::vector<std::size_t> around = faces_.near(faces_[face].middle(), 2);
    return std::any_of(around.begin(), around.end(),
                       [&](std::size_t other) { return states_[other].named || states_[other].cause; });
  }

  /// A face's parameters as its own atlas has them, with that of its axis first.
  std::array<double, 2> oriented(const Face& face, double along) const {
    return oriented(face.axis, faces_.parameters(face.at(along)));
  }
  static std::array<double, 2> oriented(std::size_t axis, std::array<double, 2> values) {
    return {values[axis], values[1 - axis]};
  }

  void explain(std::size_t index) {
    const Face& face = faces_[index];
    if (options_.on_progress) {
      const std::array<double, 2> at = faces_.parameters(face.middle());
      options_.on_progress(fmt::format("the border at {} = {:.7g}, {} = {:.7g}; {} named", diagram_.parameters[0].name,
                                       at[0], diagram_.parameters[1].name, at[1], diagram_.curves.size()));
    }
    // A rest point's equations are the cheaper and the better conditioned, so its side goes first.
    const std::size_t first = map_.regimes[face.regimes[0]].attractor == Attractor::limit_cycle ? 1 : 0;
    std::array<bool, 2> persists{};
    for (const std::size_t side : {first, 1 - first}) {
      const Fate fate = carry_across(face, side);
      if (fate.junction && add_bifurcation(index, *fate.junction)) return;
      persists[side] = fate.persists;
    }
    const Cause cause = starts_.explain(face, persists);
    const Faces::Spread around = faces_.spread(index, [&](std::size_t other) {
      return !states_[other].named && !states_[other].cause && faces_[other].pair() == face.pair();
    });
    for (std::size_t at = 0; at < around.faces.size() && around.depths[at] <= neighbourhood_; ++at)
      states_[around.faces[at]].cause = cause;
  }

  /// Continues the attractor of one side to a cell beyond the other.
  Fate carry_across(const Face& face, std::size_t side) {
    constexpr std::int64_t kMostSteps = 300;
    Atlas& atlas = atlases_[face.axis];
    const Attractor attractor = map_.regimes[face.regimes[side]].attractor;
    // An axis of initial values moves no attractor.
    if (!atlas.depends_on(0)) return {{}, true};
    if (map_.has_attractor && attractor != Attractor::equilibrium && attractor != Attractor::pseudo_equilibrium &&
        attractor != Attractor::limit_cycle)
      return {};
    if (atlas.forced() && !model_.forcing_period) return {};
    const std::array<double, 2> own = oriented(face, static_cast<double>(face.cells[side]));
    const Simulation orbit = starts_.orbit_of(face, side);
    set_sizes(atlas, orbit, own);
    const std::optional<Place> start = refine_attractor(atlas, orbit, own);
    if (!start) return {};

    PathOptions brief;
    brief.max_steps = std::min(options_.max_steps, kMostSteps);
    const std::pair interval{oriented(face, static_cast<double>(face.cells[0]) - 1)[0],
                             oriented(face, static_cast<double>(face.cells[1]) + 1)[0]};
    Diagram crossing;
    Explorer explorer(atlas, brief, crossing, interval);
    const bool rises = start->tangent[start->tangent.size() - 2] > 0;
    explorer.follow_one(rises == (side == 0) ? *start : start->reversed());
    atlas.poll();
    return fate_of(face, crossing.branches.front(), explorer.junctions(), side == 0 ? interval.second : interval.first);
  }

  /// The bifurcation that counts is the one at which stability ends or, between two cycles, one that changes sliding.
  Fate fate_of(const Face& face, const Branch& branch, const std::vector<Junction>& junctions, double far_end) const {
    const std::vector<Solution>& path = branch.solutions;
    const auto lost = std::find_if(path.begin(), path.end(), [](const Solution& one) { return !one.stable; });
    const bool persists = lost == path.end() && path.back().parameters[0] == far_end;
    const bool changes_sliding = map_.regimes[face.regimes[0]].slides != map_.regimes[face.regimes[1]].slides;
    for (const Junction& junction : junctions) {
      const PointType type = junction.point.type;
      const bool ends_stability =
          lost == path.begin() || (!persists && lost[-1].parameters == junction.point.solution.parameters);
      const bool about_sliding = type == PointType::grazing_sliding || type == PointType::crossing_sliding ||
                                 type == PointType::border_collision;
      if (ends_stability || (changes_sliding && about_sliding)) return {junction, false};
    }
    return {{}, persists};
  }

  /// Returns false, and adds nothing, unless the junction's curve runs along this face.
  bool add_bifurcation(std::size_t index, const Junction& junction) {
    const std::size_t axis = faces_[index].axis;
    const auto is_border = [&](std::array<double, 2> at) {
      return !faces_.near(faces_.spot(oriented(axis, at)), kOnBorder).empty();
    };
    const std::vector<std::size_t> around =
        faces_.near(faces_.spot(oriented(axis, junction.point.solution.parameters)), kOnBorder);
    if (std::count(around.begin(), around.end(), index) == 0) return false;
    const std::optional<CurveStart> start = curve_through(junction, kNoIndex);
    if (!start) return false;
    const std::vector<FreeParameter>& free = atlases_[axis].parameters();
    Diagram found;
    CurveTracer tracer(atlases_[axis], options_, found,
                       {std::pair{free[0].from, free[0].to}, {free[1].from, free[1].to}});
    BifurcationCurve curve = options_.whole_curves ? tracer.trace(*start) : tracer.trace(*start, is_border);
    for (Solution& solution : curve.solutions) solution.parameters = oriented(axis, solution.parameters);
    curve.subject = junction.point.subject;
    // A Hopf point may change its criticality along the curve.
    if (curve.type != PointType::hopf) curve.detail = junction.point.detail;
    curve.point = diagram_.points.size();
    found.points.insert(found.points.begin(), junction.point);
    for (Bifurcation& point : found.points) add_point(std::move(point), axis);
    name_faces(index, curve);
    diagram_.curves.push_back(std::move(curve));
    return true;
  }

  void add_point(Bifurcation point, std::size_t axis) {
    point.solution.parameters = oriented(axis, point.solution.parameters);
    point.branch = point.mirror_of = kNoIndex;
    const auto is_same = [&](const Bifurcation& known) {
      return known.type == point.type &&
             displacement(atlases_[0], known.solution, point.solution).head(2).norm() < kSamePoint;
    };
    if (!has_codimension_two(point.type) || std::none_of(diagram_.points.begin(), diagram_.points.end(), is_same))
      diagram_.points.push_back(std::move(point));
  }

  /// Another border may run close beside this one, so the curve names faces of other regimes only by passing through.
  void name_faces(std::size_t seed, BifurcationCurve& curve) {
    const auto pair = faces_[seed].pair();
    curve.between = {describe(map_.regimes[pair.first], map_, model_),
                     describe(map_.regimes[pair.second], map_, model_)};
    const auto claim = [&](std::size_t face) { curve.cells += std::exchange(states_[face].named, true) ? 0 : 1; };
    claim(seed);
    for (std::size_t i = 1; i < curve.solutions.size(); ++i) {
      const Spot from = faces_.spot(curve.solutions[i - 1].parameters), to = faces_.spot(curve.solutions[i].parameters);
      const int parts = 1 + static_cast<int>(4 * std::hypot(to[0] - from[0], to[1] - from[1]));
      for (int part = 0; part <= parts; ++part) {
        const double share = static_cast<double>(part) / parts;
        const Spot spot{std::lerp(from[0], to[0], share), std::lerp(from[1], to[1], share)};
        for (const std::size_t face : faces_.near(spot, kOnBorder))
          if (faces_[face].pair() == pair) claim(face);
        for (const std::size_t face : faces_.near(spot, kThroughFace))
          if (std::abs(spot[1 - faces_[face].axis] - static_cast<double>(faces_[face].line)) < kOnLine) claim(face);
      }
    }
  }

  void add_start_border(const std::vector<std::size_t>& path, std::size_t cells, const Cause& cause) {
    const bool exact = cause.type != PointType::unexplained;
    const std::size_t count = exact ? std::min(path.size(), kMostBisected) : path.size();
    std::vector<Face> chosen;
    for (std::size_t i = 0; i < count; ++i)
      chosen.push_back(faces_[path[i * (path.size() - 1) / std::max<std::size_t>(count - 1, 1)]]);
    if (exact && options_.on_progress) options_.on_progress(fmt::format("{} border, by bisection", name(cause.type)));
    const bool slow = cause.type == PointType::drift_reversal || cause.type == PointType::escape;
    const std::vector<std::array<double, 2>> brackets = starts_.bisect(chosen, cause.type,
                                                                       !exact ? 0
                                                                       : slow ? kSlowHalvings
                                                                              : kHalvings);
    BifurcationCurve& curve = diagram_.curves.emplace_back();
    curve.type = cause.type;
    curve.detail = cause.detail;
    curve.subject = cause.subject;
    curve.cells = cells;
    const auto [first, second] = chosen.front().pair();
    curve.between = {describe(map_.regimes[first], map_, model_), describe(map_.regimes[second], map_, model_)};
    curve.start = curve.end = "ceases to be this border";
    for (std::size_t i = 0; i < count; ++i) {
      Solution& solution = curve.solutions.emplace_back();
      solution.parameters = faces_.parameters(chosen[i].at(0.5 * (brackets[i][0] + brackets[i][1])));
      solution.state = solution.min = solution.max = std::vector(model_.states.size(), kNaN);
    }
  }

  const Model& model_;
  const RegimeMap& map_;
  Diagram& diagram_;
  BorderOptions options_;
  Faces faces_;
  StartBorders starts_;
  Graph graph_;
  std::array<Atlas, 2> atlases_;  ///< per axis, with its parameter first
  std::vector<State> states_;     ///< per face
  int neighbourhood_ = 0;
};

}  // namespace
}  // namespace continuation

Diagram name_borders(const Family& family, const RegimeMap& map, const BorderOptions& options) {
  Diagram diagram = empty_diagram(family);
  continuation::BorderNamer namer(family, map, options, diagram);
  try {
    namer.explain_all();
  } catch (const continuation::Interrupted&) {
    diagram.complete = false;
  }
  namer.add_the_rest();
  if (options.stop != nullptr && *options.stop) diagram.complete = false;
  return diagram;
}

}  // namespace regimap
