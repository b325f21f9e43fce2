#include "analysis/frame_verdicts.hpp"

#include <cmath>

namespace regimap {

bool leave_frame(const MovingFrame& frame, std::span<const double> cell, double t_end, std::span<StateSummary> states) {
  std::vector<double> finals, rates;
  for (const StateSummary& state : states) {
    finals.push_back(state.final);
    rates.push_back(state.rate);
  }
  for (const Link& link : frame.links())
    if (std::isnan(rates[link.follower])) rates[link.follower] = 0;
  frame.leave(cell, t_end, finals);
  frame.leave(cell, 1, rates);
  bool moves = false;
  for (const Link& link : frame.links()) {
    const std::size_t i = link.follower;
    const bool settled = !std::isnan(states[i].mean) || !std::isnan(states[i].rate);
    states[i] = {.final = finals[i], .rate = settled ? rates[i] : kNaN};
    moves = moves || rates[i] != 0;
  }
  return moves;
}

void leave_frame(const MovingFrame& frame, const RunOptions& options, Observation& observation) {
  const std::vector<State>& states = frame.model().states;
  for (const Link& link : frame.links()) {
    // The next cell starts with its leaders at zero, which is as good as anywhere.
    if (link.leader < observation.point.size()) observation.point[link.leader] = 0;
    for (std::size_t k = 0; k < observation.peaks.size(); ++k)
      if (options.peaks[k].name == states[link.follower].name) observation.peaks[k].clear();
  }
}

void leave_frame(const MovingFrame& frame, std::span<const double> cell, Trajectory& trajectory) {
  for (Sample& sample : trajectory.samples) frame.leave(cell, sample.t, sample.state);
  for (Event& event : trajectory.events) frame.leave(cell, event.after.t, event.after.state);
}

}  // namespace regimap
