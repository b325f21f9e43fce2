// Follows every branch that can be reached from a few solutions, each once.
#pragma once

#include <deque>

#include "analysis/continuation/junction.hpp"

namespace regimap::continuation {

/// Bifurcations are the nodes of a graph whose edges are stretches of branches. The first branch to reach a node queues
/// its other edges; each later one takes its own edge off the queue.
class Explorer {
 public:
  Explorer(const System& system, const ContinuationOptions& options, Diagram& diagram);

  /// From a start inside the interval, the branch is followed both ways.
  void explore(const std::vector<Place>& starts);

  /// One for each of the diagram's points.
  const std::vector<Junction>& junctions() const { return junctions_; }

 private:
  struct Arm {
    Place place;
    std::optional<std::size_t> origin;  ///< the point that it leaves
    std::int64_t doublings = 0;
  };
  /// A branch in one direction.
  struct Run {
    std::vector<Solution> solutions;
    std::vector<bool> bifurcates;  ///< per solution
    std::string end;
    std::int64_t doublings = 0;
    std::optional<std::size_t> last_point;
    bool closed = false;  ///< it has come back to a point of its own

    void add(Solution solution, bool is_point = false);
  };

  void follow_branch(const Arm& arm);
  Run follow(const Arm& arm);
  /// Returns where the run starts afresh, if it does; sets its end if it ends.
  std::optional<Place> take_stride(Follower& follower, Run& run, int& misses);
  void arrive(Junction& junction, const Place& by, Run& run);
  /// Takes off the queue the arm of that point which is most like `place` and leads most nearly `way`.
  std::optional<Arm> take_arm(std::size_t point, const Place& place, const Vector& way);

  const System& system_;
  const ContinuationOptions& options_;
  Diagram& diagram_;
  Window window_;
  std::vector<Junction> junctions_;
  std::deque<Arm> queue_;
};

/// Whether two solutions are one, to the accuracy with which bifurcations are located.
bool coincide(const System& system, const Solution& a, const Solution& b);

/// Traces each point's curve in both parameters, unless it lies on an earlier one.
void trace_curves(const System& system, const ContinuationOptions& options, const std::vector<Junction>& junctions,
                  Diagram& diagram);

}  // namespace regimap::continuation
