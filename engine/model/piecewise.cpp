#include "engine/model/piecewise.hpp"

#include <algorithm>
#include <cmath>

#include "engine/formula/calculus.hpp"
#include "engine/model/ratios.hpp"
#include "engine/model/structure/digits.hpp"
#include "engine/model/structure/factors.hpp"
#include "engine/model/structure/signs.hpp"
#include "engine/model/structure/simplex.hpp"
#include "engine/model/structure/stages.hpp"
#include "engine/model/surfaces.hpp"
#include "engine/model/variables.hpp"

namespace regimap {
namespace {

Expr whole_power(Expr base, int exponent) {
  if (exponent < 0) return 1 / whole_power(base, -exponent);
  if (exponent == 1) return base;
  const Expr half = whole_power(base, exponent / 2);
  return exponent % 2 == 0 ? half * half : half * half * base;
}

/// Where `node` is a line in one state with numbers for coefficients: its value at 0, and its slope.
std::optional<std::pair<double, double>> line_in(Expr node, Expr state) {
  const auto is_multiple = [&](Expr term) {
    const bool scales = term.op() == Op::mul || term.op() == Op::div;
    return term == state || (scales && (term.operand(0) == state || term.operand(1) == state));
  };
  if (node.op() != Op::add && node.op() != Op::sub) return {};
  if (!is_multiple(node.operand(0)) && !is_multiple(node.operand(1))) return {};
  if (node.operand(0).op() != Op::number && node.operand(1).op() != Op::number) return {};
  const Expr slope = derivative(node, state.input());
  if (slope.op() != Op::number) return {};
  return std::pair(substitute({&node, 1}, {{state.input(), node.graph->number(0)}})[0].number(), slope.number());
}

/// For a multiple of a share's distance from its capacity, the form that keeps its digits there; else empty.
Expr room_left(Expr node, const Piecewise& piecewise) {
  for (std::size_t state = 0; state < piecewise.state_count && (node.op() == Op::add || node.op() == Op::sub);
       ++state) {
    const double capacity = piecewise.capacities[state];
    if (capacity == 0) continue;
    const Expr own = node.graph->input(piecewise.state_input(state));
    if (const auto line = line_in(node, own); line && -line->first / line->second == capacity)
      return line->first * make(Op::logistic, -own);
  }
  return {};
}

/// Whole powers up to this take at most twenty products.
constexpr double kHighestProduct = 1024;

/// The u and r of a product exp(u) r. A logarithm or a power of it need not then underflow with exp(u).
std::pair<Expr, Expr> split_exponentials(Expr product, int depth = 0) {
  // Shared factors would otherwise be visited exponentially often.
  constexpr int kDeepest = 4;
  Graph& graph = *product.graph;
  const Op op = product.op();
  if (op == Op::exp) return {product.operand(0), graph.number(1)};
  if ((op != Op::mul && op != Op::div) || depth == kDeepest) return {graph.number(0), product};
  const auto [first, first_rest] = split_exponentials(product.operand(0), depth + 1);
  const auto [second, second_rest] = split_exponentials(product.operand(1), depth + 1);
  return {op == Op::mul ? first + second : first - second, make(op, first_rest, second_rest)};
}

/// Writes `formula` in the coordinates that are integrated, with whole powers as products, which have no singularity.
Expr in_working_coordinates(Expr formula, const Piecewise& piecewise) {
  const auto rule = [&](Expr node, std::span<const Expr> operands) -> Expr {
    if (const std::size_t state = node.input() - piecewise.parameter_count; node.op() == Op::input) {
      if (state >= piecewise.state_count) return node;
      if (piecewise.capacities[state] > 0) return piecewise.capacities[state] * make(Op::logistic, node);
      return piecewise.logarithmic[state] ? make(Op::exp, node) : node;
    }
    if (const Expr room = room_left(node, piecewise); room.graph != nullptr) return room;
    if (node.op() == Op::pow && operands[1].op() == Op::number) {
      const double exponent = operands[1].number();
      if (exponent == std::round(exponent) && exponent != 0 && std::abs(exponent) <= kHighestProduct)
        return whole_power(operands[0], static_cast<int>(exponent));
    }
    if (node.op() != Op::pow && node.op() != Op::sqrt && node.op() != Op::log) return {};
    const auto [exponent, rest] = split_exponentials(operands[0]);
    if (exponent.is(0)) return {};
    if (node.op() == Op::log) return exponent + make(Op::log, rest);
    if (node.op() == Op::sqrt) return make(Op::exp, 0.5 * exponent) * make(Op::sqrt, rest);
    return rest.is(1) ? make(Op::exp, exponent * operands[1])
                      : make(Op::exp, exponent * operands[1]) * make(Op::pow, rest, operands[1]);
  };
  const Expr joined = join_powers(formula);
  return rewrite({&joined, 1}, *piecewise.graph, rule)[0];
}

/// Whether `rate` stays finite, and leaves the coordinate `own` alone, when that stands at `end`.
bool is_tame(Expr rate, Expr own, double end) {
  Graph scratch;
  const Expr wild = scratch.number(std::nan(""));
  const auto rule = [&](Expr node, std::span<const Expr> operands) -> Expr {
    const Op op = node.op();
    if (node == own) return wild;
    if ((op == Op::exp || op == Op::logistic) && node.operand(0) == own) return scratch.number(apply(op, end, 0, 0));
    if (op == Op::logistic && node.operand(0) == -own) return scratch.number(apply(op, -end, 0, 0));
    if (op == Op::select && operands[0].op() == Op::number && operands[0] != wild) return {};
    const auto is_wild = [](Expr operand) { return operand.op() == Op::number && !std::isfinite(operand.number()); };
    const bool pole = op == Op::log || (op == Op::div && operands[1].is(0));
    return pole || std::any_of(operands.begin(), operands.end(), is_wild) ? wild : Expr{};
  };
  const Expr value = rewrite({&rate, 1}, scratch, rule)[0];
  return value.op() != Op::number || std::isfinite(value.number());
}

/// Chooses the coordinate of each state.
class CoordinateChooser {
 public:
  CoordinateChooser(const Model& model, Piecewise& piecewise, bool assume)
      : piecewise_(piecewise), graph_(*piecewise.graph), assume_(assume) {
    if (!assume) return;
    typical_ = evaluate(variables_of(model));
    States listed;
    for (std::size_t state = 0; state < piecewise.state_count; ++state)
      if (piecewise.species[state]) listed.insert(state);
    const auto is_positive = [&](Expr formula) { return take_for_granted(not_negative(piecewise, listed, formula)); };
    for (Expr& rate : piecewise.field) rate = rationalise_roots(piecewise, rate, is_positive);
    std::vector<Expr> unchanged = piecewise.field;
    const Expr on_simplices = hold_simplices(model, typical_, piecewise);
    if (!take_for_granted(on_simplices)) piecewise.field = std::move(unchanged);
    const Stages stages = find_stages(piecewise, [this](Expr condition) { return is_typical(condition); });
    if (!take_for_granted(stages.condition)) return;
    for (const std::size_t state : stages.states) piecewise.species[state] = true;
  }

