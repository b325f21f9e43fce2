#include "analysis/continuation/paths/explorer.hpp"

#include <fmt/core.h>
#include <spdlog/spdlog.h>

#include <numbers>
#include <utility>

#include "analysis/continuation/equations/cycle.hpp"

namespace regimap::continuation {
namespace {

/// Within this distance of a branch point, the stability of a cycle is lost in rounding error, and so is the difference
/// between that point and a fold.
constexpr double kBlur = 1e-3;
/// Halfway between the period of a cycle and that of its double, as a ratio.
constexpr double kDoubled = 1.5;
/// A multiplier is 1, and a parameter stands still, within ten times the error of each.
constexpr double kNeutral = 1e-7, kSameParameter = 1e-9;

/// A bifurcation as the end of the branch that has `neighbour` next to it. The spectrum is kept only if it is the
/// branch's own.
Solution as_end_of(const Bifurcation& point, const Solution& neighbour, SolutionKind kind) {
  Solution solution = point.solution;
  if (kind != point.kind) {
    solution.spectrum.clear();
    solution.sliding_fraction = neighbour.sliding_fraction;
    solution.period = point.type == PointType::hopf ? 2 * std::numbers::pi / point.frequency : neighbour.period;
    if (point.type == PointType::two_fold) solution.period = 0;
  } else if (point.type == PointType::period_doubling && neighbour.period > kDoubled * solution.period) {
    solution.period *= 2;
    for (Complex& multiplier : solution.spectrum) multiplier *= multiplier;
  }
  return solution;
}

/// The last cycle before a loop, moved to the loop's parameter.
Solution as_limit_of(const Bifurcation& loop, Solution neighbour) {
  neighbour.parameters = loop.solution.parameters;
  neighbour.period = std::numeric_limits<double>::infinity();
  neighbour.spectrum.clear();
  return neighbour;
}

bool is_neutral(const Solution& solution) {
  return !std::isnan(solution.period) &&
         std::any_of(solution.spectrum.begin(), solution.spectrum.end(),
                     [](Complex multiplier) { return std::abs(multiplier - 1.0) < kNeutral; });
}

/// The period grows by the factor `growth`, while the parameter and the whole solution move by less than so much.
struct Lengthening {
  double growth, in_parameter, in_all;
};
/// Next to a loop of saddles only the period still changes; in a canard explosion the extremes move too.
constexpr Lengthening kAtSaddles{1.25, 1e-6, 1e-3};
/// A rest point that is not hyperbolic is approached far more slowly.
constexpr Lengthening kAtSaddleNode{4, 1e-3, 5e-3};
/// So much growth ends a branch, whatever else moves.
constexpr Lengthening kWithoutEnd{1e5, 1e9, 1e9};

bool only_period_grows(const Atlas& atlas, const std::vector<Solution>& solutions, const Lengthening& by) {
  const Solution& now = solutions.back();
  const auto shorter = std::find_if(solutions.rbegin(), solutions.rend(),
                                    [&](const Solution& earlier) { return by.growth * earlier.period < now.period; });
  if (shorter == solutions.rend() || shorter->period == 0) return false;
  const Vector way = displacement(atlas, now, *shorter);
  return std::abs(way[0]) < by.in_parameter && way.norm() < by.in_all;
}

bool is_neutral_family(const Atlas& atlas, const std::vector<Solution>& solutions) {
  constexpr std::size_t kPatience = 150;
  const auto is_alike = [&](const Solution& solution) {
    return std::abs(displacement(atlas, solutions.back(), solution)[0]) < kSameParameter && is_neutral(solution);
  };
  return solutions.size() > kPatience && std::all_of(solutions.end() - kPatience, solutions.end(), is_alike);
}

/// How far the first parameter goes along the stable stretch that ends at a point.
double stable_width(const Branch& branch, const Solution& point) {
  const std::vector<Solution>& path = branch.solutions;
  const auto at = std::find_if(path.begin(), path.end(),
                               [&](const Solution& one) { return one.parameters[0] == point.parameters[0]; });
  double width = 0;
  const auto include = [&](const Solution& one) {
    width = std::max(width, std::abs(one.parameters[0] - point.parameters[0]));
  };
  for (auto one = at; one != path.end() && one->stable; ++one) include(*one);
  for (auto one = std::make_reverse_iterator(at); at != path.end() && one != path.rend() && one->stable; ++one)
    include(*one);
  return width;
}

/// Round a chaotic set, and on the way to a loop, each cycle leads to further ones without end. So once a share of the
/// branches allowed has gone on cycles, or a branch has many times its least period, another leaves a cycle only where
/// that is stable over a stretch which a map could show.
bool is_one_of_endlessly_many(const Atlas& atlas, const Diagram& diagram, const Bifurcation& origin,
                              std::int64_t allowed) {
  constexpr double kBranchesPerCycle = 12, kLongPeriod = 2.5, kVisibleWidth = 1e-3;
  if (origin.kind != SolutionKind::cycle || !origin.subject.empty()) return false;
  const Branch& parent = diagram.branches[origin.branch];
  double cycles = 0, least_period = origin.solution.period;
  for (const Branch& branch : diagram.branches) cycles += branch.kind == SolutionKind::cycle ? 1 : 0;
  for (const Solution& solution : parent.solutions)
    if (solution.period > 0) least_period = std::min(least_period, solution.period);
  const std::int64_t usual = PathOptions().max_branches;
  const bool near_loop = allowed <= usual && origin.solution.period > kLongPeriod * least_period;
  return (near_loop || cycles * kBranchesPerCycle > static_cast<double>(std::max(allowed, usual))) &&
         stable_width(parent, origin.solution) <
             kVisibleWidth * atlas.parameter_scale(0, origin.solution.parameters[0]);
}

/// The bifurcation on which a start happens to lie, as it may if the interval begins at a round number.
std::optional<Junction> junction_on(const Place& start) {
  // A zero is a bifurcation if a short step takes its test far above the noise; some tests are zero all along a branch.
  constexpr double kShortStep = 1e-3, kFarAbove = 1e3, kLeastNoise = 1e-12;
  const std::optional<Place> next = step_from(start, kShortStep);
  for (std::size_t i = 0; next && i < start.evaluation.tests.size(); ++i) {
    const Test& test = start.evaluation.tests[i];
    if (test.role <= Role::size || !(std::abs(test.value) <= test.noise)) continue;
    if (!(std::abs(next->evaluation.tests[i].value) > kFarAbove * std::max(test.noise, kLeastNoise))) continue;
    const Crossing crossing{test.role, test.index, start};
    std::optional<Junction> junction = start.problem->kind() == SolutionKind::cycle
                                           ? cycle_junction(crossing, start.evaluation.solution)
                                           : rest_junction(crossing);
    if (junction && junction->passes) return junction;
  }
  return std::nullopt;
}

}  // namespace

Explorer::Explorer(const Atlas& atlas, const PathOptions& options, Diagram& diagram, std::pair<double, double> interval)
    : atlas_(atlas), options_(options), diagram_(diagram), window_{interval, {}} {}

void Explorer::Run::add(Solution solution, bool is_point) {
  solutions.push_back(std::move(solution));
  bifurcates.push_back(is_point);
}

void Explorer::explore(const Place& start) {
  const FreeParameter& range = atlas_.parameters()[0];
  if (std::any_of(diagram_.branches.begin(), diagram_.branches.end(),
                  [&](const Branch& branch) { return lies_on(start, branch); }))
    return;
  // From the far end of the interval, the only way is back.
  const double way = start.parameter(0) == range.to ? range.from - range.to : range.to - range.from;
  queue_.push_back({start.tangent[start.tangent.size() - 2] * way >= 0 ? start : start.reversed(), {}, 0});
  int passed_over = 0;
  while (!queue_.empty() && diagram_.complete) {
    if (std::ssize(diagram_.branches) >= options_.max_branches) {
      if (!std::exchange(warned_, true))
        spdlog::warn("stopped at the limit of {} branches, with more to follow", options_.max_branches);
      return;
    }
    const Arm arm = std::move(queue_.front());
    queue_.pop_front();
    if (arm.origin && is_one_of_endlessly_many(atlas_, diagram_, diagram_.points[*arm.origin], options_.max_branches)) {
      diagram_.points[*arm.origin].detail = "not_followed";
      ++passed_over;
    } else {
      follow_branch(arm);
    }
  }
  if (passed_over > 0)
    spdlog::info(
        "{} more branches leave cycles that are unstable, or stable only very briefly; their points are marked "
        "not_followed, and a larger --max-branches follows more of them",
        passed_over);
}

void Explorer::follow_one(const Place& start) {
  add_branch(start.problem->kind(), "", follow({start, {}, options_.doublings}));
  queue_.clear();
}

void Explorer::follow_branch(const Arm& arm) {
  const FreeParameter& range = atlas_.parameters()[0];
  std::string start;
  std::optional<Arm> opposite;
  if (arm.origin) {
    const Bifurcation& origin = diagram_.points[*arm.origin];
    start = fmt::format("leaves point {} ({})", *arm.origin, name(origin.type));
    if (origin.kind == SolutionKind::cycle && origin.detail == "pitchfork") start += ", as does its mirror image";
    opposite = take_arm(*arm.origin, arm.place, -displacement(atlas_, origin.solution, arm.place.evaluation.solution));
  } else {
    const double value = arm.place.parameter(0);
    start = fmt::format("starts at {} = {:g}", range.name, value);
    if (value != range.from && value != range.to) opposite = {arm.place.reversed(), {}, 0};
  }
  // It stays queued meanwhile, for a branch that is a closed loop comes back along it.
  if (opposite && arm.origin) queue_.push_front(*opposite);
  Run run = follow(arm);
  if (opposite && arm.origin) {
    const Solution& origin = diagram_.points[*arm.origin].solution;
    opposite =
        take_arm(*arm.origin, opposite->place, displacement(atlas_, origin, opposite->place.evaluation.solution));
  } else if (run.closed) {
    opposite.reset();
  }
  if (opposite && diagram_.complete) {
    const Run back = follow(*opposite);
    start = back.end;
    run.solutions.insert(run.solutions.begin(), back.solutions.rbegin(), back.solutions.rend() - 1);
    run.bifurcates.insert(run.bifurcates.begin(), back.bifurcates.rbegin(), back.bifurcates.rend() - 1);
  }
  add_branch(arm.place.problem->kind(), std::move(start), run);
}

void Explorer::add_branch(SolutionKind kind, std::string start, const Run& run) {
  Branch branch{kind, run.solutions, std::move(start), run.end};
  for (std::size_t i = 0; i < run.solutions.size(); ++i) {
    const auto is_stable = [&](std::size_t at) {
      return at < run.solutions.size() && !run.bifurcates[at] && run.solutions[at].stable;
    };
    if (run.bifurcates[i]) branch.solutions[i].stable = is_stable(i - 1) || is_stable(i + 1);
  }
  spdlog::debug("branch {}: {}, {} solutions; {}", diagram_.branches.size(), name(kind), branch.solutions.size(),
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
  try {
    for (std::int64_t step = 0; run.end.empty(); ++step) {
      if (restart) start_run(*restart, step == 0 && !arm.origin, follower, run);
      restart = take_step(*follower, run);
      if (run.end.empty() && !restart) look_for_an_end(follower->place(), run);
      if (run.end.empty() && step + 1 >= options_.max_steps) {
        run.end = fmt::format("has taken {} steps, the limit", step + 1);
        run.broken_off = true;
      }
      if (options_.on_progress)
        options_.on_progress(fmt::format("branch {} ({}), step {}, {} = {:.7g}; {} points", diagram_.branches.size(),
                                         name(kind), step + 1, atlas_.parameters()[0].name,
                                         run.solutions.back().parameters[0], diagram_.points.size()));
    }
  } catch (const Interrupted&) {
    run.end = kInterrupted;
    diagram_.complete = false;
  }
  if (run.broken_off) loose_ends_.emplace_back(diagram_.branches.size(), run.solutions.back());
  if (follower && !run.bifurcates.back()) keep_profile(follower->place());
  return run;
}

void Explorer::start_run(const Place& place, bool is_first, std::optional<Follower>& follower, Run& run) {
  run.add(place.evaluation.solution);
  if (is_first && (diagram_.profiles.empty() || diagram_.profiles.back().branch != diagram_.branches.size()))
    keep_profile(place);
  std::optional<Junction> junction = is_first ? junction_on(place) : std::nullopt;
  if (junction) {
    arrive(*junction, place, run);
    run.solutions.resize(1);
    run.bifurcates = {true};
    run.end.clear();
    run.closed = false;
  }
  follower.emplace(place, window_, options_.max_step, junction.has_value());
}

std::optional<Place> Explorer::take_step(Follower& follower, Run& run) {
  constexpr int kMostMisses = 3;
  const Follower::Step step = follower.advance();
  const Place& place = follower.place();
  const bool cycle = place.problem->kind() == SolutionKind::cycle;
  for (const double value : options_.profile_at)
    if (const std::optional<Place> there = step.moved && cycle ? follower.where(0, value) : std::nullopt)
      keep_profile(*there);
  double passed = 0;
  for (const Crossing& crossing : step.crossings) {
    std::optional<Junction> junction = cycle ? cycle_junction(crossing, run.solutions.back()) : rest_junction(crossing);
    if (crossing.role == Role::size) run.add(place.evaluation.solution);
    if (!junction && crossing.role > Role::size) continue;
    if (!junction) {
      follower.look_closer();
      if (crossing.role == Role::margin) run.end = "leaves the region where it is valid";
      if (++run.misses == kMostMisses)
        run.end = crossing.index < 0 ? "shrinks to a point" : "one of its segments vanishes";
      return std::nullopt;
    }
    // Only a solution between two bifurcations can tell whether the stretch between them is stable.
    const bool follows_one = run.bifurcates.back() && step.moved && crossing.share > passed &&
                             !coincide(atlas_, run.solutions.back(), junction->point.solution);
    if (const std::optional<Place> middle = follows_one ? follower.within((passed + crossing.share) / 2) : std::nullopt)
      run.add(middle->evaluation.solution);
    passed = crossing.share;
    arrive(*junction, crossing.place, run);
    if (run.end.empty() && junction->onward && is_outside(junction->onward->parameter(0), window_[0]))
      run.end = "reaches the end of the interval";
    if (!run.end.empty() || junction->onward) return junction->onward;
  }
  if (step.moved && (step.crossings.empty() || step.crossings.back().role != Role::branching))
    run.add(place.evaluation.solution);
  run.end = step.ending;
  run.broken_off = step.ending == kNoConvergence;
  return std::nullopt;
}

/// The ends that no test function announces.
void Explorer::look_for_an_end(const Place& place, Run& run) {
  const std::vector<Solution>& path = run.solutions;
  for (const auto& [branch, end] : loose_ends_)
    if (path.size() > 2 && branch != diagram_.branches.size() &&
        std::isnan(end.period) == std::isnan(path.back().period) && is_beside(atlas_, end, path.end()[-2], path.back()))
      run.end = fmt::format("joins branch {}", branch);
  if (!run.end.empty() || place.problem->kind() != SolutionKind::cycle) return;
  std::optional<Junction> junction = fading_species(place);
  if (!junction) junction = run.loops.after_step(place, path);
  const bool stands_still = only_period_grows(atlas_, path, kAtSaddles);
  if (!junction && stands_still) junction = run.loops.at_standstill(place);
  if (junction) return arrive(*junction, place, run);
  if (stands_still || only_period_grows(atlas_, path, kAtSaddleNode) || only_period_grows(atlas_, path, kWithoutEnd))
    run.end = kEndlessPeriod;
  if (is_neutral_family(atlas_, path)) run.end = "is a family of neutral cycles";
}

std::optional<std::size_t> Explorer::find_point(const Bifurcation& point) const {
  for (std::size_t index = 0; index < diagram_.points.size(); ++index) {
    const Bifurcation& known = diagram_.points[index];
    const bool same_subject = known.subject == point.subject || known.subject.empty() || point.subject.empty();
    if (known.type == point.type && same_subject && coincide(atlas_, known.solution, point.solution)) return index;
    // The arms of a pitchfork turn back at it.
    if (known.type != PointType::branch || point.type != PointType::cycle_fold || known.kind != point.kind) continue;
    const Vector way = displacement(atlas_, known.solution, point.solution);
    if (way.norm() < kBlur && std::abs(way[0]) < kBlur * kBlur) return index;
  }
  return std::nullopt;
}

std::optional<std::size_t> Explorer::find_mirror_image(const Bifurcation& point) const {
  for (std::size_t index = 0; index < diagram_.points.size(); ++index) {
    const Bifurcation& known = diagram_.points[index];
    // A lone zero eigenvalue is too little to go by.
    const bool telling = point.kind == SolutionKind::cycle || point.solution.spectrum.size() > 1;
    if (telling && known.type == point.type && known.kind == point.kind &&
        are_equivalent(atlas_, known.solution, point.solution))
      return index;
  }
  return std::nullopt;
}

void Explorer::arrive(Junction& junction, const Place& by, Run& run) {
  const Solution& solution = junction.point.solution;
  if (!junction.passes && !junction.onward) run.end = junction.ending;
  if (!junction.reported) return;
  const std::optional<std::size_t> known = find_point(junction.point);
  if (known) {
    Bifurcation& point = diagram_.points[*known];
    if (point.subject.empty()) point.subject = junction.point.subject;
    if (point.detail.empty()) point.detail = junction.point.detail;
  }
  const std::size_t index = known.value_or(diagram_.points.size());
  // Two tests may vanish at one point.
  if (run.last_point == index && run.bifurcates.back()) return;
  run.last_point = index;
  while (run.solutions.size() > 2 && !run.bifurcates.back() && !run.bifurcates.end()[-2] &&
         is_neutral(run.solutions.back()) && displacement(atlas_, solution, run.solutions.back()).norm() < kBlur) {
    run.solutions.pop_back();
    run.bifurcates.pop_back();
  }
  const Vector back = displacement(atlas_, solution, run.solutions.back());
  run.add(junction.endless ? as_limit_of(junction.point, run.solutions.back())
                           : as_end_of(junction.point, run.solutions.back(), by.problem->kind()),
          true);

  if (known) {
    run.closed = diagram_.points[index].branch == diagram_.branches.size();
    take_arm(index, by, back);
    if (run.end.empty() && !(junction.passes && take_arm(index, by, -back)))
      run.end = fmt::format("returns to point {} ({})", index, name(diagram_.points[index].type));
    return;
  }
  junction.point.mirror_of = find_mirror_image(junction.point).value_or(kNoIndex);
  if (junction.point.mirror_of != kNoIndex && junction.point.kind == SolutionKind::cycle) {
    run.end =
        fmt::format("meets the mirror image of point {} ({})", junction.point.mirror_of, name(junction.point.type));
    return;
  }
  add_point(junction, run);
  if (junction.point.kind != by.problem->kind()) take_arm(index, by, back);
}

void Explorer::add_point(Junction& junction, const Run& run) {
  const std::size_t index = diagram_.points.size();
  junction.point.branch = diagram_.branches.size();
  diagram_.points.push_back(junction.point);
  keep_profile(junction.place, index);
  const bool doubles = junction.point.type == PointType::period_doubling && junction.passes;
  for (Place& place : std::exchange(junction.arms, {})) {
    // Rest points cost next to nothing to follow twice, but the cycles of a mirror image are left to the original.
    const bool mirrored = junction.point.mirror_of != kNoIndex && place.problem->kind() == SolutionKind::cycle;
    if (!mirrored && !is_outside(place.parameter(0), window_[0]) && (!doubles || run.doublings < options_.doublings))
      queue_.push_back({std::move(place), index, doubles ? run.doublings + 1 : run.doublings});
  }
  junctions_.push_back(junction);
}

std::optional<Explorer::Arm> Explorer::take_arm(std::size_t point, const Place& place, const Vector& way) {
  auto best = queue_.end();
  // A coarse last step may miss the direction of an arm by much, but not by as much as the opposite arm does.
  constexpr double kLeastCosine = -0.3;
  // In logarithms: enough for the change in one step, and well short of a doubling, which is 0.69.
  constexpr double kSamePeriod = 0.4;
  double closest = kLeastCosine;
  for (auto arm = queue_.begin(); arm != queue_.end(); ++arm) {
    if (arm->origin != point || arm->place.problem->key() != place.problem->key()) continue;
    const Solution& solution = arm->place.evaluation.solution;
    if (std::abs(std::log(solution.period / place.evaluation.solution.period)) > kSamePeriod) continue;
    const double cosine =
        displacement(atlas_, diagram_.points[point].solution, solution).normalized().dot(way.normalized());
    if (cosine > closest) best = arm;
    closest = std::max(closest, cosine);
  }
  if (best == queue_.end()) return std::nullopt;
  Arm arm = std::move(*best);
  queue_.erase(best);
  return arm;
}

void Explorer::keep_profile(const Place& place, std::size_t point) {
  if (!options_.profiles || place.problem->kind() != SolutionKind::cycle) return;
  CycleProfile& profile = diagram_.profiles.emplace_back(profile_of(place));
  profile.branch = diagram_.branches.size();
  profile.point = point;
}

}  // namespace regimap::continuation
