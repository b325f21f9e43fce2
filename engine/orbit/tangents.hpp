// Infinitesimal displacements of an orbit, which the flow carries along with it.
#pragma once

#include "engine/orbit/numbers.hpp"

namespace regimap {

/// Each vector starts with one entry per state, in working coordinates, and compares orbits at equal times. Steps move
/// it by the variational equations, and events by their saltation matrices. Nothing else rescales it.
class Tangents {
 public:
  Tangents() = default;
  /// `count` vectors of `length` zeros.
  Tangents(std::size_t count, std::size_t length) : count_(count), length_(length), entries_(count * length) {}

  std::size_t count() const { return count_; }
  std::size_t length() const { return length_; }
  double* operator[](std::size_t vector) { return entries_.data() + vector * length_; }
  const double* operator[](std::size_t vector) const { return entries_.data() + vector * length_; }

 private:
  std::size_t count_ = 0, length_ = 0;
  Numbers entries_;
};

}  // namespace regimap
