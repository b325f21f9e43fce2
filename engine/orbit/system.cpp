#include "engine/orbit/system.hpp"

#include <algorithm>
#include <cmath>

#include "engine/formula/calculus.hpp"
#include "engine/formula/series.hpp"

namespace regimap {
namespace {

std::vector<Expr> joined(std::initializer_list<std::vector<Expr>> parts) {
  std::vector<Expr> all;
  for (const auto& part : parts) all.insert(all.end(), part.begin(), part.end());
  return all;
}

Tape normal_tape(const Piecewise& piecewise, Expr guard) {
  std::vector<Expr> outputs{guard};
  for (std::size_t state = 0; state <= piecewise.state_count; ++state)
    outputs.push_back(derivative(guard, piecewise.state_input(state)));
  return Tape(outputs);
}

MotionTapes make_tapes(const Piecewise& piecewise, const Motion& motion) {
  MotionTapes tapes;
  const std::vector<Expr> rates = piecewise.rates(motion.guards, motion.field);
  const std::vector<Expr> rate_sizes = sizes_of(piecewise, rates);
  std::vector<Expr> readings;
  for (std::size_t g = 0; g < rates.size(); ++g)
    readings.insert(readings.end(), {motion.guards[g], motion.sizes[g], rates[g], rate_sizes[g], motion.watch[g]});
  tapes.probe = Tape(joined({motion.field, readings, {motion.preserved, motion.clocked}, motion.due}));
  tapes.field = Tape(motion.field);

  std::vector<Expr> jacobian;
  for (std::size_t state = 0; state < piecewise.state_count; ++state)
    for (const Expr entry : derivatives(motion.field, piecewise.state_input(state))) jacobian.push_back(entry);
  tapes.linearise =
      Tape(joined({motion.field, sizes_of(piecewise, motion.field), jacobian, motion.guards, motion.sizes}));

  Series series(motion.field, piecewise.state_input(0));
  std::vector<Expr> jets;
  for (const Expr guard : motion.guards)
    for (int order = 1; order <= kJetOrder; ++order) jets.push_back(series.coefficient(guard, order));
  tapes.jets = Tape(joined({jets, sizes_of(piecewise, jets)}));

  for (const Expr constraint : motion.constraints) tapes.normals.push_back(normal_tape(piecewise, constraint));
  return tapes;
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

}  // namespace

std::vector<Expr> starting_inputs(const Piecewise& piecewise, std::size_t mode) {
  Graph& graph = *piecewise.graph;
  const Expr zero = graph.number(0), one = graph.number(1);
  std::vector<Expr> inputs(scale_input(piecewise, piecewise.state_count), zero);
  for (std::size_t k = 0; k < piecewise.time_input(); ++k) inputs[k] = graph.input(k);
  inputs[piecewise.mode_input()] = graph.number(static_cast<double>(mode));

  // A state's starting size is the only hint of its units. One that starts at zero, to rounding, borrows from the
  // others.
  Expr largest = zero;
  for (std::size_t i = 0; i < piecewise.state_count; ++i)
    largest = make(Op::max, largest, make(Op::abs, inputs[piecewise.state_input(i)]));
  const Expr common = select(largest, make(Op::min, largest, one), one);
  for (std::size_t i = 0; i < piecewise.state_count; ++i) {
    Expr &start = inputs[piecewise.state_input(i)], &scale = inputs[scale_input(piecewise, i)];
    const Expr size = make(Op::abs, start);
    scale = select(make(Op::less_equal, size, 1e-15 * largest), common, make(Op::clamp, size, 1e-12 * common, one));
    // Species keep their relative accuracy; their scale is only there to keep sizes above zero.
    if (piecewise.species[i]) scale = graph.number(piecewise.logarithmic[i] ? 1 : 1e-280);
    if (piecewise.logarithmic[i]) start = logarithm_or_absent(start);
    if (piecewise.capacities[i] > 0) {
      scale = one;
      start = logit_or_end(start, piecewise.capacities[i]);
    }
  }
  return inputs;
}

System::System(const Model& model, double extinction_threshold, bool assume)
    : piecewise(
          make_piecewise(model, {.logarithms = true, .extinction_threshold = extinction_threshold, .assume = assume})),
      motions(make_motions(piecewise)),
      admitted(all_requirements(model, *piecewise.graph)),
      opening(starting_inputs(piecewise, model.start_mode)),
      admission(std::vector{admitted, model.forcing_period ? copied(*model.forcing_period, *piecewise.graph)
                                                           : piecewise.graph->number(0)}),
      assumption({&piecewise.assumed, 1}),
      states(piecewise.state_count),
      surfaces(piecewise.surfaces.size()),
      guards(motions[0].guards.size()),
      inputs(scale_input(piecewise, states)),
      places(places_of(piecewise, guards)),
      start_mode(model.start_mode),
      forced(model.forcing_period.has_value()),
      has_thresholds(extinction_threshold > 0),
      accumulators(find_accumulators(piecewise)) {
  for (const Motion& motion : motions) tapes.push_back(make_tapes(piecewise, motion));
  for (std::size_t index = 0; index < surfaces; ++index) {
    const Surface& surface = piecewise.surfaces[index];
    normals.push_back(normal_tape(piecewise, surface.guard));
    guard_reads.push_back(states_in(piecewise, surface.guard));
    if (surface.lattice) lattices.push_back(index);
    const auto read = inputs_of(surface.guard);
    const bool wraps = std::any_of(lattices.begin(), lattices.end(), [&](std::size_t lattice) {
      return std::binary_search(read.begin(), read.end(), piecewise.level_input(lattice));
    });
    timed[index] = !surface.lattice && !wraps && !derivative(surface.guard, piecewise.time_input()).is(0) &&
                   is_affine_in(piecewise, surface.guard, piecewise.time_input());
  }
  for (const Transition& transition : piecewise.transitions) {
    std::vector<Expr> values;
    for (const Reset& reset : transition.resets) values.push_back(reset.value);
    resets.emplace_back(values);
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

std::vector<Tape*> System::hot_tapes(std::size_t motion_count) {
  // Jets serve only at tangencies, which some models never meet, so they may add little to the time of compiling.
  constexpr std::size_t kMostJetInstructions = 2500;
  std::size_t jet_instructions = 0;
  std::vector<Tape*> all{&admission, &opening};
  for (MotionTapes& motion : std::span(tapes).first(motion_count)) {
    all.insert(all.end(), {&motion.probe, &motion.field, &motion.linearise});
    for (Tape& tape : motion.normals) all.push_back(&tape);
    jet_instructions += motion.jets.instructions().size();
    if (jet_instructions <= kMostJetInstructions) all.push_back(&motion.jets);
  }
  for (Tape& tape : normals) all.push_back(&tape);
  for (Tape& tape : resets) all.push_back(&tape);
  return all;
}

}  // namespace regimap
