#include "analysis/continuation/continuation.hpp"

#include <fmt/core.h>

#include <set>

#include "analysis/continuation/paths/curves.hpp"
#include "analysis/continuation/paths/explorer.hpp"
#include "analysis/continuation/starts/attractor.hpp"
#include "analysis/continuation/starts/rest_points.hpp"

namespace regimap {
namespace {

using continuation::Atlas;
using continuation::Place;

/// Rest points are looked for at the ends of the interval and at these shares of it, which are not round so as to miss
/// the bifurcations that lie at round numbers. Each of these searches has a part of the effort of the first.
constexpr std::array kSearchShares{1.0, 0.4873, 0.2391, 0.7417, 0.1133, 0.3659, 0.6143, 0.8719};
constexpr double kLaterEffort = 0.1;
/// A branch of cycles stops a little short of a loop, so a narrower gap than this share of the interval is none.
constexpr double kNarrowestGap = 1e-3;

void check(const Atlas& atlas, const Family& family, double start) {
  const Origin model{family.model.file};
  const FreeParameter& first = family.parameters.front();
  if (atlas.forced() && !family.model.forcing_period)
    throw InputError(model, "the equations depend on t, so continuation needs their `forcing_period`");
  if (!atlas.depends_on(0))
    throw InputError(
        fmt::format("'{}' is in no equation, condition or jump, so no rest point or cycle depends on it", first.name));
  if (continuation::is_outside(start, std::minmax(first.from, first.to)))
    throw InputError(fmt::format("the start, at {} = {:g}, is outside the interval from {:g} to {:g}", first.name,
                                 start, first.from, first.to));
  if (!atlas.allows(start, family.second_value))
    throw InputError(model, fmt::format("`require` is not met at the start, where {} = {:g}", first.name, start));
}

/// The orbit is only a first guess, so it need not be followed for long.
RunOptions brief(RunOptions run, const Atlas& atlas, std::array<double, 2> parameters) {
  constexpr std::int64_t kMostSteps = 30'000;
  constexpr double kMostForcings = 3000;
  run.stop_early = run.classify = true;
  run.stop_when_lost = false;
  run.extinction_threshold = 0;
  run.max_steps = std::min(run.max_steps, kMostSteps);
  if (atlas.forced()) {
    const std::vector<double> zeros(atlas.states());
    const auto start = atlas.point(zeros, continuation::Charts(zeros.size()), parameters);
    run.t_max = std::min(run.duration(), kMostForcings * atlas.forcing_period()(start)[0]);
  }
  return run;
}

/// Wide enough for the orbit, and for the rest points that shape it.
continuation::Box box_around(const Atlas& atlas, const Simulation& orbit, std::span<const double> cell) {
  continuation::Box box;
  for (std::size_t i = 0; i < orbit.states.size(); ++i) {
    const auto state = static_cast<continuation::Index>(i);
    double size = atlas.size(state, cell[atlas.model().state_input(i)]);
    if (orbit.verdict.attractor != Attractor::unbounded)
      for (const Sample& sample : orbit.trajectory.samples)
        size = std::fmax(size, std::min(atlas.size(state, sample.state[i]), 100 * size));
    box.low.push_back(atlas.model().states[i].species ? 0 : -10 * size);
    box.high.push_back(10 * size);
  }
  return box;
}

/// Makes room for twice the stable solutions that are known.
void widen(continuation::Box& box, const Diagram& diagram) {
  for (const Branch& branch : diagram.branches) {
    for (const Solution& solution : branch.solutions) {
      for (std::size_t i = 0; solution.stable && i < box.high.size(); ++i) {
        box.high[i] = std::fmax(box.high[i], 2 * std::fmax(solution.max[i], -solution.min[i]));
        if (box.low[i] < 0) box.low[i] = -box.high[i];
      }
    }
  }
}

std::string describe(const Verdict& verdict) {
  if (verdict.attractor != Attractor::unknown)
    return fmt::format("the orbit's attractor is {}", name(verdict.attractor));
  return fmt::format("the orbit is {} ({})", name(verdict.outcome), name(verdict.reason));
}

class Exploration {
 public:
  Exploration(const Family& family, const ContinuationOptions& options, ContinuationResult& result)
      : family_(family),
        options_(options),
        result_(result),
        diagram_(result.diagram),
        range_(family.parameters.front()),
        atlas_(family, options.stop),
        start_{options.start.value.value_or(range_.from), family.second_value},
        explorer_(atlas_, options, diagram_, std::minmax(range_.from, range_.to)) {
    check(atlas_, family, start_[0]);
    solver_.emplace(atlas_.model(), brief(options.run, atlas_, start_));
  }

