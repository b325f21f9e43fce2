// Follows every branch that can be reached from a few solutions, each once.
#pragma once

#include <deque>

#include "analysis/continuation/points/loops.hpp"

namespace regimap::continuation {

inline constexpr const char* kInterrupted = "was interrupted";

/// Bifurcations are the nodes of a graph whose edges are stretches of branches. The first branch to reach a node queues
/// its other edges; each later one takes its own edge off the queue.
class Explorer {
 public:
  /// The first parameter stays within `interval`. An interruption makes `diagram` incomplete, and ends the work.
  Explorer(const Atlas& atlas, const PathOptions& options, Diagram& diagram, std::pair<double, double> interval);

  /// Follows the branch through `start` both ways, and all that leads off it, unless it is known.
  void explore(const Place& start);
  /// Follows one branch, the way of its tangent.
  void follow_one(const Place& start);

  /// One for each of the points that this has added to the diagram.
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
    bool closed = false;      ///< it has come back to a point of its own
    bool broken_off = false;  ///< the branch goes on beyond its end
    int misses = 0;           ///< sizes that did not vanish after all
    LoopSearch loops;

    void add(Solution solution, bool is_point = false);
  };

  void follow_branch(const Arm& arm);
  void add_branch(SolutionKind kind, std::string start, const Run& run);
  Run follow(const Arm& arm);
  void start_run(const Place& place, bool is_first, std::optional<Follower>& follower, Run& run);
  /// Returns where the run starts afresh, if it does; sets its end if it ends.
  std::optional<Place> take_step(Follower& follower, Run& run);
  void look_for_an_end(const Place& place, Run& run);
  void arrive(Junction& junction, const Place& by, Run& run);
  std::optional<std::size_t> find_point(const Bifurcation& point) const;
  std::optional<std::size_t> find_mirror_image(const Bifurcation& point) const;
  void add_point(Junction& junction, const Run& run);
  /// Takes off the queue the arm of that point which is most like `place` and leads most nearly `way`.
  std::optional<Arm> take_arm(std::size_t point, const Place& place, const Vector& way);
  void keep_profile(const Place& place, std::size_t point = kNoIndex);

  const Atlas& atlas_;
  const PathOptions& options_;
  Diagram& diagram_;
  Window window_;
  std::vector<Junction> junctions_;
  std::deque<Arm> queue_;
  std::vector<std::pair<std::size_t, Solution>> loose_ends_;  ///< of the branches that were broken off
  bool warned_ = false;
};

}  // namespace regimap::continuation
