// Keeping an orbit on the surfaces along which it moves.
#pragma once

#include "engine/orbit/elimination.hpp"
#include "engine/orbit/orbit.hpp"

namespace regimap {

/// The constraints of an orbit's motion, at its present state.
struct Constraints {
  /// Those of `surfaces` come last.
  explicit Constraints(const Orbit& orbit, std::span<const std::size_t> surfaces = {});

  /// Per constraint, the direction that changes it most for a move of one unit.
  std::vector<Numbers> shortest_ways(const Orbit& orbit) const;
  /// Motion::steering, and the shortest way where that has none.
  std::vector<Numbers> steered_ways(const Orbit& orbit) const;

  std::vector<double> values;
  std::vector<Numbers> gradients;  ///< by the states
};

/// Moves the orbit the shortest way onto the zero set of `normal`, a tape like those in System::normals.
void project(Orbit& orbit, const Tape& normal);

/// Likewise onto several surfaces at once, and those of the orbit's motion.
void project_onto_all(Orbit& orbit, std::span<const std::size_t> surfaces);

/// Projects onto every surface that the orbit is sliding or staying on.
void hold_constraints(Orbit& orbit);

/// Moves the orbit onto the constraints of its motion along their steered ways, which keeps momentum at a contact.
void steer_to_constraints(Orbit& orbit);

/// Changes the guard of a surface by a small `amount`, the shortest way.
void step_aside(Orbit& orbit, std::size_t surface, double amount);

/// 1 or -1 if the two surfaces have the same normal where the orbit is, else 0.
double alignment(const Orbit& orbit, std::size_t a, std::size_t b);

}  // namespace regimap
