#include "analysis/continuation/regions/atlas.hpp"

#include <numbers>
#include <random>
#include <tuple>

#include "analysis/continuation/regions/integration.hpp"
#include "engine/formula/calculus.hpp"
#include "engine/model/structure/structure.hpp"

namespace regimap::continuation {
namespace {

/// The surfaces of a `preserve` condition do not shape any orbit.
Model without_preserve(Model model) {
  model.preserve.reset();
  return model;
}

/// The engine looks at the second part of "a and b" only while the first holds. But a cycle on which a transition fires
/// as `a` comes true must also know how near `b` is to failing. A `preserve` that reads every part keeps them all in
/// view.
Model watching_every_condition(Model model) {
  for (const Transition& transition : model.transitions) {
    std::vector<Expr> parts = reachable({&transition.when, 1});
    std::erase_if(parts, [](Expr node) { return node.op() != Op::less && node.op() != Op::less_equal; });
    if (parts.size() < 2) continue;
    for (const Expr part : parts) model.preserve = model.preserve ? *model.preserve * part : part;
  }
  return model;
}

std::vector<Expr> deciding_formulas(const Piecewise& piecewise) {
  std::vector<Expr> formulas = piecewise.field;
  for (const Surface& surface : piecewise.surfaces) formulas.push_back(surface.guard);
  for (const Transition& transition : piecewise.transitions)
    for (const Reset& reset : transition.resets) formulas.push_back(reset.value);
  return formulas;
}

bool any_reads(std::span<const Expr> formulas, std::size_t input) {
  const std::vector<Expr> nodes = reachable(formulas);
  return std::any_of(nodes.begin(), nodes.end(),
                     [&](Expr node) { return node.op() == Op::input && node.input() == input; });
}

/// A turn of all the `candidates` under sines and cosines at once, if no formula notices it. Pendula that are joined by
/// a spring may go round together, though none of them is an angle by itself.
std::optional<Vector> common_turn(const Piecewise& piecewise, const std::vector<bool>& candidates) {
  const std::vector<Expr> formulas = deciding_formulas(piecewise);
  Vector turn = Vector::Zero(std::ssize(candidates));
  for (const Expr node : reachable(formulas)) {
    if (node.op() != Op::sin && node.op() != Op::cos) continue;
    for (const std::size_t input : inputs_of(node))
      if (const std::size_t state = input - piecewise.parameter_count; state < candidates.size() && candidates[state])
        turn[static_cast<Index>(state)] = 2 * std::numbers::pi;
  }
  if (turn.isZero(0)) return std::nullopt;
  constexpr int kTrials = 8;
  // Relative: what the rounding of a turn may change, with room for terms that cancel.
  constexpr double kUnchanged = 1e-9;
  const Tape tape(formulas);
  std::mt19937 random(1);
  Vector inputs(piecewise.input_count()), before(formulas.size()), after(formulas.size());
  for (int trial = 0; trial < kTrials; ++trial) {
    for (double& input : inputs) input = 0.25 + static_cast<double>(random()) * 0x1p-32;
    inputs[static_cast<Index>(piecewise.mode_input())] = static_cast<double>(random() % piecewise.mode_count);
    for (std::size_t surface = 0; surface < piecewise.surfaces.size(); ++surface)
      inputs[static_cast<Index>(piecewise.side_input(surface))] = random() % 2 == 0 ? 1 : -1;
    tape(inputs.data(), before.data());
    inputs.segment(static_cast<Index>(piecewise.parameter_count), turn.size()) += turn;
    tape(inputs.data(), after.data());
    if (!((after - before).array().abs() <= kUnchanged * before.array().abs()).all()) return std::nullopt;
  }
  return turn;
}

}  // namespace

std::vector<Index> Regime::held() const {
  std::vector<Index> surfaces;
  for (Index surface = 0; surface < std::ssize(sides); ++surface)
    if (sides[surface] == 0) surfaces.push_back(surface);
  return surfaces;
}

bool Regime::operator<(const Regime& other) const {
  return std::tie(charts, mode, sides, levels, order) <
         std::tie(other.charts, other.mode, other.sides, other.levels, other.order);
}

Atlas::Atlas(const Family& family, const std::atomic<bool>* stop)
    : model_(without_preserve(family.model)),
      piecewise_(make_piecewise(model_)),
      parameters_(family.parameters),
      stop_(stop),
      states_(std::ssize(model_.states)),
      dependent_(states_),
      per_capita_(states_),
      jumps_in_proportion_(states_, true),
      typical_(states_, 1),
      half_turns_(states_) {
  cell_ = rewrite(family.cell, *graph_, [&](Expr node, auto) {
    return node.op() == Op::input ? graph_->input(parameter(0) + node.input()) : Expr{};
  });
  cell_tape_ = Tape(cell_);
  requirements_ = Tape(model_.requirements);
  const auto own = [&](std::size_t state) { return piecewise_.graph->input(piecewise_.state_input(state)); };
  for (Index state = 0; state < states_; ++state)
    if (piecewise_.species[state]) per_capita_[state] = quotient(piecewise_.field[state], own(state));
  for (std::size_t transition = 0; transition < model_.transitions.size(); ++transition) {
    // As the model states them, without the floor at zero: a species that a jump takes below it ends the branch.
    for (Reset& reset : piecewise_.transitions[transition].resets = model_.transitions[transition].resets) {
      reset.value = rewrite({&reset.value, 1}, *piecewise_.graph, [](Expr, auto) { return Expr{}; })[0];
      if (reset.value.is(0) || !quotient(reset.value, own(reset.state))) jumps_in_proportion_[reset.state] = false;
    }
  }
  forced_ = any_reads(deciding_formulas(piecewise_), piecewise_.time_input());
  if (forced_ && model_.forcing_period)
    forcing_period_ = smooth(specialise({&*model_.forcing_period, 1}, inputs({Charts(states_), 0, {}, {}})));
  read_structure(family.second_value);
}

void Atlas::read_structure(double second_value) {
  const Structure structure(model_);
  // A conserved sum would make every solution one of a family, so each gives one state in terms of the others.
  States keep;
  for (Index state = 0; state < states_; ++state)
    if (per_capita_[state]) keep.insert(state);
  for (const ConservedSum& sum : structure.general_sums(keep)) {
    Expr value = graph_->number(0);
    for (std::size_t state = 0; state < sum.weights.size(); ++state) {
      const Expr initial = cell_[model_.state_input(state)];
      value = value + sum.weights[state] * (state == sum.state ? initial : initial - graph_->input(state));
    }
    dependent_[sum.state] = value;
    per_capita_[sum.state].reset();
  }

  std::vector<double> periods = structure.periods(cell(parameters_.empty() ? 0 : parameters_[0].from, second_value));
  periods.resize(states_);
  std::vector<bool> others;
  for (Index state = 0; state < states_; ++state) {
    if (periods[state] > 0) turns_.emplace_back(periods[state] * Vector::Unit(states_, state));
    others.push_back(!(periods[state] > 0) && !piecewise_.species[state]);
  }
  if (std::optional<Vector> turn = common_turn(piecewise_, others)) turns_.push_back(std::move(*turn));
  for (const Vector& turn : turns_)
    for (Index state = 0; state < states_; ++state) half_turns_[state] += turn[state] / 2;
}

const Integration& Atlas::integration() const {
  if (!integration_) integration_ = std::make_shared<const Integration>(watching_every_condition(model_));
  return *integration_;
}

void Atlas::poll() const {
  if (stop_ != nullptr && stop_->load(std::memory_order_relaxed)) throw Interrupted{};
}

Vector Atlas::whole_turns(const Vector& change) const {
  Vector sum = Vector::Zero(states_);
  for (const Vector& turn : turns_) {
    double along = 0;
    for (Index state = 0; state < states_; ++state) along += turn[state] == 0 ? 0 : turn[state] * change[state];
    if (std::isfinite(along)) sum += std::round(along / turn.squaredNorm()) * turn;
  }
  return sum;
}

bool Atlas::depends_on(Index which) const {
  std::vector<Expr> formulas = deciding_formulas(piecewise_), used;
  for (const Transition& transition : piecewise_.transitions) formulas.push_back(transition.when);
  for (std::size_t input = 0; input < piecewise_.parameter_count; ++input)
    if (any_reads(formulas, input)) used.push_back(cell_[input]);
  for (Index state = 0; state < states_; ++state)
    if (is_dependent(state)) used.push_back(dependent_[state]);
  return any_reads(used, parameter(which));
}

std::vector<Expr> Atlas::state_formulas(const Charts& charts) const {
  std::vector<Expr> formulas;
  std::unordered_map<std::size_t, Expr> values;
  for (Index state = 0; state < states_; ++state) {
    const Expr own = graph_->input(state);
    formulas.push_back(is_dependent(state) ? dependent_[state] : own);
    if (charts[state] == Chart::logarithm) values.emplace(state, make(Op::exp, own));
    if (charts[state] == Chart::absent) values.emplace(state, graph_->number(0));
  }
  return substitute(formulas, values);
}

std::vector<Expr> Atlas::inputs(const Regime& regime) const {
  std::vector<Expr> found(cell_.begin(), cell_.begin() + std::ssize(model_.parameters));
  for (const Expr state : state_formulas(regime.charts)) found.push_back(state);
  found.push_back(graph_->input(time()));
  found.push_back(graph_->number(static_cast<double>(regime.mode)));
  const std::vector<Index> held = regime.held();
  for (Index surface = 0; surface < std::ssize(regime.sides); ++surface) {
    const int side = regime.sides[surface];
    const bool tied = std::abs(side) == 2 && !held.empty();
    found.push_back(side == 0 ? graph_->input(share(surface))
                    : tied    ? 0.5 * side * graph_->input(share(held.front()))
                              : graph_->number(side == kLying ? 0 : side));
    found.push_back(graph_->number(regime.levels[surface]));
  }
  return found;
}

std::vector<Expr> Atlas::specialise(std::span<const Expr> formulas, std::span<const Expr> inputs) const {
  return rewrite(formulas, *graph_, [&](Expr node, std::span<const Expr> operands) {
    if (node.op() == Op::pow && operands[1].is(2)) return operands[0] * operands[0];
    // The power of an absent species has no slope with respect to a free exponent, though its formula is NaN.
    if (node.op() == Op::pow && operands[0].is(0) && operands[1].op() != Op::number) return operands[0];
    return node.op() == Op::input ? inputs[node.input()] : Expr{};
  });
}

const Smooth& Atlas::jump(const std::vector<Index>& transitions, const Charts& charts) const {
  const auto [entry, added] = jumps_.try_emplace({transitions, charts});
  if (!added) return entry->second;
  std::vector<Expr> after;
  for (Index i = 0; i <= states_; ++i) after.push_back(graph_->input(i));
  for (const Index transition : transitions) {
    std::unordered_map<std::size_t, Expr> before;
    for (Index state = 0; state < states_; ++state) before.emplace(state, after[state]);
    for (const Reset& reset : piecewise_.transitions[transition].resets) {
      const bool plain = charts[reset.state] == Chart::plain;
      const Expr own = piecewise_.graph->input(piecewise_.state_input(reset.state));
      const Expr formula = plain ? reset.value : make(Op::log, quotient(reset.value, own).value());
      const Expr value = substitute(specialise({&formula, 1}, inputs({charts, 0, {}, {}})), before)[0];
      after[reset.state] = plain ? value : before.at(reset.state) + value;
    }
  }
  return entry->second = smooth(after);
}

std::vector<double> Atlas::cell(double first, double second) const {
  std::vector<double> at(point_size()), values(cell_.size());
  at[parameter(0)] = first;
  at[parameter(1)] = second;
  cell_tape_(at.data(), values.data());
  return values;
}

bool Atlas::allows(double first, double second) const {
  std::vector<double> values = cell(first, second), met(model_.requirements.size());
  values.push_back(0);
  requirements_(values.data(), met.data());
  return std::count(met.begin(), met.end(), 0.0) == 0;
}

Charts Atlas::charts_for(std::span<const double> state, SolutionKind kind) const {
  const bool cycle = kind == SolutionKind::cycle;
  Charts charts(states_, Chart::plain);
  for (Index i = 0; i < states_; ++i)
    if (per_capita_[i] && (!cycle || jumps_in_proportion_[i]))
      charts[i] = state[i] <= 0 ? Chart::absent : cycle ? Chart::logarithm : Chart::per_capita;
  return charts;
}

Vector Atlas::point(std::span<const double> state, const Charts& charts, std::array<double, 2> parameters) const {
  Vector at = Vector::Zero(point_size());
  at.tail(std::ssize(surfaces())).setConstant(0.5);
  for (Index i = 0; i < states_; ++i)
    if (charts[i] != Chart::absent) at[i] = charts[i] == Chart::logarithm ? std::log(state[i]) : state[i];
  at[parameter(0)] = parameters[0];
  at[parameter(1)] = parameters[1];
  return at;
}

std::vector<double> Atlas::state(const Vector& point, const Charts& charts) const {
  const auto [entry, added] = state_tapes_.try_emplace(charts);
  if (added) entry->second = Tape(state_formulas(charts));
  std::vector<double> values(states_);
  entry->second(point.data(), values.data());
  return values;
}

void Atlas::set_typical(std::span<const double> sizes) { typical_.assign(sizes.begin(), sizes.end()); }

double Atlas::parameter_scale(Index which, double value) const {
  if (which >= std::ssize(parameters_)) return 1;
  const FreeParameter& range = parameters_[which];
  const double width = std::abs(range.to - range.from);
  // An interval such as 0.001 to 10 holds as much between its first two decades as between its last.
  const double nearest = std::min(std::abs(range.from), std::abs(range.to));
  return range.from * range.to > 0 ? std::min(width, 5 * std::max(std::abs(value), nearest)) : width;
}

Vector Atlas::scale(const Vector& point, const Charts& charts) const {
  Vector sizes = Vector::Ones(point_size());
  for (Index i = 0; i < states_; ++i)
    if (charts[i] == Chart::plain || charts[i] == Chart::per_capita) sizes[i] = size(i, point[i]);
  if (forcing_period_.size() > 0) sizes[time()] = forcing_period_(point)[0];
  for (Index which = 0; which < 2; ++which) sizes[parameter(which)] = parameter_scale(which, point[parameter(which)]);
  return sizes;
}

Vector Atlas::clearances(const Smooth& formulas, const Vector& point, const Charts& charts) const {
  Smooth::Linear linear = formulas.linearise(point);
  const Vector sizes = scale(point, charts);
  for (Index i = 0; i < formulas.size(); ++i) {
    const double slope = linear.jacobian.row(i).transpose().cwiseProduct(sizes).norm();
    const double length = std::hypot(linear.value[i], slope);
    linear.value[i] = length > 0 ? linear.value[i] / length : 1;
  }
  return linear.value;
}

}  // namespace regimap::continuation
