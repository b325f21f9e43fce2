#include "engine/model/motion.hpp"

#include <algorithm>
#include <cmath>
#include <random>

#include "engine/formula/calculus.hpp"
#include "engine/formula/rounding.hpp"
#include "engine/formula/tape.hpp"
#include "engine/model/limits.hpp"
#include "engine/model/proportion.hpp"
#include "engine/model/sliding.hpp"

namespace regimap {
namespace {

/// The largest share of its size that counts as a state's error: kNearSurface, among the rules at an event.
constexpr double kLargestError = 1e-7;

Expr both(Expr a, Expr b) { return make(Op::logical_and, a, b); }
Expr either(Expr a, Expr b) { return a == b ? a : make(Op::logical_or, a, b); }

/// Per input, the condition under which the formulas added so far read it, given the branches that they take.
class Relevance {
 public:
  explicit Relevance(const Piecewise& piecewise)
      : piecewise_(&piecewise), reads_(piecewise.input_count(), piecewise.graph->number(0)) {}

  Expr reads(std::size_t input) const { return reads_[input]; }

  void add(std::span<const Expr> formulas, Expr when) {
    std::unordered_map<std::uint32_t, Expr> needed;
    const auto need = [&](Expr node, Expr condition) {
      const auto [entry, first] = needed.try_emplace(node.id, condition);
      if (!first) entry->second = either(entry->second, condition);
    };
    for (const Expr formula : formulas) need(formula, when);
    const std::vector<Expr> nodes = reachable(formulas);
    for (auto node = nodes.rbegin(); node != nodes.rend(); ++node) {
      const Op op = node->op();
      const Expr here = needed.at(node->id);
      if (op == Op::input) reads_[node->input()] = either(reads_[node->input()], here);
      for (int i = 0; i < arity(op); ++i) {
        const bool if_true = i == 1 && (op == Op::select || op == Op::logical_and);
        const bool if_false = (i == 2 && op == Op::select) || (i == 1 && op == Op::logical_or);
        const Expr test = if_false ? make(Op::logical_not, node->operand(0)) : node->operand(0);
        need(node->operand(i), if_true || if_false ? both(here, test) : here);
      }
    }
  }

  /// Adds the guards of the surfaces that are read, which may read earlier surfaces in turn.
  void close() {
    const Expr time = reads_[piecewise_->time_input()];
    for (std::size_t surface = piecewise_->surfaces.size(); surface-- > 0;)
      add({&piecewise_->surfaces[surface].guard, 1}, reads(piecewise_->side_input(surface)));
    reads_[piecewise_->time_input()] = time;
  }

