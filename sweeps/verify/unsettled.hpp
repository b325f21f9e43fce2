// Tests of a stored label where the plain run has not settled: it is slow, or never will.
#pragma once

#include "sweeps/verify/comparison.hpp"

namespace regimap::plain {

/// Agrees only if the run is seen to be doing what the label claims, and disagrees only if more time could not help.
Comparison test_unsettled(const Model& model, const PlainRun& run, const CellValues& stored, const Fate& fate,
                          double tolerance);

}  // namespace regimap::plain
