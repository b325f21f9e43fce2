#include "analysis/continuation/system.hpp"

#include "analysis/continuation/conservation.hpp"
#include "engine/formula/calculus.hpp"

namespace regimap::continuation {
namespace {

/// The surfaces of a `preserve` condition do not shape any orbit.
Model without_preserve(Model model) {
  model.preserve.reset();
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

std::vector<Expr> mix(const std::vector<Expr>& below, const std::vector<Expr>& above, Expr share) {
  std::vector<Expr> mixed;
  for (std::size_t i = 0; i < below.size(); ++i) mixed.push_back(below[i] + share * (above[i] - below[i]));
  return mixed;
}

}  // namespace

std::optional<Index> Regime::sliding() const {
  const auto found = std::find(sides.begin(), sides.end(), 0);
  return found == sides.end() ? std::nullopt : std::optional(found - sides.begin());
}

std::string Regime::key() const {
  std::string text = std::to_string(mode);
  for (const Chart chart : charts) text += chart == Chart::absent ? 'a' : 'p';
  for (const int side : sides) text += "-0+="[side + 1];
  return text;
}

System::System(const Family& family)
    : model_(without_preserve(family.model)),
      piecewise_(make_piecewise(model_)),
      parameters_(family.parameters),
      states_(std::ssize(model_.states)),
      dependent_(states_),
      per_capita_(states_),
      jumps_in_proportion_(states_, true),
      typical_(states_, 1) {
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
  if (forced_ && model_.forcing_period) {
    const Regime any{Charts(states_), 0, {}, {}};
    forcing_period_ = Smooth(specialise({&*model_.forcing_period, 1}, any), point_size());
  }
  eliminate_conserved();
}

/// A conserved sum would make every solution one of a family, so each gives one state in terms of the others.
void System::eliminate_conserved() {
  std::vector<bool> keep;
  for (const auto& rate : per_capita_) keep.push_back(rate.has_value());
  for (const ConservedSum& sum : conserved_sums(piecewise_, keep)) {
    Expr value = graph_->number(0);
    for (Index state = 0; state < states_; ++state) {
      const Expr initial = cell_[model_.state_input(state)];
      value = value + sum.weights[state] * (state == sum.state ? initial : initial - graph_->input(state));
    }
    dependent_[sum.state] = value;
    per_capita_[sum.state].reset();
  }
}

bool System::depends_on(Index which) const {
  std::vector<Expr> formulas = deciding_formulas(piecewise_), used;
  for (const Transition& transition : piecewise_.transitions) formulas.push_back(transition.when);
  for (std::size_t input = 0; input < piecewise_.parameter_count; ++input)
    if (any_reads(formulas, input)) used.push_back(cell_[input]);
  for (Index state = 0; state < states_; ++state)
    if (is_dependent(state)) used.push_back(dependent_[state]);
  return any_reads(used, parameter(which));
}

std::vector<Expr> System::state_formulas(const Charts& charts) const {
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

std::vector<Expr> System::specialise(std::span<const Expr> formulas, const Regime& regime) const {
  std::vector<Expr> inputs(cell_.begin(), cell_.begin() + std::ssize(model_.parameters));
  for (const Expr state : state_formulas(regime.charts)) inputs.push_back(state);
  inputs.push_back(graph_->input(time()));
  inputs.push_back(graph_->number(static_cast<double>(regime.mode)));
  for (std::size_t surface = 0; surface < regime.sides.size(); ++surface) {
    inputs.push_back(graph_->number(regime.sides[surface] == kLying ? 0 : regime.sides[surface]));
    inputs.push_back(graph_->number(regime.levels[surface]));
  }
  return rewrite(formulas, *graph_, [&](Expr node, std::span<const Expr> operands) {
    if (node.op() == Op::pow && operands[1].is(2)) return operands[0] * operands[0];
    return node.op() == Op::input ? inputs.at(node.input()) : Expr{};
  });
}

std::vector<Expr> System::rates(Regime regime, int sliding_side) const {
  if (const auto surface = regime.sliding()) regime.sides[*surface] = sliding_side;
  std::vector<Expr> field = piecewise_.field;
  for (Index state = 0; state < states_; ++state)
    if (regime.charts[state] != Chart::plain) field[state] = per_capita_[state].value();
  field.push_back(piecewise_.graph->number(1));
  return specialise(field, regime);
}

std::vector<Expr> System::along(std::span<const Expr> quantities, std::span<const Expr> field) const {
  std::unordered_map<std::size_t, Expr> velocity;
  for (std::size_t i = 0; i < field.size(); ++i) velocity.emplace(i, field[i]);
  return rates_along(quantities, velocity);
}

Region System::make_region(const Regime& regime) const {
  std::vector<Expr> guards, margins, conditions;
  for (const Surface& surface : surfaces()) guards.push_back(surface.guard);
  guards = specialise(guards, regime);
  const std::vector<Expr> above = rates(regime, 1), below = rates(regime, -1);
  const Expr spare_input = graph_->input(spare());
  std::vector<Expr> field = above;

  Region region;
  region.regime = regime;
  const auto bound = [&](Expr margin, Boundary boundary) {
    margins.push_back(margin);
    region.boundaries.push_back(boundary);
  };
  for (Index surface = 0; surface < std::ssize(guards); ++surface) {
    const Expr guard = guards[surface];
    region.still.push_back(along({&guard, 1}, above)[0].is(0) && along({&guard, 1}, below)[0].is(0));
    if (regime.sides[surface] == kLying) continue;
    if (const int side = regime.sides[surface]; side != 0) {
      bound(side * guard, {surface, -side});
      if (surfaces()[surface].lattice) bound(1 - guard, {surface, 1});
      continue;
    }
    const Expr upper = along({&guard, 1}, above)[0], lower = along({&guard, 1}, below)[0];
    field = mix(below, above, (lower + spare_input * guard) / (lower - upper));
    bound(-upper, {surface, 1, true});
    bound(lower, {surface, -1, true});
  }
  for (const Transition& transition : piecewise_.transitions)
    conditions.push_back(transition.from.value_or(regime.mode) == regime.mode ? transition.when
                                                                              : piecewise_.graph->number(0));
  region.field = Smooth(field, point_size());
  region.mixture = regime.sliding() ? Smooth(mix(below, above, spare_input), point_size()) : region.field;
  region.guards = Smooth(guards, point_size());
  region.margins = Smooth(margins, point_size());
  region.conditions = Tape(specialise(conditions, regime));
  for (const Expr state : state_formulas(regime.charts)) margins.push_back(state);
  for (const Expr rate : along(margins, field)) margins.push_back(rate);
  region.watch = Tape(margins);
  return region;
}

const Region& System::region(const Regime& regime) const {
  const auto known = regions_.find(regime);
  return known != regions_.end() ? known->second : regions_.emplace(regime, make_region(regime)).first->second;
}

const Smooth& System::jump(const std::vector<Index>& transitions, const Charts& charts) const {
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
      const Expr value = substitute(specialise({&formula, 1}, {charts, 0, {}, {}}), before)[0];
      after[reset.state] = plain ? value : before.at(reset.state) + value;
    }
  }
  return entry->second = Smooth(after, point_size());
}

std::vector<double> System::cell(double first, double second) const {
  std::vector<double> inputs(point_size()), values(cell_.size());
  inputs[parameter(0)] = first;
  inputs[parameter(1)] = second;
  cell_tape_(inputs.data(), values.data());
  return values;
}

bool System::allows(double first, double second) const {
  std::vector<double> inputs = cell(first, second), met(model_.requirements.size());
  inputs.push_back(0);
  requirements_(inputs.data(), met.data());
  return std::count(met.begin(), met.end(), 0.0) == 0;
}

Charts System::charts_for(std::span<const double> state, SolutionKind kind) const {
  const bool cycle = kind == SolutionKind::cycle;
  Charts charts(states_, Chart::plain);
  for (Index i = 0; i < states_; ++i)
    if (per_capita_[i] && (!cycle || jumps_in_proportion_[i]))
      charts[i] = state[i] <= 0 ? Chart::absent : cycle ? Chart::logarithm : Chart::per_capita;
  return charts;
}

Vector System::point(std::span<const double> state, const Charts& charts, double first, double second) const {
  Vector at = Vector::Zero(point_size());
  for (Index i = 0; i < states_; ++i)
    if (charts[i] != Chart::absent) at[i] = charts[i] == Chart::logarithm ? std::log(state[i]) : state[i];
  at[parameter(0)] = first;
  at[parameter(1)] = second;
  return at;
}

std::vector<double> System::state(const Vector& point, const Charts& charts) const {
  const auto [entry, added] = state_tapes_.try_emplace(charts);
  if (added) entry->second = Tape(state_formulas(charts));
  std::vector<double> values(states_);
  entry->second(point.data(), values.data());
  return values;
}

void System::set_typical(std::span<const double> sizes) { typical_.assign(sizes.begin(), sizes.end()); }

double System::parameter_scale(Index which, double value) const {
  if (which >= std::ssize(parameters_)) return 1;
  const FreeParameter& range = parameters_[which];
  const double width = std::abs(range.to - range.from);
  // An interval such as 0.001 to 10 holds as much between its first two decades as between its last.
  const double nearest = std::min(std::abs(range.from), std::abs(range.to));
  return range.from * range.to > 0 ? std::min(width, 5 * std::max(std::abs(value), nearest)) : width;
}

Vector System::scale(const Vector& point, const Charts& charts) const {
  Vector sizes = Vector::Ones(point_size());
  for (Index i = 0; i < states_; ++i)
    if (charts[i] == Chart::plain || charts[i] == Chart::per_capita)
      sizes[i] = std::max(typical_[i], std::abs(point[i]));
  if (forcing_period_.size() > 0) sizes[time()] = forcing_period_(point)[0];
  for (Index which = 0; which < 2; ++which) sizes[parameter(which)] = parameter_scale(which, point[parameter(which)]);
  return sizes;
}

Vector System::clearances(const Smooth& formulas, const Vector& point, const Charts& charts) const {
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