  /// Returns false if the state keeps its own value as its coordinate.
  bool choose(std::size_t state) {
    if (!piecewise_.species[state] && !assume_) return false;
    Expr& rate = piecewise_.field[state];
    std::vector<Expr> exponents;
    const auto per_capita = divide_out(piecewise_, rate, state, 0, assume_ ? &exponents : nullptr);
    Expr are_high = graph_.number(1);
    for (const Expr exponent : exponents)
      are_high = make(Op::logical_and, are_high, make(Op::less_equal, graph_.number(1), exponent));
    if (!per_capita || !take_for_granted(are_high)) return false;
    if (assume_ && choose_logit(state, *per_capita)) return true;
    if (!piecewise_.species[state] && !acts_as_species(state, *per_capita)) return false;
    piecewise_.species[state] = true;
    piecewise_.logarithmic[state] = true;
    rate = *per_capita;
    return true;
  }

 private:
  /// Whether the default cell meets `condition`.
  bool is_typical(Expr condition) const {
    if (condition.op() == Op::number) return !condition.is(0);
    Graph scratch;
    std::vector<Expr> cell;
    for (const double value : typical_) cell.push_back(scratch.number(value));
    return !with_inputs({&condition, 1}, scratch, cell)[0].is(0);
  }

  /// Adds `condition` to what is assumed, if it is typical.
  bool take_for_granted(Expr condition) {
    if (condition.is(1)) return true;
    if (!is_typical(condition)) return false;
    piecewise_.assumed = make(Op::logical_and, piecewise_.assumed, condition);
    return true;
  }

  bool is_reset(std::size_t state) const {
    return std::any_of(piecewise_.transitions.begin(), piecewise_.transitions.end(), [&](const Transition& transition) {
      return std::any_of(transition.resets.begin(), transition.resets.end(),
                         [&](const Reset& reset) { return reset.state == state; });
    });
  }

