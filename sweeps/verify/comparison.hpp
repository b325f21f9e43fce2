// Which fields of a cell two integrators must agree on, and how closely.
#pragma once

#include "sweeps/verify/sample.hpp"

namespace regimap {

struct Difference {
  std::string field;
  double stored = 0, recomputed = 0;
};

struct Comparison {
  std::size_t compared = 0;  ///< how many fields both sides had an answer for
  std::vector<Difference> differences;
};

/// `recomputed` has every field that the sweep can write, `stored` any of them. Fields that depend on the integrator's
/// path, such as t_end and steps, are not compared, nor is anything that either side left open.
Comparison compare_cell(const Sweep& sweep, const CellValues& stored, const CellValues& recomputed, double tolerance);

}  // namespace regimap
