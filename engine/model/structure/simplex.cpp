#include "engine/model/structure/simplex.hpp"

#include <algorithm>

#include "engine/formula/calculus.hpp"
#include "engine/model/structure/factors.hpp"
#include "engine/model/structure/rational_form.hpp"
#include "engine/model/structure/sums.hpp"
#include "engine/model/variables.hpp"

namespace regimap {
namespace {

Expr weighted(std::span<const double> weights, std::span<const Expr> terms) {
  Expr sum = terms[0].graph->number(0);
  for (std::size_t i = 0; i < weights.size(); ++i) sum = sum + weights[i] * terms[i];
  return sum;
}

/// The default initial values, as formulas of the parameters.
std::vector<Expr> default_start(const Model& model, Graph& graph) {
  std::unordered_map<std::size_t, Expr> parameters;
  for (std::size_t at = 0; at < model.parameters.size(); ++at) parameters.emplace(at, graph.input(at));
  const std::vector<Expr> cell = resolve(variables_of(model), graph, parameters);
  return {cell.begin() + static_cast<std::ptrdiff_t>(model.parameters.size()), cell.end() - 1};
}

/// Each member of the sum times `factor`.
std::unordered_map<std::size_t, Expr> scaled_members(std::span<const double> weights, std::span<const Expr> states,
                                                     Expr factor) {
  std::unordered_map<std::size_t, Expr> scaled;
  for (std::size_t i = 0; i < weights.size(); ++i)
    if (weights[i] != 0) scaled.emplace(states[i].input(), states[i] * factor);
  return scaled;
}

/// The first of `levels` at which `rate`, that of the weighted sum of `states`, is zero.
std::optional<Expr> invariant_level(const Piecewise& lowered, std::span<const double> weights,
                                    std::span<const Expr> states, Expr rate, std::span<const Expr> levels) {
  // Scaling the members by level/sum takes any point to the level.
  for (const Expr level : levels) {
    const auto on_level = scaled_members(weights, states, level / weighted(weights, states));
    if (is_identically_zero(lowered, substitute({&rate, 1}, on_level)[0])) return level;
  }
  return {};
}

/// Makes the field read the members at their shares of `level`. The sum is then kept at every value, and its error
/// acts on nothing.
void normalise(std::span<const double> weights, std::span<const Expr> states, Expr level, Piecewise& lowered) {
  const Expr factor = level / weighted(weights, states);
  const auto on_level = scaled_members(weights, states, factor);
  for (std::size_t i = 0; i < weights.size(); ++i) {
    // A member stays a factor of its own rate.
    const std::optional<Expr> per_head = weights[i] != 0 ? divide_out(lowered, lowered.field[i], i, 0) : std::nullopt;
    const Expr typed = per_head.value_or(lowered.field[i]), rate = substitute({&typed, 1}, on_level)[0];
    lowered.field[i] = per_head ? states[i] * rate : weights[i] != 0 ? rate / factor : rate;
  }
}

}  // namespace

Expr hold_simplices(const Model& model, std::span<const double> typical, Piecewise& lowered) {
  Graph& graph = *lowered.graph;
  Expr starts_on_all = graph.number(1);
  std::vector<Expr> states;
  for (std::size_t i = 0; i < lowered.state_count; ++i) states.push_back(graph.input(lowered.state_input(i)));
  const SumReader sums(lowered, typical);
  for (const std::vector<double>& weights : sums.level_candidates()) {
    const Expr rate = weighted(weights, lowered.field);
    std::vector<Expr> levels{weighted(weights, default_start(model, graph)), graph.number(1)};
    for (std::size_t at = 0; at < lowered.parameter_count; ++at) levels.push_back(graph.input(at));
    const std::optional<Expr> level = invariant_level(lowered, weights, states, rate, levels);
    if (!level) continue;

    // Births and deaths alone draw the sum back at a constant rate, and need no help.
    const auto outwards = scaled_members(weights, states, graph.number(1));
    const Expr repulsion = rates_along({&rate, 1}, outwards)[0];
    const bool linear = is_identically_zero(lowered, rates_along({&repulsion, 1}, outwards)[0] - repulsion);
    std::vector<Expr> cell;
    Graph numbers;
    for (std::size_t at = 0; at < lowered.input_count(); ++at)
      cell.push_back(numbers.number(at < typical.size() ? typical[at] : 1));
    if (linear && with_inputs({&repulsion, 1}, numbers, cell)[0].number() < 0) continue;

    normalise(weights, states, *level, lowered);
    const Expr gap = make(Op::abs, weighted(weights, states) - *level);
    starts_on_all = make(Op::logical_and, starts_on_all, make(Op::less, gap, kCancelled * *level));
  }
  return starts_on_all;
}

}  // namespace regimap
