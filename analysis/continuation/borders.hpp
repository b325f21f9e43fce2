// Names the borders of a finished map, and follows each as a curve in the map's two parameters.
#pragma once

#include "analysis/continuation/continuation.hpp"

namespace regimap {

/// What gives a cell its colour. Cells that differ in any of this lie on two sides of a border.
struct CellRegime {
  Outcome outcome = Outcome::not_run;
  Attractor attractor = Attractor::unknown;
  States extinct;
  bool slides = false;  ///< its cycle does, for a part of each lap

  bool operator==(const CellRegime&) const = default;
};

struct RegimeMap {
  std::array<std::vector<double>, 2> axes;  ///< the values of the family's two parameters, rising
  std::vector<CellRegime> regimes;          ///< each once
  std::vector<std::uint16_t> cells;         ///< the number of each cell's regime; the second axis runs fastest
  /// Which parts of a regime the map holds; the others stay at their defaults.
  bool has_outcome = true, has_attractor = true, has_sliding = true;
  States has_extinct;
  /// Where the orbit of a cell ended, if the map has that. It serves if the cell did not start from the initial values.
  std::function<std::vector<double>(std::size_t first, std::size_t second)> final_state;

  CellRegime regime_of(const Verdict& verdict) const;
};

struct BorderOptions : PathOptions {
  RunOptions run;             ///< those of the map
  bool whole_curves = false;  ///< follows each bifurcation across the map, and not only while it is a border
};

/// The diagram has a curve for each border, a point on each that is a bifurcation, and no branches. Throws InputError
/// if the map has no border.
Diagram name_borders(const Family& family, const RegimeMap& map, const BorderOptions& options = {});

}  // namespace regimap
