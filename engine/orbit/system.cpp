#include "engine/orbit/system.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <mutex>

#include "engine/formula/calculus.hpp"
#include "engine/model/equalities.hpp"
#include "engine/model/recipe.hpp"
#include "engine/orbit/scales.hpp"

namespace regimap {
namespace {

std::vector<Expr> joined(std::initializer_list<std::vector<Expr>> parts) {
  std::vector<Expr> all;
  for (const auto& part : parts) all.insert(all.end(), part.begin(), part.end());
  return all;
}

SurfaceSet surfaces_in(const Piecewise& piecewise, Expr condition) {
  SurfaceSet surfaces;
  for (const std::size_t input : inputs_of(condition))
    if (input >= piecewise.side_input(0)) surfaces[(input - piecewise.side_input(0)) / 2] = true;
  return surfaces;
}

Places places_of(const Piecewise& piecewise, std::size_t guards) {
  Places places{piecewise.state_input(0), piecewise.time_input(), scale_input(piecewise, 0)};
  places.field = places.scale + piecewise.state_count;
  places.readings = places.field + piecewise.state_count;
  places.flags = places.readings + Places::kPerGuard * guards;
  places.end = places.flags + 2 + piecewise.transitions.size();
  return places;
}

States states_in(const Piecewise& piecewise, Expr formula) {
  States states = 0;
  for (const std::size_t input : inputs_of(formula))
    if (input - piecewise.parameter_count < piecewise.state_count) states |= only(input - piecewise.parameter_count);
  return states;
}

States find_accumulators(const Piecewise& piecewise) {
  States feeds = 0;
  for (const Expr rate : piecewise.field) feeds |= states_in(piecewise, rate);
  for (const Transition& transition : piecewise.transitions) {
    for (const Reset& reset : transition.resets) {
      const Expr slope = derivative(reset.value, piecewise.state_input(reset.state));
      feeds |= states_in(piecewise, reset.value) & (slope.is(1) ? ~only(reset.state) : ~States{0});
    }
  }
  States accumulators = 0;
  for (std::size_t state = 0; state < piecewise.state_count; ++state) {
    const auto steady = [&](const Surface& surface) {
      return !has(states_in(piecewise, surface.guard), state) ||
             (!surface.lattice && is_affine_in(piecewise, surface.guard, piecewise.state_input(state)));
    };
    if (!has(feeds, state) && !piecewise.species[state] && piecewise.capacities[state] == 0 &&
        std::all_of(piecewise.surfaces.begin(), piecewise.surfaces.end(), steady))
      accumulators |= only(state);
  }
  return accumulators;
}

/// Other threads may be reading the model's graph, so that is not extended.
Expr copied(Expr formula, Graph& graph) {
  return rewrite({&formula, 1}, graph, [](Expr, auto) { return Expr{}; })[0];
}

Expr all_requirements(const Model& model, Graph& graph) {
  Expr met = graph.number(1);
  for (const Expr requirement : model.requirements) met = make(Op::logical_and, met, copied(requirement, graph));
  return met;
}

Tape disarming_tape(const Model& model, Graph& graph) {
  if (std::ranges::all_of(model.transitions, &Transition::at_start)) return {};
  std::vector<Expr> holds;
  for (const Transition& transition : model.transitions)
    holds.push_back(transition.at_start ? graph.number(0) : copied(transition.when, graph));
  return Tape(substitute(holds, {{model.time_input(), graph.number(0)}}));
}

}  // namespace

std::vector<Expr> starting_inputs(const Piecewise& piecewise, std::size_t mode) {
  Graph& graph = *piecewise.graph;
  std::vector<Expr> inputs(scale_input(piecewise, piecewise.state_count), graph.number(0));
  for (std::size_t k = 0; k < piecewise.time_input(); ++k) inputs[k] = graph.input(k);
  inputs[piecewise.mode_input()] = graph.number(static_cast<double>(mode));

  const std::vector<Expr> scales = starting_scales(piecewise);
  for (std::size_t i = 0; i < piecewise.state_count; ++i) {
    Expr& start = inputs[piecewise.state_input(i)];
    inputs[scale_input(piecewise, i)] = scales[i];
    if (piecewise.logarithmic[i]) start = logarithm_or_absent(start);
    if (piecewise.capacities[i] > 0) start = logit_or_end(start, piecewise.capacities[i]);
  }
  return inputs;
}

struct System::Workshop {
  /// With more surfaces than this, an orbit slides on few of them, and building all would delay its start.
  static constexpr std::size_t kMostBuiltFirst = 12;

  explicit Workshop(System& owner) : system(owner), original(in_new_graph(owner.piecewise)) {}

  void build_first_motions() {
    const Piecewise& model = system.piecewise;
    system.motions.add_first(free_motion(model, system.ends));
    for (std::size_t end = 0; end < system.ends; ++end) end_guards.push_back(system.end_guard(end));
    first_slidings.resize(2 * system.surfaces);
    const auto count = std::ranges::count_if(system.slidable, [](Slidable one) { return one.first || one.second; });
    for (std::size_t s = 0; s < system.surfaces && static_cast<std::size_t>(count) <= kMostBuiltFirst; ++s) {
      for (const int order : {1, 2}) {
        if (!(order == 1 ? system.slidable[s].first : system.slidable[s].second)) continue;
        first_slidings[2 * s + order - 1] = system.motions.size();
        system.motions.add_first(sliding_motion(model, system.ends, s, order));
      }
    }
    for (const Motion& motion : system.motions) system.tapes.add_first({model, motion, end_guards});
  }

