// The tables of a sweep file that say how to compute and what to keep.
#pragma once

#include "sweeps/sweep.hpp"

namespace regimap {

/// The keys of [run].
std::vector<std::string> run_keys();

/// Sets the option that `entry` names, as in [run]. `where` and `preserve`, which are formulas, are passed over.
void set_run_option(const Entry& entry, RunOptions& options);

void read_run(const Entry& table, RunOptions& options);

/// Reads [threshold], [refine], [basins] and [continuation] into a sweep that has its model and axes.
void read_analyses(const Section& root, Sweep& sweep);

/// Reads [output] into a sweep that is otherwise complete.
void read_output(const Section& root, Sweep& sweep);

/// Reads `when` in [threshold], once the fields are known.
void read_threshold_condition(const Section& root, Sweep& sweep);

}  // namespace regimap
