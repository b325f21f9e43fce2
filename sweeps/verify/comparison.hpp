// What a result file says of one orbit, beside what a plain run shows.
#pragma once

#include "sweeps/verify/fate.hpp"
#include "sweeps/verify/finding.hpp"
#include "sweeps/verify/sample.hpp"

namespace regimap::plain {

/// The attractor that the file names, or that its outcome implies.
Attractor claimed_attractor(const Model& model, const CellValues& stored);

/// `stored` has any of the fields that the sweep can write. Those that depend on the integrator's path, such as t_end
/// and steps, are not compared, nor is anything that either side left open.
Comparison compare_fate(const Model& model, const PlainRun& run, const CellValues& stored, const Fate& fate,
                        double tolerance);

/// For a run of fixed length; `orbit` is at its end.
Comparison compare_final_state(const Model& model, const CellValues& stored, const Orbit& orbit, double tolerance);

}  // namespace regimap::plain
