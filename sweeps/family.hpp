// The [continuation] of a sweep file.
#pragma once

#include "analysis/continuation/continuation.hpp"
#include "sweeps/sweep.hpp"

namespace regimap {

/// For a sweep without axes, as load_one_cell gives. The sweep's [run] takes the place of `options.run`.
ContinuationResult continue_sweep(const Sweep& sweep, ContinuationOptions options = {});

}  // namespace regimap
