#include "sweeps/reports/advice.hpp"

#include <fmt/core.h>

#include "sweeps/results/census.hpp"

namespace regimap {

std::string_view advice_for(Reason reason) {
  switch (reason) {
    case Reason::time_limit:
      return "t_max ended the search; raise it, or leave it out and let each orbit's own time scales set the horizon";
    case Reason::step_budget: return "the orbit used up max_steps, in which an event counts as 16; raise it";
    case Reason::stiffness:
      return "fast and slow time scales used up max_steps; raise it, or replace the fastest state by its balance";
    case Reason::chattering:
      return "switches came too fast to follow; more time will not help, but a little hysteresis in the switch may";
    case Reason::two_surfaces:
      return "the model does not define one motion along several surfaces at once; no option helps, so make the "
             "switches act additively, or smooth one of them";
    case Reason::non_finite:
      return "a formula gave an infinite value or NaN; look for a division by zero, or a root or logarithm of a "
             "negative number";
    case Reason::step_underflow:
      return "the step shrank to nothing, as it does at a singularity of the equations; `simulate` shows where";
    case Reason::transition_loop:
      return "transitions fired each other without end; each reset must leave the other conditions false";
    case Reason::time_dependent:
      return "the equations go on changing with t; if they repeat, give the model its forcing_period";
    case Reason::rest_without_preserve:
      return "the orbit rests where `preserve` fails, for which there is no outcome; its attractor is known";
    case Reason::marginal_stability:
      return "the cell is at a bifurcation, to within the error; a smaller tolerance may help, more time will not";
    case Reason::transient:
      return "the orbit was still on its way at the horizon; raise max_steps, and t_max if you gave one";
    case Reason::near_breach:
      return "the attractor grazes the `preserve` condition, to within the error; a smaller tolerance may help";
    case Reason::repelling:
      return "errors decide where the orbit goes; if it sticks after impacts, doubles are too short to follow it; else "
             "move a symmetric start a little, or give a share that is written as 1 - x - y an equation of its own";
    case Reason::lost_digits:
      return "the rate of a rare species is a small difference of large terms; write it without the subtraction";
    case Reason::invalid_start: return "a parameter or an initial value is not finite, or a species starts below zero";
    default: return "";
  }
}

std::vector<std::string> advice_for(const ResultReader& map) {
  const OutcomeCounts outcomes = map.outcome_counts();
  const auto count = [&](Outcome outcome) { return outcomes.at(static_cast<std::size_t>(outcome)); };
  if (count(Outcome::failed) + (map.classified() ? count(Outcome::undecided) : 0) == 0) return {};
  const Field* field = map.find_field("reason");
  if (field == nullptr) return {"to learn why cells are undecided or failed, add \"reason\" to the fields in [output]"};

  std::vector<std::pair<std::uint64_t, Reason>> reasons;
  const Census census = take_census(map, *field);
  for (std::size_t code = 0; code < std::min(census.counts.size(), kReasonNames.size()); ++code)
    if (const auto reason = static_cast<Reason>(code); census.counts[code] > 0 && !advice_for(reason).empty())
      reasons.emplace_back(census.counts[code], reason);
  std::sort(reasons.rbegin(), reasons.rend());
  std::vector<std::string> lines;
  lines.reserve(reasons.size());
  for (const auto& [cells, reason] : reasons)
    lines.push_back(fmt::format("{} in {} cell{}: {}", name(reason), cells, cells == 1 ? "" : "s", advice_for(reason)));
  return lines;
}

}  // namespace regimap
