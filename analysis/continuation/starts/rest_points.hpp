// The rest points in a box, from which branches start.
#pragma once

#include "analysis/continuation/equations/problem.hpp"
#include "analysis/continuation/portrait.hpp"

namespace regimap::continuation {

struct Box {
  std::vector<double> low, high;
};

struct FoundRest {
  Place place;
  bool real = true;
};

/// Isolated rest points of every mode, region and surface, by Newton's method from many seeded starts. An `effort`
/// below 1 tries fewer.
std::vector<FoundRest> search_rest_points(const Atlas& atlas, const Box& box, std::array<double, 2> parameters,
                                          double effort = 1);

/// The first place within `interval` at which a virtual rest point is real.
std::optional<Place> where_real(const Place& place, std::pair<double, double> interval);

Portrait make_portrait(const Atlas& atlas, const std::vector<FoundRest>& rest_points, const Box& box,
                       std::array<double, 2> parameters);

}  // namespace regimap::continuation
