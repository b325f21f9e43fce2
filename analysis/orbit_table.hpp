// One orbit as rows: at regular times, and with further formulas beside the states.
#pragma once

#include "analysis/solver.hpp"

namespace regimap {

inline constexpr double kMaxRows = 1e7;

/// The orbit of `cell` up to `t_end`, at every multiple of `dt`, or if that is 0 closely enough to join with lines.
/// A row at the time of a jump has the state after it. The `state` of each row is followed by the values of `columns`,
/// which are Filippov's mixtures while the orbit slides. Throws InputError for more than kMaxRows rows.
std::vector<Sample> tabulate(const Model& model, const RunOptions& options, std::span<const double> cell, double t_end,
                             double dt, std::span<const Expr> columns = {});

}  // namespace regimap
