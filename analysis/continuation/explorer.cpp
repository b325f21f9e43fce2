#include "analysis/continuation/explorer.hpp"

#include <fmt/core.h>
#include <spdlog/spdlog.h>

#include <numbers>
#include <utility>

namespace regimap::continuation {
namespace {

/// A bifurcation as the end of the branch that has `neighbour` next to it. The spectrum is kept only if it is the
/// branch's own.
Solution as_end_of(const Bifurcation& point, const Solution& neighbour, SolutionKind kind) {
  Solution solution = point.solution;
  if (kind != point.kind) {
    solution.spectrum.clear();
    solution.sliding_fraction = neighbour.sliding_fraction;
    solution.period = point.type == PointType::hopf ? 2 * std::numbers::pi / point.frequency : neighbour.period;
    if (point.type == PointType::two_fold) solution.period = 0;
  } else if (point.type == PointType::period_doubling && neighbour.period > 1.5 * solution.period) {
    solution.period *= 2;
    for (Complex& multiplier : solution.spectrum) multiplier *= multiplier;
  }
  return solution;
}

bool is_neutral(const Solution& solution) {
  return !std::isnan(solution.period) &&
         std::any_of(solution.spectrum.begin(), solution.spectrum.end(),
                     [](Complex multiplier) { return std::abs(multiplier - 1.0) < 1e-7; });
}

/// Why a branch of cycles is going nowhere, if it is.
std::string stagnation(const System& system, const std::vector<Solution>& solutions) {
  const Solution& now = solutions.back();
  const auto settled = [&](double growth, double in_parameter, double in_all) {
    const auto shorter = std::find_if(solutions.rbegin(), solutions.rend(),
                                      [&](const Solution& earlier) { return growth * earlier.period < now.period; });
    if (shorter == solutions.rend() || shorter->period == 0) return false;
    const Vector way = displacement(system, now, *shorter);
    return std::abs(way[0]) < in_parameter && way.norm() < in_all;
  };
  // Next to a homoclinic orbit only the period still changes; in a canard explosion the extremes move too. A fold on
  // the cycle is approached far more slowly.
  if (settled(1.25, 1e-6, 1e-3) || settled(4, 1e-3, 5e-3) || settled(1e5, 1e9, 1e9))
    return "its period grows without bound";
  constexpr std::size_t kPatience = 150;
  const auto is_alike = [&](const Solution& solution) {
    return std::abs(displacement(system, now, solution)[0]) < 1e-9 && is_neutral(solution);
  };
  if (solutions.size() > kPatience && std::all_of(solutions.end() - kPatience, solutions.end(), is_alike))
    return "is a family of neutral cycles";
  return "";
}

/// The bifurcation on which a start happens to lie, as it may if the interval begins at a round number.
std::optional<Junction> junction_on(const Place& start) {
  const std::optional<Place> next = step_from(start, 1e-3);
  for (std::size_t i = 0; next && i < start.evaluation.tests.size(); ++i) {
    const Test& test = start.evaluation.tests[i];
    if (test.role <= Role::size || !(std::abs(test.value) <= test.noise)) continue;
    if (!(std::abs(next->evaluation.tests[i].value) > 1e3 * std::max(test.noise, 1e-12))) continue;
    const Crossing crossing{test.role, test.index, start};
    std::optional<Junction> junction = start.problem->kind() == SolutionKind::cycle
                                           ? cycle_junction(crossing, start.evaluation.solution)
                                           : rest_junction(crossing);
    if (junction && junction->passes) return junction;
  }
  return std::nullopt;
}

}  // namespace

bool coincide(const System& system, const Solution& a, const Solution& b) {
  const Vector way = displacement(system, a, b);
  return std::abs(way[0]) < 1e-7 && way.norm() < 1e-5 && std::isnan(a.period) == std::isnan(b.period) &&
         !(std::abs(a.period - b.period) > 1e-4 * a.period);
}

Explorer::Explorer(const System& system, const ContinuationOptions& options, Diagram& diagram)
    : system_(system), options_(options), diagram_(diagram) {
  window_[0] = std::minmax(system.parameters()[0].from, system.parameters()[0].to);
}

void Explorer::Run::add(Solution solution, bool is_point) {
  solutions.push_back(std::move(solution));
  bifurcates.push_back(is_point);
}

void Explorer::explore(const std::vector<Place>& starts) {
  const FreeParameter& range = system_.parameters()[0];
  for (const Place& start : starts) {
    const auto ends_there = [&](const Branch& branch) {
      return coincide(system_, start.evaluation.solution, branch.solutions.front()) ||
             coincide(system_, start.evaluation.solution, branch.solutions.back());
    };
    if (std::any_of(diagram_.branches.begin(), diagram_.branches.end(), ends_there)) continue;
    const bool forward = start.tangent[start.tangent.size() - 2] * (range.to - range.from) >= 0;
    queue_.push_back({forward ? start : start.reversed(), {}, 0});
    while (!queue_.empty()) {
      if (std::ssize(diagram_.branches) >= options_.max_branches) {
        spdlog::warn("stopped at the limit of {} branches, with more to follow", options_.max_branches);
        return;
      }
      const Arm arm = std::move(queue_.front());
      queue_.pop_front();
      follow_branch(arm);
    }
  }
}

void Explorer::follow_branch(const Arm& arm) {
  Branch branch;
  branch.kind = arm.place.problem->kind();
  std::optional<Arm> opposite;
  if (arm.origin) {
    const Bifurcation& origin = diagram_.points[*arm.origin];
    branch.start = fmt::format("leaves point {} ({})", *arm.origin, name(origin.type));
    opposite = take_arm(*arm.origin, arm.place, -displacement(system_, origin.solution, arm.place.evaluation.solution));
  } else {
    branch.start = fmt::format("starts at {} = {:g}", system_.parameters()[0].name, arm.place.parameter(0));
    if (arm.place.parameter(0) != system_.parameters()[0].from) opposite = {arm.place.reversed(), {}, 0};
  }
  // It stays queued meanwhile, for a branch that is a closed loop comes back along it.
  if (opposite && arm.origin) queue_.push_front(*opposite);
  Run run = follow(arm);
  if (opposite && arm.origin) {
    const Solution& origin = diagram_.points[*arm.origin].solution;
    opposite =
        take_arm(*arm.origin, opposite->place, displacement(system_, origin, opposite->place.evaluation.solution));
  } else if (run.closed) {
    opposite.reset();
  }
  if (opposite) {
    const Run back = follow(*opposite);
    branch.start = back.end;
    run.solutions.insert(run.solutions.begin(), back.solutions.rbegin(), back.solutions.rend() - 1);
    run.bifurcates.insert(run.bifurcates.begin(), back.bifurcates.rbegin(), back.bifurcates.rend() - 1);
  }
  branch.end = run.end;
  branch.solutions = run.solutions;
  for (std::size_t i = 0; i < run.solutions.size(); ++i) {
    const auto is_stable = [&](std::size_t at) {
      return at < run.solutions.size() && !run.bifurcates[at] && run.solutions[at].stable;
    };
    if (run.bifurcates[i]) branch.solutions[i].stable = is_stable(i - 1) || is_stable(i + 1);
  }
  spdlog::debug("branch {}: {}, {} solutions; {}", diagram_.branches.size(), name(branch.kind), branch.solutions.size(),
                branch.end);
  diagram_.branches.push_back(std::move(branch));
}

Explorer::Run Explorer::follow(const Arm& arm) {
  const SolutionKind kind = arm.place.problem->kind();
  Run run;
  run.doublings = arm.doublings;
  if (arm.origin) run.add(as_end_of(diagram_.points[*arm.origin], arm.place.evaluation.solution, kind), true);
  std::optional<Place> restart = arm.place;
  std::optional<Follower> follower;
  int misses = 0;
  for (std::int64_t step = 0; run.end.empty(); ++step) {
    if (restart) {
      run.add(restart->evaluation.solution);
      std::optional<Junction> junction = step == 0 && !arm.origin ? junction_on(*restart) : std::nullopt;
      if (junction) {
        arrive(*junction, *restart, run);
        run.solutions.resize(1);
        run.bifurcates = {true};
      }
      follower.emplace(std::move(*restart), window_, options_.max_step, junction.has_value());
    }
    restart = take_stride(*follower, run, misses);
    if (run.end.empty() && kind == SolutionKind::cycle) run.end = stagnation(system_, run.solutions);
    if (run.end.empty() && step + 1 >= options_.max_steps)
      run.end = fmt::format("has taken {} steps, the limit", step + 1);
  }
  return run;
}

std::optional<Place> Explorer::take_stride(Follower& follower, Run& run, int& misses) {
  const Follower::Stride stride = follower.advance();
  const Place& place = follower.place();
  const bool cycle = place.problem->kind() == SolutionKind::cycle;
  for (const Crossing& crossing : stride.crossings) {
    std::optional<Junction> junction = cycle ? cycle_junction(crossing, run.solutions.back()) : rest_junction(crossing);
    if (crossing.role == Role::size) run.add(place.evaluation.solution);
    if (!junction && crossing.role > Role::size) continue;
    if (!junction) {
      follower.look_closer();
      if (crossing.role == Role::margin) run.end = "leaves the region where it is valid";
      if (++misses == 3) run.end = crossing.index < 0 ? "shrinks to a point" : "one of its segments vanishes";
      return std::nullopt;
    }
    arrive(*junction, crossing.place, run);
    if (run.end.empty() && junction->onward && is_outside(junction->onward->parameter(0), window_[0]))
      run.end = "reaches the end of the interval";
    if (!run.end.empty() || junction->onward) return junction->onward;
  }
  if (stride.moved && (stride.crossings.empty() || stride.crossings.back().role != Role::branching))
    run.add(place.evaluation.solution);
  run.end = stride.ending;
  if (cycle && run.end.empty())
    if (std::optional<Junction> junction = fading_species(place)) arrive(*junction, place, run);
  return std::nullopt;
}

void Explorer::arrive(Junction& junction, const Place& by, Run& run) {
  const Solution& solution = junction.point.solution;
  if (!junction.passes && !junction.onward) run.end = junction.ending;
  if (!junction.reported) return;
  const auto known = std::find_if(diagram_.points.begin(), diagram_.points.end(), [&](const Bifurcation& point) {
    return point.type == junction.point.type && point.subject == junction.point.subject &&
           coincide(system_, point.solution, solution);
  });
  const std::size_t index = known - diagram_.points.begin();
  // Two tests may vanish at one point.
  if (run.last_point == index && run.bifurcates.back()) return;
  run.last_point = index;
  // The stability of the last cycles before a pitchfork is lost in rounding error.
  while (run.solutions.size() > 1 && !run.bifurcates.back() && is_neutral(run.solutions.back()) &&
         displacement(system_, solution, run.solutions.back()).norm() < 1e-3) {
    run.solutions.pop_back();
    run.bifurcates.pop_back();
  }
  const Vector back = displacement(system_, solution, run.solutions.back());
  run.add(as_end_of(junction.point, run.solutions.back(), by.problem->kind()), true);

  if (known != diagram_.points.end()) {
    run.closed = known->branch == diagram_.branches.size();
    take_arm(index, by, back);
    if (run.end.empty() && !(junction.passes && take_arm(index, by, -back)))
      run.end = fmt::format("returns to point {} ({})", index, name(known->type));
    return;
  }
  junction.point.branch = diagram_.branches.size();
  diagram_.points.push_back(junction.point);
  const bool doubles = junction.point.type == PointType::period_doubling && junction.passes;
  for (Place& place : std::exchange(junction.arms, {}))
    if (!is_outside(place.parameter(0), window_[0]) && (!doubles || run.doublings < options_.doublings))
      queue_.push_back({std::move(place), index, doubles ? run.doublings + 1 : run.doublings});
  junctions_.push_back(junction);
}

std::optional<Explorer::Arm> Explorer::take_arm(std::size_t point, const Place& place, const Vector& way) {
  auto best = queue_.end();
  // A coarse last step may miss the direction of an arm by much, but not by as much as the opposite arm does.
  double closest = -0.3;
  for (auto arm = queue_.begin(); arm != queue_.end(); ++arm) {
    if (arm->origin != point || arm->place.problem->key() != place.problem->key()) continue;
    const Solution& solution = arm->place.evaluation.solution;
    if (std::abs(std::log(solution.period / place.evaluation.solution.period)) > 0.4) continue;
    const double cosine =
        displacement(system_, diagram_.points[point].solution, solution).normalized().dot(way.normalized());
    if (cosine > closest) best = arm;
    closest = std::max(closest, cosine);
  }
  if (best == queue_.end()) return std::nullopt;
  Arm arm = std::move(*best);
  queue_.erase(best);
  return arm;
}

}  // namespace regimap::continuation