 private:
  const Piecewise* piecewise_;
  std::vector<Expr> reads_;
};

bool holds(const Motion& motion, std::size_t surface) { return std::ranges::count(motion.held, surface) > 0; }

/// `condition` as a sliding orbit meets it. At first order the orbit is on the surface, and on any that coincides with
/// it. At second order it visits both sides without pause, and `join` says whether one of them is enough.
Expr while_sliding(const Piecewise& piecewise, const Motion& motion, Expr condition, Op join) {
  if (motion.order == 0) return condition;
  Graph& graph = *piecewise.graph;
  const auto on_side = [&](double own) {
    std::unordered_map<std::size_t, Expr> sides;
    for (std::size_t surface = 0; surface < piecewise.surfaces.size(); ++surface) {
      const Expr side = graph.input(piecewise.side_input(surface));
      const Expr tied = make(Op::less, graph.number(1), make(Op::abs, side));
      sides.emplace(side.input(), holds(motion, surface) ? graph.number(own) : select(tied, own * side, side));
    }
    return substitute({&condition, 1}, sides)[0];
  };
  if (motion.order == 1) return on_side(0);
  const Expr above = on_side(1);
  return make(join, above, on_side(-1));
}

void add_conditions(const Piecewise& piecewise, Motion& motion) {
  Graph& graph = *piecewise.graph;
  for (const Transition& transition : piecewise.transitions) {
    Expr due = while_sliding(piecewise, motion, transition.when, Op::logical_or);
    if (transition.from) {
      const Expr from = graph.number(static_cast<double>(*transition.from));
      due = both(make(Op::equal, graph.input(piecewise.mode_input()), from), due);
    }
    motion.due.push_back(due);
  }
  motion.preserved = while_sliding(piecewise, motion, piecewise.preserve.value_or(graph.number(1)), Op::logical_and);
}

void add_guard(Motion& motion, Expr guard, Expr watch, Expr sign) {
  motion.guards.push_back(guard);
  motion.watch.push_back(watch);
  motion.orientations.push_back(select(make(Op::less, motion.graph->number(0), watch), sign, motion.graph->number(0)));
}

/// The side of a surface if the orbit is off it, else 0.
Expr side_if_off(const Piecewise& piecewise, const Motion& motion, std::size_t surface) {
  Graph& graph = *piecewise.graph;
  const Expr side = graph.input(piecewise.side_input(surface));
  if (holds(motion, surface)) return graph.number(0);
  return select(make(Op::equal, make(Op::abs, side), graph.number(1)), side, graph.number(0));
}

void add_surfaces(const Piecewise& piecewise, std::span<const Expr> pressures, Motion& motion) {
  Graph& graph = *piecewise.graph;
  const Expr always = graph.number(1);
  Relevance field(piecewise);
  field.add(motion.field, always);
  field.add(pressures, always);
  // A surface can jump away from an orbit that keeps to it, as a sawtooth does.
  for (const std::size_t surface : motion.held) field.add({&piecewise.surfaces[surface].guard, 1}, always);
  Relevance any = field;
  any.add(motion.due, always);
  any.add({&motion.preserved, 1}, always);
  field.close();
  any.close();

  motion.clocked = field.reads(piecewise.time_input());
  for (std::size_t index = 0; index < piecewise.surfaces.size(); ++index) {
    const Surface& surface = piecewise.surfaces[index];
    const std::size_t side = piecewise.side_input(index);
    const bool slides = holds(motion, index);
    const Expr watch = slides                                     ? graph.number(kForField)
                       : surface.floor_of || surface.threshold_of ? always
                                                                  : field.reads(side) + any.reads(side);
    add_guard(motion, surface.guard, watch, side_if_off(piecewise, motion, index));
    const Expr drift = derivative(surface.guard, piecewise.time_input());
    if (!drift.is(0) && (surface.lattice || slides || !is_affine_in(piecewise, surface.guard, piecewise.time_input())))
      motion.clocked = either(motion.clocked, make(Op::less, graph.number(0), watch));
  }
}

void add_ends(std::span<const Expr> pressures, std::size_t first, std::size_t last, Motion& motion) {
  const Expr one = motion.graph->number(1);
  for (std::size_t end = first; end < last; ++end) {
    const bool used = end < pressures.size();
    add_guard(motion, used ? pressures[end] : one, motion.graph->number(used ? kForField : kIgnored), one);
  }
}

void add_next_levels(const Piecewise& piecewise, Motion& motion) {
  for (std::size_t index = 0; index < piecewise.surfaces.size(); ++index) {
    if (!piecewise.surfaces[index].lattice) continue;
    add_guard(motion, piecewise.surfaces[index].to_next_level, motion.watch[index],
              make(Op::abs, side_if_off(piecewise, motion, index)));
  }
}

void add_sizes(const Piecewise& piecewise, Motion& motion) {
  motion.sizes = sizes_of(piecewise, motion.guards);
  // A species is off its floor however small it is. As it leaves, the rounding of its rate must not put it back.
  for (std::size_t index = 0; index < piecewise.surfaces.size(); ++index) {
    const auto species = piecewise.surfaces[index].floor_of;
    if (!species) continue;
    const Expr value = motion.guards[index], rounding = 1e-10 * sizes_of(piecewise, {&motion.field[*species], 1})[0];
    motion.sizes[index] = select(make(Op::less, piecewise.graph->number(0), value), value, rounding - value);
  }
}

/// Sliding divides by the strength of the switch, but ends before that can vanish; so the model's own formulas serve.
void add_limits(const Piecewise& piecewise, Motion& motion) {
  std::vector<Expr> formulas = motion.field, own = piecewise.field;
  for (std::size_t g = 0; g < motion.guards.size(); ++g)
    if (!motion.orientations[g].is(0)) formulas.push_back(motion.guards[g]);
  for (const Surface& surface : piecewise.surfaces) own.push_back(surface.guard);
  motion.limits = find_limits(piecewise, formulas, own);
}

/// Whether the two sides ever press unequally, where they press equally at `lower_order`; judged at random points.
bool ever_jumps(const Piecewise& piecewise, const Sliding& sliding, const Sliding* lower_order) {
  const Sliding& lower = lower_order != nullptr ? *lower_order : sliding;
  std::vector<Expr> formulas{sliding.from_above + sliding.from_below, lower.from_above + lower.from_below};
  for (const Expr size : sizes_of(piecewise, formulas)) formulas.push_back(size);
  const Tape tape(formulas);
  std::minstd_rand random(1);
  std::vector<double> inputs(scale_input(piecewise, piecewise.state_count));
  for (int trial = 0; trial < 256; ++trial) {
    for (double& input : inputs) input = std::exp2(static_cast<double>(random() % 4096) / 512 - 4);
    for (std::size_t i = 0; i < piecewise.time_input() && trial % 2 == 1; ++i) inputs[i] *= random() % 2 == 0 ? 1 : -1;
    // A parameter that is zero can take a term out of the guard.
    for (std::size_t i = 0; i < piecewise.parameter_count && trial % 4 >= 2; ++i)
      inputs[i] *= random() % 6 == 0 ? 0 : 1;
    inputs[piecewise.mode_input()] = static_cast<double>(random() % piecewise.mode_count);
    for (std::size_t surface = 0; surface < piecewise.surfaces.size(); ++surface)
      inputs[piecewise.side_input(surface)] = random() % 2 == 0 ? 1 : -1;
    double values[4];
    tape(inputs.data(), values);
    const auto jumps = [&](int which) { return std::abs(values[which]) > 1e-13 * values[which + 2]; };
    if (jumps(0) && (lower_order == nullptr || (!jumps(1) && std::isfinite(values[1])))) return true;
  }
  return false;
}

/// Whether some rate, on a surface, reads the side of another one that it reads on neither side of it.
bool grips(const Piecewise& piecewise, std::size_t surface) {
  const auto with_side = [&](double side) {
    return substitute(piecewise.field, {{piecewise.side_input(surface), piecewise.graph->number(side)}});
  };
  const std::vector<Expr> on = with_side(0), above = with_side(1), below = with_side(-1);
  for (std::size_t i = 0; i < on.size(); ++i) {
    if (on[i] == above[i] || on[i] == below[i]) continue;
    const std::vector<std::size_t> beside = inputs_of(make(Op::max, above[i], below[i]));
    for (const std::size_t input : inputs_of(on[i]))
      if (input >= piecewise.side_input(0) && !std::ranges::binary_search(beside, input)) return true;
  }
  return false;
}

}  // namespace

std::vector<Expr> sizes_of(const Piecewise& piecewise, std::span<const Expr> formulas) {
  Graph& graph = *piecewise.graph;
  return error_scales(formulas, kLargestError, [&](Expr node) -> Expr {
    const std::size_t state = node.input() - piecewise.parameter_count;
    if (node.op() != Op::input || state > piecewise.state_count) return {};
    return make(Op::abs, node) +
           (state < piecewise.state_count ? graph.input(scale_input(piecewise, state)) : graph.number(1e-100));
  });
}

bool is_affine_in(const Piecewise& piecewise, Expr formula, std::size_t input) {
  const auto inputs = inputs_of(derivative(formula, input));
  return inputs.empty() || inputs.back() < piecewise.parameter_count;
}

Piecewise in_new_graph(const Piecewise& piecewise) {
  Piecewise copy = piecewise;
  copy.graph = std::make_shared<Graph>();
  std::vector<Expr*> places{&copy.assumed};
  for (Surface& surface : copy.surfaces) {
    places.push_back(&surface.guard);
    if (surface.lattice) places.push_back(&surface.to_next_level);
  }
  for (Expr& rate : copy.field) places.push_back(&rate);
  for (Transition& transition : copy.transitions) {
    places.push_back(&transition.when);
    for (Reset& reset : transition.resets) places.push_back(&reset.value);
  }
  if (copy.preserve) places.push_back(&*copy.preserve);
  std::vector<Expr> formulas;
  formulas.reserve(places.size());
  for (const Expr* place : places) formulas.push_back(*place);
  formulas = rewrite(formulas, *copy.graph, [](Expr, auto) { return Expr{}; });
  for (std::size_t k = 0; k < places.size(); ++k) *places[k] = formulas[k];
  return copy;
}

std::vector<Slidable> find_slidable(const Piecewise& piecewise) {
  const Piecewise scratch = in_new_graph(piecewise);
  Relevance field(scratch);
  field.add(scratch.field, scratch.graph->number(1));
  field.close();
  std::vector<Slidable> slidable(scratch.surfaces.size());
  for (std::size_t surface = 0; surface < slidable.size(); ++surface) {
    if (!scratch.surfaces[surface].discontinuous || field.reads(scratch.side_input(surface)).is(0)) continue;
    const Sliding first = make_sliding(scratch, surface, 1), second = make_sliding(scratch, surface, 2);
    slidable[surface] = {ever_jumps(scratch, first, nullptr), ever_jumps(scratch, second, &first)};
    slidable[surface].grips = slidable[surface].first && grips(scratch, surface);
  }
  return slidable;
}

std::size_t count_ends(const Piecewise& piecewise, std::span<const Slidable> slidable) {
  // A surface such as w1 == max(w1, w2) has no sliding by itself, but may have with those that its guard reads.
  std::size_t switches = 0;
  for (std::size_t s = 0; s < slidable.size(); ++s) {
    const Surface& surface = piecewise.surfaces[s];
    const bool nested = surface.discontinuous && inputs_of(surface.guard).back() >= piecewise.side_input(0) &&
                        moving_inputs(piecewise, surface.guard) != std::vector{piecewise.time_input()};
    switches += slidable[s].first || slidable[s].second || nested ? 1 : 0;
  }
  const auto impacts = std::ranges::count_if(piecewise.transitions,
                                             [](const Transition& transition) { return !transition.resets.empty(); });
  // Each surface that is slid on takes up one state and has at most two ends; each contact takes two, and has one.
  const std::size_t ends = 2 * std::min<std::size_t>(switches, piecewise.state_count) +
                           std::min<std::size_t>(impacts, piecewise.state_count / 2);
  return std::max<std::size_t>(ends, 2);
}

void complete_motion(const Piecewise& piecewise, std::size_t ends, std::span<const Expr> pressures, Motion& motion) {
  motion.graph = piecewise.graph;
  if (!motion.named.empty()) motion.surface = motion.named[0];
  add_conditions(piecewise, motion);
  add_surfaces(piecewise, pressures, motion);
  add_ends(pressures, 0, 2, motion);
  add_next_levels(piecewise, motion);
  add_ends(pressures, 2, ends, motion);
  add_sizes(piecewise, motion);
  add_limits(piecewise, motion);
}

Motion free_motion(const Piecewise& piecewise, std::size_t ends) {
  Motion motion;
  motion.field = piecewise.field;
  complete_motion(piecewise, ends, {}, motion);
  return motion;
}

Motion sliding_motion(const Piecewise& piecewise, std::size_t ends, std::size_t surface, int order) {
  const Sliding sliding = make_sliding(piecewise, surface, order);
  Motion motion;
  motion.held = motion.named = {surface};
  motion.order = order;
  motion.field = sliding.field;
  motion.constraints = sliding.constraints;
  motion.steering.resize(order);
  motion.steering.back() = jump_across(piecewise, surface);
  motion.exact = sliding.exact;
  std::vector<Expr> pressures{sliding.from_above, sliding.from_below};
  if (const auto proportion = order == 1 ? find_proportion(piecewise, surface) : std::nullopt)
    pressures = proportion->impose(pressures);
  complete_motion(piecewise, ends, pressures, motion);
  return motion;
}

}  // namespace regimap
