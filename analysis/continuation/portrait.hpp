// The landmarks of one cell's phase space: rest points and, in the plane, what happens on the switching surfaces.
#pragma once

#include <array>
#include <complex>
#include <span>
#include <string>
#include <vector>

#include "engine/model/model.hpp"

namespace regimap {

struct RestPoint {
  std::vector<double> state;  ///< NaN for a state that only accumulates
  std::string mode;
  std::string surface;  ///< the one that a pseudo-equilibrium lies on; empty for an ordinary equilibrium
  bool real = true;     ///< false if it is virtual: outside the region where its field applies
  bool stable = false;
  std::string type;  ///< "node", "focus", "saddle", "saddle_focus", "centre" or "degenerate"
  std::vector<std::complex<double>> eigenvalues;  ///< of the sliding motion, for a pseudo-equilibrium
};

/// Where the field of one side is tangent to a surface.
struct Tangency {
  std::array<double, 2> state{};
  std::string surface;
  int side = 1;          ///< the sign of the guard where that field applies
  bool visible = false;  ///< the tangent orbit stays on its own side
};

/// A stretch of a surface that both fields point towards, or both away from.
struct SlidingSegment {
  std::vector<std::array<double, 2>> points;  ///< close enough to join with lines
  std::string surface;
  bool attracting = true;
};

struct Portrait {
  std::vector<RestPoint> rest_points;
  std::vector<Tangency> tangencies;  ///< this and the next only for models with two states
  std::vector<SlidingSegment> sliding_segments;
};

/// Searches the box from `low` to `high`, which have one value per state, for the parameters of `cell`. Rest points are
/// found by Newton's method from many starts, so one may be missed. Empty for equations that depend on time.
Portrait find_portrait(const Model& model, std::span<const double> cell, std::span<const double> low,
                       std::span<const double> high);

}  // namespace regimap