  /// A state needs its digits near an end of its range only if something else can turn it back from there.
  bool can_turn_back(std::size_t state, Expr per_capita) const {
    const std::vector<std::size_t> read = inputs_of(per_capita);
    const auto is_other = [&](std::size_t input) {
      return input >= piecewise_.parameter_count && input != piecewise_.state_input(state);
    };
    return !is_reset(state) && std::any_of(read.begin(), read.end(), is_other);
  }

  /// In a ratio or against a threshold, a state matters however small it is.
  bool matters_when_small(std::size_t state) const {
    std::vector<Expr> readers;
    for (const Expr node : reachable(piecewise_.field))
      if (node.op() == Op::div) readers.push_back(node.operand(1));
    for (const Surface& surface : piecewise_.surfaces) readers.push_back(surface.guard);
    return std::ranges::count(reachable(readers), graph_.input(piecewise_.state_input(state))) > 0;
  }

  /// Whether a state that is not listed as a species, but is a factor of its own rate, should be followed like one.
  bool acts_as_species(std::size_t state, Expr per_capita) {
    return (can_turn_back(state, per_capita) || (!is_reset(state) && matters_when_small(state))) && !per_capita.is(0) &&
           take_for_granted(make(Op::less_equal, graph_.number(0), graph_.input(piecewise_.state_input(state))));
  }

  bool choose_logit(std::size_t state, Expr per_capita) {
    const Expr own = graph_.input(piecewise_.state_input(state));
    if (!can_turn_back(state, per_capita)) return false;
    std::vector<double> capacities{1};
    for (const Expr node : reachable({&per_capita, 1}))
      if (const auto line = line_in(node, own)) capacities.push_back(-line->first / line->second);
    for (const double capacity : capacities) {
      const auto rest = capacity > 0 ? divide_out(piecewise_, per_capita, state, capacity) : std::nullopt;
      const Expr within = make(Op::logical_and, make(Op::less_equal, graph_.number(0), own),
                               make(Op::less_equal, own, graph_.number(capacity)));
      if (!rest || !take_for_granted(within)) continue;
      piecewise_.capacities[state] = capacity;
      piecewise_.field[state] = capacity * *rest;
      return true;
    }
    return false;
  }

