#include "analysis/continuation/continuation.hpp"

#include <fmt/core.h>

#include <set>

#include "analysis/continuation/explorer.hpp"
#include "analysis/continuation/search.hpp"

namespace regimap {
namespace {

using continuation::Place;

void check(const continuation::System& system, const Family& family) {
  const Origin model{family.model.file};
  const FreeParameter& first = family.parameters.front();
  if (system.forced() && !family.model.forcing_period)
    throw InputError(model, "the equations depend on t, so continuation needs their `forcing_period`");
  if (!system.depends_on(0))
    throw InputError(
        fmt::format("'{}' is in no equation, condition or jump, so no rest point or cycle depends on it", first.name));
  if (!system.allows(first.from, family.second_value))
    throw InputError(model, fmt::format("`require` is not met at the start, where {} = {:g}", first.name, first.from));
}

/// Wide enough for the orbit, and for the rest points that shape it.
continuation::Box box_around(const continuation::System& system, const Simulation& orbit,
                             std::span<const double> cell) {
  continuation::Box box;
  for (std::size_t i = 0; i < orbit.states.size(); ++i) {
    double size =
        std::max(system.typical(static_cast<continuation::Index>(i)), std::abs(cell[system.model().state_input(i)]));
    if (orbit.verdict.attractor != Attractor::unbounded)
      for (const Sample& sample : orbit.trajectory.samples)
        size = std::fmax(size, std::min(std::abs(sample.state[i]), 100 * size));
    box.low.push_back(system.model().states[i].species ? 0 : -10 * size);
    box.high.push_back(10 * size);
  }
  return box;
}

std::string describe(const Verdict& verdict) {
  if (verdict.attractor != Attractor::unknown)
    return fmt::format("the orbit's attractor is {}", name(verdict.attractor));
  return fmt::format("the orbit is {} ({})", name(verdict.outcome), name(verdict.reason));
}

/// Starts afresh in the gaps, each time as far as possible from the values that were tried before.
void fill_gaps(const continuation::System& system, const Solver& solver, const Family& family, std::int64_t restarts,
               continuation::Explorer& explorer, const Diagram& diagram) {
  std::set<double> tried;
  for (std::int64_t restart = 0; restart < restarts; ++restart) {
    double value = kNaN, widest = 0;
    for (auto [low, high] : gaps_in(diagram)) {
      for (auto cut = tried.upper_bound(low); low < high; ++cut) {
        const double end = cut == tried.end() ? high : std::min(*cut, high);
        if (end - low > widest) value = 0.5 * (low + end);
        widest = std::max(widest, end - low);
        if ((low = end) == high) break;
      }
    }
    if (widest == 0) return;
    tried.insert(value);
    if (!system.allows(value, family.second_value)) continue;
    const Simulation orbit = solver.simulate(system.cell(value, family.second_value), {}, true);
    const std::optional<Place> attractor = refine_attractor(system, orbit, {value, family.second_value});
    if (attractor && attractor->evaluation.solution.stable) explorer.explore({*attractor});
  }
}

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
    // A branch of cycles stops a little short of a homoclinic orbit.
    if (from - reached > 1e-3 * (high - low)) gaps.emplace_back(reached, from);
    reached = std::max(reached, to);
  }
  return gaps;
}

ContinuationResult continue_family(const Family& family, const ContinuationOptions& options) {
  continuation::System system(family);
  check(system, family);
  const FreeParameter& first = family.parameters.front();
  const std::array parameters{first.from, family.second_value};
  const std::vector<double> cell = system.cell(parameters[0], parameters[1]);
  RunOptions run = options.run;
  run.stop_early = run.classify = true;
  run.stop_when_lost = false;
  run.extinction_threshold = 0;
  // The orbit is only a first guess, so it need not be followed for long.
  run.max_steps = std::min<std::int64_t>(run.max_steps, 200'000);
  if (system.forced()) {
    const continuation::Charts plain(family.model.states.size());
    const auto start = system.point(std::span(cell).last(plain.size()), plain, parameters[0], parameters[1]);
    run.t_max = std::min(run.duration(), 3000 * system.forcing_period()(start)[0]);
  }
  // A single orbit takes less time than compiling a kernel for it.
  run.integrator = Integrator::odeint;
  const Solver solver(system.model(), run);
  const Simulation orbit = solver.simulate(cell, {}, true);
  system.set_typical(continuation::typical_sizes(family.model, cell, orbit));

  ContinuationResult result;
  const continuation::Box box = box_around(system, orbit, cell);
  const std::vector<continuation::FoundRest> rest_points = search_rest_points(system, box, parameters);
  result.portrait = make_portrait(system, rest_points, box, parameters);
  std::vector<Place> starts;
  const std::string where = fmt::format("at {} = {:g}", first.name, first.from);
  if (std::optional<Place> attractor = refine_attractor(system, orbit, parameters)) {
    result.start = fmt::format("the {} {}", name(attractor->problem->kind()), where);
    starts.push_back(std::move(*attractor));
  } else {
    for (const continuation::FoundRest& rest : rest_points)
      if (rest.real) starts.push_back(rest.place);
    if (starts.empty())
      throw std::runtime_error(fmt::format(
          "nothing to continue: {} {}, and no isolated rest point or cycle was found; try other initial values, or "
          "start from the other end",
          where, describe(orbit.verdict)));
    result.start = fmt::format("the rest points {}, since {}", where, describe(orbit.verdict));
  }

  Diagram& diagram = result.diagram;
  diagram.title = family.model.title;
  diagram.parameters = family.parameters;
  for (const State& state : family.model.states) diagram.states.push_back(state.name);
  continuation::Explorer explorer(system, options, diagram);
  explorer.explore(starts);
  fill_gaps(system, solver, family, options.restarts, explorer, diagram);
  if (family.parameters.size() > 1) trace_curves(system, options, explorer.junctions(), diagram);
  return result;
}

}  // namespace regimap
