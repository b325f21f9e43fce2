// What the names in a sweep file mean: its axes, new and derived names, formulas, settings and fields.
#pragma once

#include "sweeps/sweep.hpp"

namespace regimap {

/// Completes a sweep that has its source, axes and analyses. With `one_cell`, its settings may choose places on axes.
void bind_names(const Section& root, Sweep& sweep, bool one_cell);

}  // namespace regimap
