// A point where several surfaces meet, seen from so close that they are planes and the fields between them constant.
#pragma once

#include <initializer_list>

#include "engine/model/recipe.hpp"
#include "engine/orbit/elimination.hpp"
#include "engine/orbit/orbit.hpp"

namespace regimap {

/// Vectors have an entry for each state, in its unit, and then one for time. Places are of size 1 or less.
class Neighbourhood {
 public:
  using Sides = std::vector<std::int8_t>;  ///< one for each of surfaces()

  /// The fields are those of `motion`, which may have contacts but slides nowhere.
  Neighbourhood(const Orbit& orbit, std::size_t motion, const SurfaceSet& corner);

  const std::vector<std::size_t>& surfaces() const { return surfaces_; }
  /// How many independent normals they have.
  std::size_t rank() const { return basis_.size(); }

  /// The sides at a place. Where one vector lies in a surface, the next decides, as if it were far shorter.
  Sides sides_at(std::initializer_list<const Numbers*> place);
  Numbers field(const Sides& sides);
  /// Of the surface with this number among surfaces(), for the sides last used. Zero if its guard is zero throughout.
  const Numbers& normal(std::size_t k) const { return normals_[k]; }

  /// The border with that surface, for the sides last used.
  Border border(std::size_t k, std::size_t from, std::size_t to, int side) const;
  /// Its normal; empty if the orbit is not on it.
  Numbers normal(const Border& border) const;

  /// A vector across the surfaces that lies in none of them.
  Numbers generic(std::size_t which) const;
  /// The part of a vector that crosses surfaces.
  Numbers across(const Numbers& vector) const;
  /// A velocity of the states, as a vector.
  Numbers velocity(const double* rates) const;

  /// Whether orbits that switch a little late close in on all of `normals` at once, from each of many directions.
  bool attracts(std::span<const Numbers> normals, const Numbers& place);

 private:
  Numbers normal_at(std::size_t surface, const double* inputs) const;
  void set_side(std::size_t k, std::int8_t side);

  const Orbit& orbit_;
  const System& system_;
  const Tape& field_;
  Numbers inputs_, units_;
  std::vector<std::size_t> surfaces_;
  std::vector<bool> varies_;  ///< whether each normal depends on sides in the corner
  std::vector<Numbers> normals_, basis_;
};

double norm(const Numbers& vector);
/// a + amount * b
Numbers plus(Numbers a, double amount, const Numbers& b);
Numbers normalised(const Numbers& vector);
/// The sign of normal . vector, or 0 if that is rounding error for a vector of size 1.
int side_of(const Numbers& normal, const Numbers& vector);
/// Extends an orthonormal basis by `vector`, and returns whether that was independent of it.
bool extend(std::vector<Numbers>& basis, const Numbers& vector);

}  // namespace regimap
