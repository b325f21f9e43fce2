// Pictures of a map along one axis: fields as lines, orbit diagrams, and stacked fractions of outcomes.
#pragma once

#include "cli/plot/map_plot.hpp"

namespace regimap::plot {

struct Figure {
  Frame frame;
  Census census;              ///< of the cells shown
  bool has_outcomes = false;  ///< its legend names them
};

/// Whether a line should break at a step that rises by this share of the panel, between two others.
inline bool is_jump(double before, double rise, double after) {
  constexpr double kVisible = 0.03, kSteeper = 4;
  return rise > kVisible && !(rise < kSteeper * std::fmax(before, after));
}

/// Marks the cell that `options` ask for, and says in the caption where it is.
void mark_extreme(const Chart& chart, const ResultReader& result, const Subject& subject, const MapField& field,
                  const Raster& raster, const PlotOptions& options, Frame& frame);

inline std::string outcome_of_fraction(const std::string& field) { return field.substr(field.find('_') + 1); }

/// `titles` name the subject's values, one each.
Figure draw_profiles(Canvas& canvas, const ResultReader& result, const Subject& subject,
                     const std::vector<Label>& titles, const PlotOptions& options);

}  // namespace regimap::plot
