// Pictures of a map along one axis: fields as lines, orbit diagrams, and stacked fractions of outcomes.
#pragma once

#include "cli/plot/map_plot.hpp"

namespace regimap::plot {

/// What was drawn, for the title and the caption to go round.
struct Figure {
  Box panels;
  double headroom = 0;  ///< taken by headings above the panels
  Census census;        ///< of the cells shown
};

inline std::string outcome_of_fraction(const std::string& field) { return field.substr(field.find('_') + 1); }

/// `titles` name the subject's values, one each.
Figure draw_profiles(Canvas& canvas, const ResultReader& result, const Subject& subject,
                     const std::vector<Label>& titles, const PlotOptions& options);

}  // namespace regimap::plot
