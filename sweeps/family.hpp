// The [continuation] of a sweep file.
#pragma once

#include "analysis/continuation/continuation.hpp"
#include "sweeps/sweep.hpp"

namespace regimap {

/// For a sweep without axes, as load_one_cell gives. The sweep's [run] takes the place of `options.run`.
ContinuationResult continue_sweep(const Sweep& sweep, ContinuationOptions options = {});

/// Prepares to go on from a point of an earlier diagram of the same model. Returns the start, and adds to `settings`
/// the point's values of the parameters that `sweep` does not move first; load the sweep again with them.
ContinuationStart start_at_point(const Sweep& sweep, const Diagram& saved, std::size_t point,
                                 std::vector<std::string>& settings);

/// The name and the number of "NAME=VALUE", which was given to `option`.
std::pair<std::string, double> parse_number_setting(const std::string& option, const std::string& text);

}  // namespace regimap
