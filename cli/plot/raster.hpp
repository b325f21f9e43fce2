// One slice of one field, boiled down to no more bins than a picture has pixels.
#pragma once

#include "cli/plot/view.hpp"
#include "sweeps/results/result_reader.hpp"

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

  bool doubtful() const { return undecided || failed; }
};

struct Raster {
  std::size_t width = 0, height = 0;
  std::vector<Bin> bins;  ///< row by row, from the low end of y
  Census census;

  const Bin& at(std::size_t column, std::size_t row) const { return bins[row * width + column]; }
};

/// Reads the slice in pieces, so that memory does not grow with the map.
Raster read_raster(const ResultReader& result, const Field& field, const View& view, const Shape& slice,
                   std::size_t most_columns, std::size_t most_rows);

}  // namespace regimap::plot
