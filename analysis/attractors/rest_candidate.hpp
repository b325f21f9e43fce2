// The zero of the field that Newton's method finds from an orbit, on the orbit's level set.
#pragma once

#include "analysis/attractors/extinction.hpp"
#include "analysis/attractors/level_set.hpp"

namespace regimap {

/// The states in the guards of the surfaces on which the orbit slides, which those fix whatever their rates.
States held_states(const Orbit& orbit);

/// The members of a set, for loops that run many times.
class StateList {
 public:
  void assign(const States& set) {
    size_ = 0;
    for (const std::size_t i : set) members_[size_++] = static_cast<std::uint8_t>(i);
  }
  std::size_t size() const { return size_; }
  std::size_t operator[](std::size_t place) const { return members_[place]; }
  const std::uint8_t* begin() const { return members_.data(); }
  const std::uint8_t* end() const { return members_.data() + size_; }

 private:
  static_assert(States::kCapacity <= 256);
  std::size_t size_ = 0;
  std::array<std::uint8_t, States::kCapacity> members_;
};

/// The field gets a pull towards the level set. That leaves the orbit's motion as it is, and makes a point that is
/// stable within the set stable outright. Vectors and matrices are over the `free` states, in `units`.
struct RestCandidate {
  /// At the orbit, with no member on the face.
  RestCandidate(Inquiry& inquiry, const Orbit& from);

  /// Puts the members of `proposed` on their face; or makes them ghosts, where the field is undefined on it.
  void move_to(const Face& proposed);
  /// Newton's method for an isolated point. False unless it converges fast from the start.
  bool converge();
  /// Starts again, for a point within `reach` that may be degenerate or one of a family.
  bool relax(double reach);
  /// Whether every free state's rate is zero to this share of its terms.
  bool is_zero(double share) const;

  /// From the point to the orbit.
  Numbers offset() const;
  /// The Jacobian within the level set.
  Matrix reduced_jacobian() const;

  const Orbit& orbit;
  const LocalField at_orbit;
  LocalField field;   ///< at the point
  States passive;     ///< accumulators
  States free;        ///< the others, less those on the face and those that cannot move
  StateList members;  ///< of that set
  Face face;
  Numbers units;  ///< per state of the model
  LevelSet level_set;

  Frame frame;  ///< at the point, as are the next two
  Numbers rates;
  Matrix jacobian;
  double pull = 0;

 private:
  void linearise();
  void move(const Numbers& step);
};

}  // namespace regimap
