// From the values of a field to colours, and the key that explains them.
#pragma once

#include "cli/plot/options.hpp"

namespace regimap::plot {

/// True if most values would crowd at the bottom of a linear scale.
bool suits_log(std::span<const Raster> rasters);

class Shading {
 public:
  /// One set of colours for all of `rasters`.
  Shading(const MapField& field, std::span<const Raster> rasters, const PlotOptions& options);

  const Census& census() const { return census_; }
  bool categorical() const { return categorical_; }
  const Scale& scale() const { return scale_; }
  /// The name of a category.
  std::string category(std::size_t code) const;
  Colour category_colour(std::size_t code) const;
  /// The colour of the middle cell of a bin.
  Colour colour(const Bin& bin) const;

  /// Fills `box`. Undecided and failed cells cover the others in their bins, and are enlarged if they are few and tiny.
  void paint(Canvas& canvas, const Box& box, const Raster& raster) const;
  /// Adds the categories with their shares, and what stands for cells without a value.
  void explain(Legend& legend) const;
  void draw_bar(Canvas& canvas, const Box& box, const Label& title) const;

 private:
  /// In a map of reasons, each cell without a result has the colour of its reason.
  bool explains() const { return is_field(field_, "reason"); }
  void mark_doubts(Image& image, const Raster& raster, std::size_t least) const;

  Field field_;
  bool worded_;
  Wording wording_;
  std::vector<Outcome> only_;
  Census census_;
  bool categorical_ = false, gaps_ = false;
  Scale scale_;
  Colour (*ramp_)(double) = sequential_colour;
};

}  // namespace regimap::plot
