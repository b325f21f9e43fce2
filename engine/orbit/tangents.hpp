// Infinitesimal displacements of an orbit, which the flow carries along with it.
#pragma once

#include "engine/orbit/numbers.hpp"

namespace regimap {

/// Each vector starts with one entry per state, in working coordinates, and compares orbits at equal times. Steps move
/// it by the variational equations, and events by their saltation matrices. Nothing else rescales it.
class Tangents {
 public:
  /// Multipliers need the orbit's own accuracy. A Lyapunov exponent is a mean with a far larger statistical error, so
  /// an integrator may give its vector about two thirds of the digits, for half the work.
  enum class Accuracy : unsigned char { full, for_exponent };

  Tangents() = default;
  /// `count` vectors of `length` zeros.
  Tangents(std::size_t count, std::size_t length, Accuracy accuracy = Accuracy::full)
      : count_(count), length_(length), accuracy_(accuracy), entries_(count * length) {}

  Accuracy accuracy() const { return accuracy_; }
  std::size_t count() const { return count_; }
  std::size_t length() const { return length_; }
  double* operator[](std::size_t vector) { return entries_.data() + vector * length_; }
  const double* operator[](std::size_t vector) const { return entries_.data() + vector * length_; }

 private:
  std::size_t count_ = 0, length_ = 0;
  Accuracy accuracy_ = Accuracy::full;
  Numbers entries_;
};

}  // namespace regimap
