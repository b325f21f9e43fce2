// The picture of orbits: time series, and a phase portrait with what shapes it.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "analysis/solver.hpp"
#include "cli/plot/figure.hpp"

namespace regimap::plot {

struct DrawnOrbit {
  std::vector<double> cell;
  Simulation simulation;
};

struct OrbitPlotOptions : FigureOptions {
  /// `--view`: "both", "time" or "phase".
  std::string view = "both";
  /// `--states`: those to draw, each a name or names joined by commas; the first two span the portrait. Default: all.
  std::vector<std::string> states;
  /// `--log`: logarithmic axes for the states.
  bool log = false;
};

/// Throws InputError if `path` or `options` cannot be used, so that a mistake costs no integration.
void check_orbit_plot(const std::string& path, const Model& model, const OrbitPlotOptions& options = {});

/// Writes a PNG, SVG or PDF, by the ending of `path`. The orbits differ only in their starts, and each
/// must have samples.
void plot_orbit(const std::string& path, const Model& model, std::span<const DrawnOrbit> orbits,
                const OrbitPlotOptions& options = {});

}  // namespace regimap::plot
