// The curves of bifurcations in two parameters, and the points of codimension two on them.
#pragma once

#include <deque>
#include <set>

#include "analysis/continuation/points/junction.hpp"

namespace regimap::continuation {

/// Where a curve starts.
struct CurveStart {
  Place place;  ///< with the curve's own equations
  PointType type = PointType::fold;
  Condition condition;
  std::size_t point = kNoIndex;  ///< of the diagram
};

/// Nothing if the curve's equations are singular at the junction.
std::optional<CurveStart> curve_through(const Junction& junction, std::size_t point);

/// The curves that leave a point of codimension two, apart from the curve of type `by` on which it was found.
/// `place` has the equations of a rest point. A homoclinic curve needs a search, so it has a function of its own.
std::vector<CurveStart> curves_leaving(const Place& place, const Bifurcation& point, PointType by);
std::optional<CurveStart> homoclinic_leaving(const Place& takens, const Window& window, const PathOptions& options);

/// The point of codimension two at a zero of a test, or of a margin, on a curve of rest points.
std::optional<Bifurcation> special_point(const Crossing& crossing, PointType curve);
/// The Bautin point to which the cycles of a curve of folds have all but shrunk, with the equations of its rest point.
std::optional<Place> bautin_within(const Place& cycle, const Window& window);

class CurveTracer {
 public:
  /// An interruption makes `diagram` incomplete, and ends the work.
  CurveTracer(const Atlas& atlas, const PathOptions& options, Diagram& diagram, Window window);

  /// Follows a curve both ways, and adds its points of codimension two to the diagram. It ends where `wanted`, if
  /// given, fails for its parameters.
  BifurcationCurve trace(const CurveStart& start, const std::function<bool(std::array<double, 2>)>& wanted = {});

  /// Whether a curve has passed through this point of the diagram with the point's own type.
  bool is_traced(std::size_t point) const { return visits_.count({point, diagram_.points[point].type}) > 0; }
  /// The next curve that leaves a point of codimension two and has not been traced.
  std::optional<CurveStart> next_offshoot();

 private:
  /// A point of codimension two, with its rest point's equations.
  struct Special {
    Bifurcation point;
    Place place;
    PointType by = PointType::fold;
    std::size_t number = 0;  ///< of the solution that it is, and later of the diagram's point
  };
  /// A curve in one direction from its start.
  struct Half {
    std::vector<Solution> solutions;
    std::vector<Special> specials;
    std::string end;
    bool closed = false;
    std::size_t reversal = 0;  ///< the last solution at which it turned straight back in the plane
  };

  Half follow(const CurveStart& start, const Place& from);
  std::optional<Place> take_step(const CurveStart& start, Follower& follower, Half& half);
  bool passes_own_start(const CurveStart& start, const Follower& follower, Half& half);
  bool leaves_what_is_wanted(const Follower& follower, Half& half) const;
  bool add_special(const CurveStart& start, Bifurcation point, const Place& place, Half& half) const;
  void end_at(const CurveStart& start, const Crossing& crossing, Follower& follower, Half& half);
  void end_if_retracing(const Follower& follower, Half& half) const;
  std::optional<std::size_t> find_point(const Bifurcation& point) const;
  void commit(const CurveStart& start, Half& half);

  const Atlas& atlas_;
  const PathOptions& options_;
  Diagram& diagram_;
  Window window_;
  std::function<bool(std::array<double, 2>)> wanted_;
  std::multiset<std::pair<std::size_t, PointType>> visits_;  ///< of points, by the types of the curves
  std::deque<Special> unexplored_;
  std::deque<CurveStart> offshoots_;
  std::deque<Special> takens_points_;  ///< whose homoclinic curves are still to be sought
};

/// Traces each junction's curve, unless it lies on an earlier one, and then those that branch off them. The junctions
/// are the first points of the diagram.
void trace_curves(const Atlas& atlas, const PathOptions& options, const std::vector<Junction>& junctions,
                  Diagram& diagram);

}  // namespace regimap::continuation