  Piecewise& piecewise_;
  Graph& graph_;
  bool assume_;
  std::vector<double> typical_;  ///< the default cell
};

void note_sources(std::size_t state, Piecewise& piecewise) {
  // Trying each of very many parameters would cost the square of the formula's length.
  constexpr std::ptrdiff_t kMostTried = 16;
  const Expr zero = piecewise.graph->number(0);
  const Expr inflow = substitute({&piecewise.field[state], 1}, {{piecewise.state_input(state), zero}})[0];
  const std::vector<std::size_t> read = inputs_of(inflow);
  const auto last = std::ranges::lower_bound(read, piecewise.parameter_count);
  std::vector<std::size_t>& sources = piecewise.sources;
  for (auto parameter = read.begin(); parameter != last && last - read.begin() <= kMostTried; ++parameter)
    if (substitute({&inflow, 1}, {{*parameter, zero}})[0].is(0) && !std::ranges::binary_search(sources, *parameter))
      sources.insert(std::ranges::lower_bound(sources, *parameter), *parameter);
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
    if (!model.states[state].species) continue;
    Surface surface;
    surface.name = model.states[state].name + " = extinction_threshold";
    const double capacity = piecewise.capacities[state];
    const double working = capacity > 0 ? logit_or_end(piecewise.graph->number(threshold), capacity).number()
                           : piecewise.logarithmic[state] ? std::log(threshold)
                                                          : threshold;
    surface.guard = piecewise.graph->input(piecewise.state_input(state)) + -working;
    surface.threshold_of = state;
    piecewise.surfaces.push_back(std::move(surface));
  }
}

/// Below this logarithm a species' square is nothing beside it, and it has yet to underflow.
constexpr double kLinearBelow = -300;

Expr working_reset(const Reset& reset, const Piecewise& piecewise) {
  Graph& graph = *piecewise.graph;
  const Expr value = keep_digits(piecewise, reset.value);
  const Expr own = graph.input(piecewise.state_input(reset.state));
  if (!piecewise.logarithmic[reset.state]) {
    const Expr working = in_working_coordinates(value, piecewise);
    return piecewise.species[reset.state] ? make(Op::max, graph.number(0), working) : working;
  }
  // A proportional jump is a shift of the logarithm, which works where the species itself has underflowed.
  const auto factor = divide_out(piecewise, value, reset.state, 0);
  const Expr jump = logarithm_or_absent(in_working_coordinates(factor.value_or(value), piecewise));
  if (factor) return make(Op::max, graph.number(kAbsent), own + jump);
  // So is any other jump of a rare species, in the cells where it adds nothing, as with a release of size zero.
  const std::size_t input = piecewise.state_input(reset.state);
  const std::vector<Expr> at_zero = substitute(std::array{value, derivative(value, input)}, {{input, graph.number(0)}});
  if (at_zero[0].op() == Op::number || at_zero[1].is(0)) return jump;
  const Expr added = in_working_coordinates(at_zero[0], piecewise);
  const Expr shift = logarithm_or_absent(in_working_coordinates(at_zero[1], piecewise));
  const Expr rare = make(Op::logical_and, make(Op::less, own, graph.number(kLinearBelow)),
                         make(Op::less, make(Op::abs, shift), graph.number(-kLinearBelow / 2)));
  return select(make(Op::logical_and, rare, make(Op::less_equal, make(Op::abs, added), graph.number(0))),
                make(Op::max, graph.number(kAbsent), own + shift), jump);
}

void change_coordinates(Piecewise& piecewise) {
  Graph& graph = *piecewise.graph;
  for (Surface& surface : piecewise.surfaces) {
    const Expr guard = keep_ratios(piecewise, keep_digits(piecewise, surface.guard), Exponentials::typed);
    surface.guard = in_working_coordinates(guard, piecewise);
    if (surface.lattice) surface.to_next_level = in_working_coordinates(surface.to_next_level, piecewise);
  }
  for (std::size_t state = 0; state < piecewise.state_count; ++state) {
    Expr& rate = piecewise.field[state];
    rate = in_working_coordinates(keep_ratios(piecewise, rate, Exponentials::typed), piecewise);
    const Expr own = graph.input(piecewise.state_input(state));
    const bool share = piecewise.capacities[state] > 0;
    if ((share || piecewise.logarithmic[state]) && !is_tame(rate, own, kAbsent))
      rate = select(make(Op::less, graph.number(kAbsent / 2), own), rate, graph.number(0));
    if (share && !is_tame(rate, own, -kAbsent))
      rate = select(make(Op::less, own, graph.number(-kAbsent / 2)), rate, graph.number(0));
    rate = keep_ratios(piecewise, rate, Exponentials::species);
  }
  for (Transition& transition : piecewise.transitions)
    for (Reset& reset : transition.resets) reset.value = working_reset(reset, piecewise);
}

}  // namespace

Expr logarithm_or_absent(Expr value) {
  Graph& graph = *value.graph;
  return select(make(Op::less_equal, value, graph.number(0)), graph.number(kAbsent), make(Op::log, value));
}

Expr logit_or_end(Expr value, double capacity) {
  return logarithm_or_absent(value) - logarithm_or_absent(capacity - value);
}

std::vector<std::size_t> Piecewise::closed_sources(std::span<const double> cell) const {
  std::vector<std::size_t> closed;
  for (const std::size_t parameter : sources)
    if (cell[parameter] == 0) closed.push_back(parameter);
  return closed;
}

std::vector<Expr> Piecewise::rates(std::span<const Expr> quantities, std::span<const Expr> along) const {
  std::unordered_map<std::size_t, Expr> velocity{{time_input(), graph->number(1)}};
  for (std::size_t state = 0; state < state_count; ++state) velocity.emplace(state_input(state), along[state]);
  return rates_along(quantities, velocity);
}

Piecewise make_piecewise(const Model& model, const PiecewiseOptions& options) {
  Piecewise piecewise;
  SurfaceFinder finder(model, piecewise);
  std::unordered_map<std::size_t, Expr> zeros;
  for (const std::size_t parameter : model.zeros) zeros.emplace(parameter, piecewise.graph->number(0));
  if (!zeros.empty()) piecewise.field = substitute(piecewise.field, zeros);
  for (Expr& rate : piecewise.field) rate = keep_digits(piecewise, rate);
  if (options.logarithms) {
    CoordinateChooser chooser(model, piecewise, options.assume);
    // Floors come last, so that the other surfaces have the same numbers whatever the options.
    for (std::size_t state = 0; state < piecewise.state_count; ++state) {
      if (chooser.choose(state) || !piecewise.species[state]) continue;
      note_sources(state, piecewise);
      add_floor(model, state, piecewise, finder);
    }
  }
  change_coordinates(piecewise);
  if (options.extinction_threshold > 0) add_thresholds(model, options.extinction_threshold, piecewise);
  return piecewise;
}

}  // namespace regimap