  void run() {
    const std::vector<double> cell = cell_at(start_[0], options_.start.state);
    const Simulation orbit = solver_->simulate(cell, {}, true);
    set_sizes(atlas_, orbit, start_);
    continuation::Box box = box_around(atlas_, orbit, cell);
    const std::vector<continuation::FoundRest> rest_points = search_rest_points(atlas_, box, start_);
    result_.portrait = make_portrait(atlas_, rest_points, box, start_);
    const std::string where = fmt::format("at {} = {:g}", range_.name, start_[0]);
    const std::optional<Place> first = first_solution(orbit, cell, where);
    result_.start = first ? fmt::format("the {} {}", name(first->problem->kind()), where)
                          : fmt::format("the rest points {}, since {}", where, describe(orbit.verdict));
    if (first) explore(*first);
    if (!first || options_.all_rest_points) explore(rest_points);
    widen(box, diagram_);
    if (options_.all_rest_points) search_interval(box);
    if (diagram_.branches.empty())
      throw std::runtime_error(fmt::format(
          "nothing to continue: {} {}, and no isolated rest point or cycle was found; try other initial values, or "
          "start from the other end",
          where, describe(orbit.verdict)));
    look_beyond_boundaries();
    fill_gaps();
    if (family_.parameters.size() > 1) trace_curves(atlas_, options_, explorer_.junctions(), diagram_);
  }

 private:
  /// With `state`, where it is a number, in place of the initial values.
  std::vector<double> cell_at(double value, std::span<const double> state) const {
    std::vector<double> cell = atlas_.cell(value, start_[1]);
    for (std::size_t i = 0; i < state.size(); ++i)
      if (std::isfinite(state[i])) cell[atlas_.model().state_input(i)] = state[i];
    return cell;
  }

  std::optional<Place> first_solution(const Simulation& orbit, std::span<const double> cell, const std::string& where) {
    const ContinuationStart& start = options_.start;
    if (start.from == ContinuationStart::From::attractor) return refine_attractor(atlas_, orbit, start_);
    const bool cycle = start.from == ContinuationStart::From::cycle;
    if (atlas_.forced() && !cycle)
      throw InputError("the equations depend on t, so they have no rest point to start from");
    Solution guess;
    guess.parameters = start_;
    guess.state.assign(cell.end() - atlas_.states(), cell.end());
    guess.period = cycle ? start.period : kNaN;
    guess.time = start.time;
    guess.mode = start.mode.value_or(atlas_.model().start_mode);
    std::optional<Place> place = solution_near(atlas_, guess, std::numeric_limits<double>::infinity());
    if (!place)
      throw std::runtime_error(fmt::format("nothing to continue: Newton's method found no {} near the given state {}",
                                           cycle ? "cycle" : "rest point", where));
    return place;
  }

  void explore(const Place& place) {
    explorer_.explore(place);
    atlas_.poll();
  }

  void explore(const std::vector<continuation::FoundRest>& rest_points) {
    for (const continuation::FoundRest& rest : rest_points)
      if (rest.real) explore(rest.place);
    for (const continuation::FoundRest& rest : rest_points)
      if (const auto real = rest.real ? std::nullopt : where_real(rest.place, std::minmax(range_.from, range_.to)))
        explore(*real);
  }