  template <class Key, class Build>
  std::size_t find_or_build(std::map<Key, std::size_t>& known, const Key& key, const Build& build) {
    const std::lock_guard lock(mutex);
    if (const auto found = known.find(key); found != known.end()) return found->second;
    const Piecewise model = in_new_graph(original);
    Motion motion = build(model);
    system.tapes.add_late({model, motion, end_guards});
    return known[key] = system.motions.add_late(std::move(motion));
  }

  System& system;
  const Piecewise original;                 ///< whose graph nobody extends
  std::vector<std::size_t> first_slidings;  ///< per surface and order
  std::vector<std::size_t> end_guards;
  std::mutex mutex;
  std::map<std::size_t, std::size_t> late_slidings;
  std::map<Recipe, std::size_t> recipes;
};

System::~System() = default;

std::size_t System::motion_for(const Recipe& recipe) const {
  return workshop_->find_or_build(workshop_->recipes, recipe,
                                  [&](const Piecewise& model) { return make_motion(model, ends, recipe); });
}

std::size_t System::sliding_on(std::size_t surface, int order) const {
  if (!(order == 1 ? slidable[surface].first : slidable[surface].second)) return 0;
  const std::size_t key = 2 * surface + order - 1;
  if (workshop_->first_slidings[key] != 0) return workshop_->first_slidings[key];
  return workshop_->find_or_build(workshop_->late_slidings, key,
                                  [&](const Piecewise& model) { return sliding_motion(model, ends, surface, order); });
}

System::System(const Model& model, double extinction_threshold, bool assume)
    : piecewise(
          make_piecewise(model, {.logarithms = true, .extinction_threshold = extinction_threshold, .assume = assume})),
      slidable(find_slidable(piecewise)),
      admitted(all_requirements(model, *piecewise.graph)),
      opening(starting_inputs(piecewise, model.start_mode)),
      admission(std::vector{admitted, model.forcing_period ? copied(*model.forcing_period, *piecewise.graph)
                                                           : piecewise.graph->number(0)}),
      assumption({&piecewise.assumed, 1}),
      disarming(disarming_tape(model, *piecewise.graph)),
      gauge(make_gauge(model)),
      states(piecewise.state_count),
      surfaces(piecewise.surfaces.size()),
      ends(count_ends(piecewise, slidable)),
      guards(surfaces + ends + std::ranges::count(piecewise.surfaces, true, &Surface::lattice)),
      inputs(scale_input(piecewise, states)),
      places(places_of(piecewise, guards)),
      start_mode(model.start_mode),
      forced(model.forcing_period.has_value()),
      has_thresholds(extinction_threshold > 0),
      accumulators(find_accumulators(piecewise)),
      workshop_(std::make_unique<Workshop>(*this)) {
  for (const Parameter& parameter : model.parameters) names.push_back(parameter.name);
  for (const State& state : model.states) names.push_back(state.name);
  names.emplace_back("t");
  for (std::size_t index = 0; index < surfaces; ++index) {
    const Surface& surface = piecewise.surfaces[index];
    normals.push_back(normal_tape(piecewise, surface.guard));
    guard_reads.push_back(states_in(piecewise, surface.guard));
    guard_sides.push_back(surfaces_in(piecewise, surface.guard));
    if (surface.lattice) lattices.push_back(index);
    const auto read = inputs_of(surface.guard);
    const bool wraps = std::any_of(lattices.begin(), lattices.end(), [&](std::size_t lattice) {
      return std::binary_search(read.begin(), read.end(), piecewise.level_input(lattice));
    });
    reads_time[index] = !derivative(surface.guard, piecewise.time_input()).is(0);
    timed[index] = !surface.lattice && !wraps && reads_time[index] &&
                   is_affine_in(piecewise, surface.guard, piecewise.time_input());
  }
  field_reads_time = reads_time.any() || std::ranges::any_of(derivatives(piecewise.field, piecewise.time_input()),
                                                             [](Expr slope) { return !slope.is(0); });
  workshop_->build_first_motions();
  meetings = Tape(equalities_met(piecewise, inputs));
  for (const Transition& transition : piecewise.transitions) {
    std::vector<Expr> values;
    for (const Reset& reset : transition.resets) values.push_back(reset.value);
    resets.emplace_back(values);
    reset_variations.push_back(variation_tape(piecewise, values, true));
    triggers.push_back(surfaces_in(piecewise, transition.when));
    impacts.push_back(triggers.back());
    for (std::size_t s = 0; s < surfaces; ++s)
      if (triggers.back()[s]) impacts.back()[s] = bounces(piecewise, s, resets.size() - 1);
  }
  for (std::size_t state = 0; state < states; ++state) {
    if (piecewise.species[state]) species |= only(state);
    if (piecewise.logarithmic[state]) logarithmic |= only(state);
    if (piecewise.capacities[state] > 0) logits |= only(state);
  }
  stretched = logarithmic | logits;
  for (const Expr node : reachable(joined({piecewise.field, motions[0].guards}))) {
    const double size = node.op() == Op::number ? std::abs(node.number()) : 0;
    if (size > 0 && size < -kAbsent / 4) largest_number = std::max({largest_number, size, 1 / size});
  }
}

bool System::fits(std::span<const double> cell) const {
  double holds = 0;
  assumption(cell.data(), &holds);
  return holds != 0;
}

}  // namespace regimap
