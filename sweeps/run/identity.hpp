// Tells whether saved work belongs to a sweep.
#pragma once

#include "sweeps/run/shard.hpp"
#include "sweeps/sweep.hpp"

namespace regimap {

/// What differs between two sweeps, a line for each change; empty if only comments, spacing, [labels] or file
/// names do, or the rows of totals that `now` leaves out of its tables.
std::string describe_changes(const SweepSource& before, const SweepSource& now);
/// Likewise for two ways of sharding. An unsharded run goes with any.
std::string describe_changes(Shard before, Shard now);

/// True if `path` is the finished result, of this `kind`, of this very sweep; false if there is no such file or it is
/// a partial map of this sweep. Anything else there is not ours to replace: an InputError says what it is.
bool holds_result(const std::string& path, const std::string& kind, const SweepSource& source);

/// Throws an InputError unless a result can be written at `path` without destroying a file that the sweep reads.
void check_output(const std::string& path, const SweepSource& source);

}  // namespace regimap
