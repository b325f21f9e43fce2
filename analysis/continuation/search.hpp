// Solutions from which to start: the attractor that an orbit has reached, and the rest points in a box.
#pragma once

#include "analysis/continuation/problem.hpp"

namespace regimap::continuation {

/// The rest point or cycle that `orbit` ends on, at the given values of the two parameters. The orbit needs its
/// samples.
std::optional<Place> refine_attractor(const System& system, const Simulation& orbit, std::array<double, 2> parameters);

/// The size below which each state counts as small, from where the orbit starts and ends.
std::vector<double> typical_sizes(const Model& model, std::span<const double> cell, const Simulation& orbit);

struct Box {
  std::vector<double> low, high;
};

struct FoundRest {
  Place place;
  bool real = true;
};

/// Isolated rest points of every mode, region and surface, by Newton's method from many seeded starts.
std::vector<FoundRest> search_rest_points(const System& system, const Box& box, std::array<double, 2> parameters);

Portrait make_portrait(const System& system, const std::vector<FoundRest>& rest_points, const Box& box,
                       std::array<double, 2> parameters);

}  // namespace regimap::continuation
