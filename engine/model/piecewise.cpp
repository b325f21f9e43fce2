#include "engine/model/piecewise.hpp"

#include <cmath>

#include "engine/formula/calculus.hpp"
#include "engine/model/surfaces.hpp"

namespace regimap {
namespace {

Expr whole_power(Expr base, int exponent) {
  if (exponent < 0) return 1 / whole_power(base, -exponent);
  if (exponent == 1) return base;
  const Expr half = whole_power(base, exponent / 2);
  return exponent % 2 == 0 ? half * half : half * half * base;
}

/// Writes `formula` in the coordinates that are integrated, with whole powers as products, which have no singularity.
Expr in_working_coordinates(Expr formula, const Piecewise& piecewise) {
  const auto rule = [&](Expr node, std::span<const Expr> operands) -> Expr {
    const std::size_t state = node.input() - piecewise.parameter_count;
    if (node.op() == Op::input)
      return state < piecewise.state_count && piecewise.logarithmic[state] ? make(Op::exp, node) : node;
    if (node.op() == Op::pow && operands[1].op() == Op::number) {
      const double exponent = operands[1].number();
      if (exponent == std::round(exponent) && exponent != 0 && std::abs(exponent) <= 64)
        return whole_power(operands[0], static_cast<int>(exponent));
    }
    if (operands.empty() || operands[0].op() != Op::exp) return {};
    const Expr exponent = operands[0].operand(0);
    if (node.op() == Op::pow) return make(Op::exp, exponent * operands[1]);
    if (node.op() == Op::sqrt) return make(Op::exp, 0.5 * exponent);
    return node.op() == Op::log ? exponent : Expr{};
  };
  return rewrite({&formula, 1}, *piecewise.graph, rule)[0];
}

/// Whether `rate` stays finite, and leaves `logarithm` alone, when that stands at kAbsent.
bool is_tame(Expr rate, Expr logarithm) {
  for (const Expr node : reachable({&rate, 1})) {
    const Op op = node.op();
    if (op == Op::log || (op == Op::div && inputs_of(node.operand(1)) == inputs_of(logarithm))) return false;
    for (int i = 0; i < arity(op); ++i)
      if (node.operand(i) == logarithm && op != Op::exp) return false;
  }
  return true;
}

Expr rate_in_any_mode(const Model& model, std::size_t state, const Piecewise& piecewise, SurfaceFinder& finder) {
  Graph& graph = *piecewise.graph;
  Expr rate = finder.lower(model.modes[0].rates[state]);
  for (std::size_t mode = 1; mode < model.modes.size(); ++mode) {
    const Expr here = make(Op::equal, graph.input(piecewise.mode_input()), graph.number(static_cast<double>(mode)));
    rate = select(here, finder.lower(model.modes[mode].rates[state]), rate);
  }
  return rate;
}

/// Keeps a species from falling below zero, where its own equation does not.
void add_floor(const Model& model, std::size_t state, Piecewise& piecewise, SurfaceFinder& finder) {
  const Expr zero = piecewise.graph->number(0), value = piecewise.graph->input(piecewise.state_input(state));
  const auto side = [&](Expr guard, const std::string& name) {
    Surface surface;
    surface.name = name + " = 0";
    surface.guard = guard;
    return guard.op() == Op::number ? guard : finder.side_of(std::move(surface));
  };
  const std::string& name = model.states[state].name;
  const Expr present = make(Op::less, zero, side(value, name));
  piecewise.surfaces[(inputs_of(present).back() - piecewise.side_input(0)) / 2].floor_of = state;
  Expr& rate = piecewise.field[state];
  const Expr falling = make(Op::less, side(rate, name + "'"), zero);
  rate = select(make(Op::logical_or, present, make(Op::logical_not, falling)), rate, zero);
}

void add_thresholds(const Model& model, double threshold, Piecewise& piecewise) {
  for (std::size_t state = 0; state < piecewise.state_count; ++state) {
    if (!piecewise.species[state]) continue;
    Surface surface;
    surface.name = model.states[state].name + " = extinction_threshold";
    surface.guard = piecewise.graph->input(piecewise.state_input(state)) +
                    -(piecewise.logarithmic[state] ? std::log(threshold) : threshold);
    surface.threshold_of = state;
    piecewise.surfaces.push_back(std::move(surface));
  }
}

Expr working_reset(const Reset& reset, const Piecewise& piecewise) {
  Graph& graph = *piecewise.graph;
  const Expr value = rewrite({&reset.value, 1}, graph, [](Expr, auto) { return Expr{}; })[0];
  const Expr own = graph.input(piecewise.state_input(reset.state));
  if (!piecewise.logarithmic[reset.state]) {
    const Expr working = in_working_coordinates(value, piecewise);
    return piecewise.species[reset.state] ? make(Op::max, graph.number(0), working) : working;
  }
  // A proportional jump is a shift of the logarithm, which works where the species itself has underflowed.
  const auto factor = quotient(value, own);
  const Expr jump = logarithm_or_absent(in_working_coordinates(factor.value_or(value), piecewise));
  return factor ? make(Op::max, graph.number(kAbsent), own + jump) : jump;
}

void change_coordinates(Piecewise& piecewise) {
  Graph& graph = *piecewise.graph;
  for (Surface& surface : piecewise.surfaces) {
    surface.guard = in_working_coordinates(surface.guard, piecewise);
    if (surface.lattice) surface.to_next_level = in_working_coordinates(surface.to_next_level, piecewise);
  }
  for (std::size_t state = 0; state < piecewise.state_count; ++state) {
    Expr& rate = piecewise.field[state];
    rate = in_working_coordinates(rate, piecewise);
    const Expr own = graph.input(piecewise.state_input(state));
    if (piecewise.logarithmic[state] && !is_tame(rate, own))
      rate = select(make(Op::less, graph.number(kAbsent / 2), own), rate, graph.number(0));
  }
  for (Transition& transition : piecewise.transitions)
    for (Reset& reset : transition.resets) reset.value = working_reset(reset, piecewise);
}

}  // namespace

Expr logarithm_or_absent(Expr value) {
  Graph& graph = *value.graph;
  return select(make(Op::less_equal, value, graph.number(0)), graph.number(kAbsent), make(Op::log, value));
}

std::vector<Expr> Piecewise::rates(std::span<const Expr> quantities, std::span<const Expr> along) const {
  std::unordered_map<std::size_t, Expr> velocity{{time_input(), graph->number(1)}};
  for (std::size_t state = 0; state < state_count; ++state) velocity.emplace(state_input(state), along[state]);
  return rates_along(quantities, velocity);
}

Piecewise make_piecewise(const Model& model, const PiecewiseOptions& options) {
  Piecewise piecewise;
  piecewise.parameter_count = model.parameters.size();
  piecewise.state_count = model.states.size();
  piecewise.mode_count = model.modes.size();
  for (const State& state : model.states) piecewise.species.push_back(state.species);
  piecewise.logarithmic.assign(piecewise.state_count, false);

  SurfaceFinder finder(model, piecewise);
  for (std::size_t state = 0; state < piecewise.state_count; ++state)
    piecewise.field.push_back(rate_in_any_mode(model, state, piecewise, finder));
  piecewise.transitions = model.transitions;
  for (Transition& transition : piecewise.transitions) transition.when = finder.lower(transition.when);
  if (model.preserve) piecewise.preserve = finder.lower(*model.preserve);

  // Floors come last, so that the other surfaces have the same numbers whatever the options.
  for (std::size_t state = 0; state < piecewise.state_count && options.logarithms; ++state) {
    if (!piecewise.species[state]) continue;
    const auto per_capita = quotient(piecewise.field[state], piecewise.graph->input(piecewise.state_input(state)));
    piecewise.logarithmic[state] = per_capita.has_value();
    if (per_capita) {
      piecewise.field[state] = *per_capita;
    } else {
      add_floor(model, state, piecewise, finder);
    }
  }
  change_coordinates(piecewise);
  if (options.extinction_threshold > 0) add_thresholds(model, options.extinction_threshold, piecewise);
  return piecewise;
}

}  // namespace regimap