  /// A branch that does not reach the start, such as the far side of a fold, shows only further on.
  void search_interval(const continuation::Box& box) {
    const bool decades = range_.from * range_.to > 0;
    std::vector<double> shares(kSearchShares.begin(), kSearchShares.end());
    if (start_[0] != range_.from) shares.insert(shares.begin(), 0);
    for (std::size_t i = 0; i < shares.size(); ++i) {
      const double share = shares[i];
      const double value = share == 1              ? range_.to
                           : decades && i % 2 == 1 ? range_.from * std::pow(range_.to / range_.from, share)
                                                   : range_.from + share * (range_.to - range_.from);
      if (!atlas_.allows(value, start_[1])) continue;
      const double effort = (share == 1 ? 3 : 1) * kLaterEffort;
      for (const continuation::FoundRest& rest : search_rest_points(atlas_, box, {value, start_[1]}, effort))
        if (rest.real) explore(rest.place);
    }
  }

  void restart(double value, std::span<const double> state) {
    if (!atlas_.allows(value, start_[1])) return;
    const Simulation orbit = solver_->simulate(cell_at(value, state), {}, true);
    const std::optional<Place> attractor = refine_attractor(atlas_, orbit, {value, start_[1]});
    if (attractor && attractor->evaluation.solution.stable) explore(*attractor);
  }

  /// Where stability ends at a boundary equilibrium, a large cycle may appear at once.
  void look_beyond_boundaries() {
    constexpr double kDepth = 0.05;
    // NOLINTNEXTLINE(modernize-loop-convert): the loop adds points
    for (std::size_t index = 0; index < diagram_.points.size(); ++index) {
      const Solution point = diagram_.points[index].solution;
      if (diagram_.points[index].type != PointType::boundary_equilibrium) continue;
      for (const auto& [low, high] : gaps_in(diagram_))
        if (point.parameters[0] == low || point.parameters[0] == high)
          restart(low + (point.parameters[0] == low ? kDepth : 1 - kDepth) * (high - low), point.state);
    }
  }

  /// Starts afresh in the gaps, each time as far as possible from the values that were tried before.
  void fill_gaps() {
    std::set<double> tried;
    for (std::int64_t count = 0; count < options_.restarts; ++count) {
      double value = kNaN, widest = 0;
      for (auto [low, high] : gaps_in(diagram_)) {
        for (auto cut = tried.upper_bound(low); low < high; ++cut) {
          const double end = cut == tried.end() ? high : std::min(*cut, high);
          if (end - low > widest) value = 0.5 * (low + end);
          widest = std::max(widest, end - low);
          if ((low = end) == high) break;
        }
      }
      if (widest == 0) return;
      tried.insert(value);
      atlas_.poll();
      restart(value, {});
    }
  }

  const Family& family_;
  const ContinuationOptions& options_;
  ContinuationResult& result_;
  Diagram& diagram_;
  const FreeParameter& range_;
  Atlas atlas_;
  std::array<double, 2> start_;
  continuation::Explorer explorer_;
  std::optional<Solver> solver_;
};

}  // namespace

std::vector<std::pair<double, double>> gaps_in(const Diagram& diagram) {
  const auto [low, high] = std::minmax(diagram.parameters.front().from, diagram.parameters.front().to);
  std::vector<std::pair<double, double>> covered{{high, high}}, gaps;
  for (const Branch& branch : diagram.branches) {
    for (std::size_t i = 1; i < branch.solutions.size(); ++i) {
      const Solution &a = branch.solutions[i - 1], &b = branch.solutions[i];
      if (a.stable && b.stable) covered.emplace_back(std::minmax(a.parameters[0], b.parameters[0]));
    }
  }
  std::sort(covered.begin(), covered.end());
  double reached = low;
  for (const auto& [from, to] : covered) {
    if (from - reached > kNarrowestGap * (high - low)) gaps.emplace_back(reached, from);
    reached = std::max(reached, to);
  }
  return gaps;
}

ContinuationResult continue_family(const Family& family, const ContinuationOptions& options) {
  ContinuationResult result;
  result.diagram = empty_diagram(family);
  try {
    Exploration(family, options, result).run();
  } catch (const continuation::Interrupted&) {
    result.diagram.complete = false;
  }
  return result;
}

}  // namespace regimap
