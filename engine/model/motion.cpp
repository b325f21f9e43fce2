#include "engine/model/motion.hpp"

#include <algorithm>
#include <cmath>
#include <random>

#include "engine/formula/calculus.hpp"
#include "engine/formula/tape.hpp"
#include "engine/model/proportion.hpp"

namespace regimap {
namespace {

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
      sides.emplace(side.input(), surface == motion.surface ? graph.number(own) : select(tied, own * side, side));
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

void add_guards(const Piecewise& piecewise, Motion& motion, Expr from_above, Expr from_below) {
  Graph& graph = *piecewise.graph;
  const Expr always = graph.number(1);
  Relevance field(piecewise);
  field.add(motion.field, always);
  field.add(std::vector{from_above, from_below}, always);
  Relevance any = field;
  any.add(motion.due, always);
  any.add({&motion.preserved, 1}, always);
  field.close();
  any.close();

  motion.clocked = field.reads(piecewise.time_input());
  for (std::size_t index = 0; index < piecewise.surfaces.size(); ++index) {
    const Surface& surface = piecewise.surfaces[index];
    const std::size_t side = piecewise.side_input(index);
    const bool slides = motion.order > 0 && motion.surface == index;
    const Expr watch = slides                                     ? graph.number(kForField)
                       : surface.floor_of || surface.threshold_of ? always
                                                                  : field.reads(side) + any.reads(side);
    motion.guards.push_back(surface.guard);
    motion.watch.push_back(watch);
    const Expr drift = derivative(surface.guard, piecewise.time_input());
    if (!drift.is(0) && (surface.lattice || slides || !is_affine_in(piecewise, surface.guard, piecewise.time_input())))
      motion.clocked = either(motion.clocked, make(Op::less, graph.number(0), watch));
  }
  for (const Expr pressure : {from_above, from_below}) {
    motion.guards.push_back(pressure);
    motion.watch.push_back(graph.number(motion.order > 0 ? kForField : kIgnored));
  }
  for (std::size_t index = 0; index < piecewise.surfaces.size(); ++index) {
    if (!piecewise.surfaces[index].lattice) continue;
    motion.guards.push_back(piecewise.surfaces[index].to_next_level);
    motion.watch.push_back(motion.watch[index]);
  }
  motion.sizes = sizes_of(piecewise, motion.guards);
  // A species is off its floor however small it is. As it leaves, the rounding of its rate must not put it back.
  for (std::size_t index = 0; index < piecewise.surfaces.size(); ++index) {
    const auto species = piecewise.surfaces[index].floor_of;
    if (!species) continue;
    const Expr value = motion.guards[index], rounding = 1e-10 * sizes_of(piecewise, {&motion.field[*species], 1})[0];
    motion.sizes[index] = select(make(Op::less, graph.number(0), value), value, rounding - value);
  }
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

}  // namespace

std::vector<Expr> sizes_of(const Piecewise& piecewise, std::span<const Expr> formulas) {
  Graph& graph = *piecewise.graph;
  return magnitudes(formulas, [&](Expr node) -> Expr {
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

std::vector<Motion> make_motions(const Piecewise& piecewise) {
  std::vector<Motion> motions;
  const auto add = [&](std::size_t surface, int order, const Sliding& sliding) {
    Motion& motion = motions.emplace_back();
    motion.surface = surface;
    motion.order = order;
    motion.field = sliding.field;
    motion.constraints = sliding.constraints;
    motion.exact = sliding.exact;
    add_conditions(piecewise, motion);
    std::vector<Expr> pressures{sliding.from_above, sliding.from_below};
    if (const auto proportion = order == 1 ? find_proportion(piecewise, surface) : std::nullopt)
      pressures = proportion->impose(pressures);
    add_guards(piecewise, motion, pressures[0], pressures[1]);
  };
  const Expr one = piecewise.graph->number(1);
  add(0, 0, {piecewise.field, {}, one, one});
  for (std::size_t surface = 0; surface < piecewise.surfaces.size(); ++surface) {
    if (!piecewise.surfaces[surface].discontinuous || motions[0].watch[surface].is(0)) continue;
    const Sliding first = make_sliding(piecewise, surface, 1), second = make_sliding(piecewise, surface, 2);
    if (ever_jumps(piecewise, first, nullptr)) add(surface, 1, first);
    if (ever_jumps(piecewise, second, &first)) add(surface, 2, second);
  }
  return motions;
}

}  // namespace regimap
