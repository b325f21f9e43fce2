// What shapes the orbits in the plane of two states: switching surfaces, isoclines and rest points.
#pragma once

#include "analysis/solver.hpp"
#include "cli/plot/landmarks.hpp"

namespace regimap::plot {

class PhasePlane {
 public:
  /// `states` run across and up. The arguments must outlive it.
  PhasePlane(const Model& model, std::span<const double> cell, const Trajectory& trajectory, Plane states);

  /// Takes in the orbit and the rest points near it.
  Scale scale(std::size_t side, bool log) const;
  /// Draws the surfaces and isoclines that depend on no other state, nor on time: the rest are not curves in the plane.
  void draw_curves(const Chart& chart, Legend& legend) const;
  void draw_points(const Chart& chart, Legend& legend) const;

 private:
  void find_landmarks();
  bool in_plane(std::size_t input) const;
  void draw_surfaces(const Chart& chart, Legend& legend) const;
  void draw_isocline(const Chart& chart, std::size_t side, Legend& legend) const;

  const Model& model_;
  std::span<const double> cell_;
  Plane states_;
  std::vector<std::size_t> modes_;  ///< that the orbit visits
  std::vector<Extent> extents_;     ///< of each state
  Portrait portrait_;
};

}  // namespace regimap::plot
