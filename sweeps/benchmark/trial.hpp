// The speed of one solver on a sample of a sweep's orbits.
#pragma once

#include "sweeps/grid.hpp"

namespace regimap {

/// `count` orbits, drawn with a fixed seed from the sweep's cells and from the ranges of its [threshold] or [basins].
/// Those that `where` excludes are left out, so there may be fewer. Each is a row of Model::cell_size().
std::vector<double> sample_orbits(const Sweep& sweep, std::size_t count);

struct Trial {
  Verdicts verdicts;  ///< of as many orbits, from the first on, as there was time for; there may be none
  double orbits_per_second = kNaN, steps_per_second = kNaN;
};

/// Lasts about `seconds`, and gives up on a batch that takes many times as long. Every thread gets the same orbits.
Trial time_solver(const Solver& solver, const Model& model, std::span<const double> orbits, int threads,
                  double seconds);

}  // namespace regimap
