// What was found in a moving frame, in terms of the user's own states.
#pragma once

#include "analysis/solver.hpp"
#include "engine/model/moving_frame.hpp"

namespace regimap {

/// Converts the summaries of one cell. Followers have no range; they get their leaders' rates. Returns false if
/// the frame turned out to stand still, so that they do have one.
bool leave_frame(const MovingFrame& frame, std::span<const double> cell, double t_end, std::span<StateSummary> states);

/// For an observation that was made with `options`.
void leave_frame(const MovingFrame& frame, const RunOptions& options, Observation& observation);

void leave_frame(const MovingFrame& frame, std::span<const double> cell, Trajectory& trajectory);

}  // namespace regimap
