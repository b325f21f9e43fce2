// Pseudo-arclength continuation, one step at a time, with the zeros of test functions located on the way.
#pragma once

#include "analysis/continuation/equations/problem.hpp"

namespace regimap::continuation {

/// Where a test is zero; for a size, where it is about to be.
struct Crossing {
  Role role = Role::margin;
  Index index = 0;
  Place place;
  double share = 1;  ///< of its step
};

/// The intervals that the two parameters stay in.
using Window = std::array<std::pair<double, double>, 2>;

inline bool is_outside(double value, std::pair<double, double> interval) {
  return value < interval.first || value > interval.second;
}

inline constexpr const char* kNoConvergence = "Newton's method does not converge";

class Follower {
 public:
  struct Step {
    std::vector<Crossing> crossings;  ///< in order; a margin or a branch point ends the step
    bool moved = false;
    std::string ending;  ///< why there is no further step, if there is none
  };

  /// Goes the way of the tangent of `start`. If that is known to lie on a zero, the zero is not reported again.
  Follower(Place start, Window window, double max_step, bool on_a_zero = false);

  Step advance();
  /// Where the next step starts.
  const Place& place() const { return place_; }

  // Of the last step that moved: where it ended, the solution after a share of it, and the one at which parameter
  // `which` has `value`, if it passed that. They have the equations that the step used.
  const Place& reached() const { return reached_; }
  std::optional<Place> within(double share) const;
  std::optional<Place> where(Index which, double value) const;

  /// Sizes are reported when they are this near to zero, in themselves or in arclength.
  void report_sizes_below(double nearness) { nearness_ = nearness; }
  /// Makes that ten times nearer. False if it is then nearer than Newton's method can usually get.
  bool look_closer() { return (nearness_ /= 10) > kNearestReachable; }

 private:
  /// The equations are singular where a size is zero, so Newton's method fails not far below these.
  static constexpr double kUsualNearness = 2e-3, kNearestReachable = 1e-3;

  struct Attempt {
    Place place;
    double turn = 0;
    std::string ending;
  };
  std::optional<Attempt> try_step(double length);
  std::optional<Place> land(const Vector& towards, Index which) const;
  bool is_sound(const Attempt& attempt, double length) const;
  std::optional<Step> examine(Attempt& attempt, bool insist);
  std::optional<Place> find_zero(const Place& end, std::size_t test) const;
  std::optional<Place> find_branch_point(const Place& end) const;
  bool changes_sign(const Place& end, std::size_t test) const;
  void look_ahead(const Place& end, Step& step);
  void move_to(Place place, bool on_a_zero);

  Place place_, left_, reached_;
  Window window_;
  double max_step_, step_, reach_, nearness_ = kUsualNearness;
  bool on_a_zero_ = true, refused_ = false;
  std::vector<int> last_signs_;  ///< per test, when it was last above its noise
};

}  // namespace regimap::continuation
