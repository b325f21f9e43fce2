// Pseudo-arclength continuation, one step at a time, with the zeros of test functions located on the way.
#pragma once

#include "analysis/continuation/problem.hpp"

namespace regimap::continuation {

/// Where a test is zero; for a size, where it is about to be.
struct Crossing {
  Role role = Role::margin;
  Index index = 0;
  Place place;
};

/// The intervals that the two parameters stay in.
using Window = std::array<std::pair<double, double>, 2>;

inline bool is_outside(double value, std::pair<double, double> interval) {
  return value < interval.first || value > interval.second;
}

class Follower {
 public:
  struct Stride {
    std::vector<Crossing> crossings;  ///< in order; a margin or a branch point ends the stride
    bool moved = false;
    std::string ending;  ///< why there is no further step, if there is none
  };

  /// Goes the way of the tangent of `start`. If that is known to lie on a zero, the zero is not reported again.
  Follower(Place start, Window window, double max_step, bool on_a_zero = false);

  Stride advance();
  const Place& place() const { return place_; }
  /// Reports sizes only when they are ten times nearer to zero.
  void look_closer() { nearness_ /= 10; }

 private:
  struct Attempt {
    Place place;
    double turn = 0;
    std::string ending;
  };
  std::optional<Attempt> try_step(double length);
  std::optional<Place> land(const Vector& towards, Index which) const;
  bool is_sound(const Attempt& attempt, double length) const;
  std::optional<Stride> examine(Attempt& attempt, bool insist);
  std::optional<Place> between(const Place& end, double share) const;
  std::optional<Place> find_zero(const Place& end, std::size_t test) const;
  std::optional<Place> find_branch_point(const Place& end) const;
  bool changes_sign(const Place& end, std::size_t test) const;
  void look_ahead(const Place& end, Stride& stride);
  void move_to(Place place, bool on_a_zero);

  Place place_;
  Window window_;
  double max_step_, step_, reach_, nearness_ = 2e-3;
  bool on_a_zero_ = true, refused_ = false;
  std::vector<int> last_signs_;  ///< per test, when it was last above its noise
};

}  // namespace regimap::continuation
