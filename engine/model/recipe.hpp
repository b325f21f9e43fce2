// Motions that keep to several surfaces at once, or on which an impacting part sticks.
#pragma once

#include <compare>

#include "engine/model/motion.hpp"

namespace regimap {

/// A part that lies on `surface`, held by a force in the direction in which `transition` would throw it back. This is
/// the limit of ever smaller impacts.
struct Contact {
  std::size_t surface = 0, transition = 0;
  int side = 0;  ///< on which the part is free

  auto operator<=>(const Contact&) const = default;  // NOLINT(modernize-use-nullptr): the 0 of a comparison
};

/// Two regions of a blend meet on `surface`, and the region `to` is on its side `side`.
struct Border {
  std::size_t surface = 0, from = 0, to = 0;
  int side = 0;
  std::vector<std::pair<std::size_t, int>> branch;  ///< the sides that its guard reads, as they are on the border

  auto operator<=>(const Border&) const = default;  // NOLINT(modernize-use-nullptr): the 0 of a comparison
};

/// The fields of k + 1 regions that meet on k surfaces, mixed with weights that add up to one. A switch is a blend of
/// two regions, and a choice of the best of three patches is a blend of three.
struct Blend {
  /// Per region, the sides of Recipe::surfaces there, with every other blend in its first region.
  std::vector<std::vector<std::int8_t>> regions;
  /// The first k have independent normals.
  std::vector<Border> borders;

  auto operator<=>(const Blend&) const = default;  // NOLINT(modernize-use-nullptr): the 0 of a comparison
};

/// The blends act additively, so the field is linear in all their weights, and the surfaces determine them.
struct Recipe {
  std::vector<Contact> contacts;
  std::vector<std::size_t> surfaces;  ///< all that the blends keep the orbit on, in rising order
  std::vector<Blend> blends;
  /// Two switches that are not additive still have a unique field, if their four fields lie in one plane. Then this is
  /// the region where both are in their second; else it is empty.
  std::vector<std::int8_t> opposite;
  /// There are more switches than blends. The others keep one side in all the regions, which then need not exist.
  bool redundant = false;

  auto operator<=>(const Recipe&) const = default;  // NOLINT(modernize-use-nullptr): the 0 of a comparison
};

/// The motion's ends are the force on each contact, then the weight of each region of each blend.
Motion make_motion(const Piecewise& piecewise, std::size_t ends, const Recipe& recipe);

/// Whether a transition keeps the mode, and changes the speed with which the orbit meets a surface.
bool bounces(const Piecewise& piecewise, std::size_t surface, std::size_t transition);

}  // namespace regimap
