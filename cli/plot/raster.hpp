// One slice of one field, boiled down to no more bins than a picture has pixels.
#pragma once

#include "cli/plot/view.hpp"
#include "sweeps/reports/map_field.hpp"

namespace regimap::plot {

/// Whole numbers below this are counted one by one, and may be drawn as categories.
inline constexpr std::size_t kCountedCodes = 128;

/// What all the cells held, not only those that stand for a bin.
struct Census {
  Extent extent;
  std::array<std::uint64_t, kCountedCodes> codes{};
  bool only_codes = true;    ///< every value is among those counted
  OutcomeCounts outcomes{};  ///< all 0 if the file has no outcomes
  std::uint64_t cells = 0;

  std::uint64_t count(Outcome outcome) const { return outcomes.at(static_cast<std::size_t>(outcome)); }
  void add(const Census& other);
};

struct Bin {
  double value = kNaN;                     ///< of its middle cell
  Outcome outcome = Outcome::preserved;    ///< likewise
  bool undecided = false, failed = false;  ///< any of its cells

  /// Of a field of labels: the first two that its cells have, and how many cells have each, counting any third with the
  /// second. Colours are mixed in these proportions, so a line thinner than a pixel is faint, and not there by chance.
  std::array<std::int8_t, 2> codes{};
  std::array<std::uint32_t, 2> counts{};

  bool doubtful() const { return undecided || failed; }
};

struct Raster {
  std::size_t width = 0, height = 0;
  std::vector<Bin> bins;  ///< row by row, from the low end of y
  Census census;
  std::array<Shape, 2> extremes;  ///< the places in the map of the least and the greatest value, if there are any

  const Bin& at(std::size_t column, std::size_t row) const { return bins[row * width + column]; }
};

/// Reads the slice in pieces, so that memory does not grow with the map.
/// If any outcomes are given as `only`, cells with other ones have no value.
Raster read_raster(const ResultReader& result, const MapField& field, const View& view, const Shape& slice,
                   std::size_t most_columns, std::size_t most_rows, std::span<const Outcome> only = {});

/// Whether `field` is the program's own field of labels that is usually called `name`.
inline bool is_field(const Field& field, std::string_view name) {
  return !field.labels.empty() && field.usual_name() == name;
}

}  // namespace regimap::plot
