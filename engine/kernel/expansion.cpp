#include "engine/kernel/expansion.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "engine/formula/calculus.hpp"
#include "engine/formula/series.hpp"

namespace regimap {
namespace {

class Expander {
 public:
  Expander(const System& system, const Motion& motion, int order)
      : system_(system),
        model_(system.piecewise),
        graph_(*model_.graph),
        motion_(motion),
        series_(motion.field, model_.state_input(0)) {
    result_.rows = {static_cast<int>(system.states), static_cast<int>(system.guards), order};
  }

  Expansion run() {
    add_states();
    add_guards();
    for (int power = 1; power <= result_.rows.order; ++power)
      for (const auto& [index, formula] : expanded_)
        store(result_.rows.coefficient(index, power), series_.coefficient(formula, power));
    add_sizes();
    add_limits();
    split();
    return std::move(result_);
  }

 private:
  Expr state(std::size_t i) const { return graph_.input(model_.state_input(i)); }
  bool moves(Expr formula) const {
    const auto inputs = inputs_of(formula);
    return std::any_of(inputs.begin(), inputs.end(), [&](std::size_t i) { return is_moving_input(i); });
  }
  bool is_moving_input(std::size_t input) const { return input - model_.parameter_count <= system_.states; }

  void store(int row, Expr value) {
    result_.targets.push_back(row);
    outputs_.push_back(value);
  }

  void add_states() {
    std::vector<Expr> start, units;
    for (std::size_t i = 0; i < system_.states; ++i) {
      const Expr floor = has(system_.logarithmic, i) ? graph_.number(1) : graph_.input(scale_input(model_, i));
      const Expr size = make(Op::max, make(Op::abs, state(i)), floor);
      sizes_.push_back(size);
      start.push_back(state(i));
      units.push_back(has(system_.logarithmic, i) ? floor : size);
      expanded_.emplace_back(i, state(i));
      result_.controlled.push_back(static_cast<int>(i));
    }
    // Each step takes back the drift off the surface that the last one left.
    for (const Expr constraint : motion_.constraints) {
      if (motion_.exact || model_.rates({&constraint, 1}, motion_.field)[0].is(0)) continue;
      std::vector<Expr> direction;
      Expr norm = graph_.number(1e-300);
      for (std::size_t i = 0; i < system_.states; ++i) {
        direction.push_back(derivative(constraint, model_.state_input(i)) * units[i]);
        norm = norm + direction[i] * direction[i];
      }
      const Expr shift =
          select(make(Op::less, constraint * constraint, 1e-10 * norm), constraint / norm, graph_.number(0));
      for (std::size_t i = 0; i < system_.states; ++i) start[i] = start[i] - shift * direction[i] * units[i];
    }
    for (std::size_t i = 0; i < system_.states; ++i) store(result_.rows.coefficient(static_cast<int>(i), 0), start[i]);
  }

  /// As Orbit::orientation.
  Expr orientation(std::size_t g) const {
    const Expr zero = graph_.number(0), one = graph_.number(1), watched = make(Op::less, zero, motion_.watch[g]);
    const std::size_t first_lattice = system_.surfaces + 2;
    if (g >= system_.surfaces && g < first_lattice) return watched;
    const std::size_t surface = g < first_lattice ? g : system_.lattices[g - first_lattice];
    if (motion_.order > 0 && motion_.surface == surface) return zero;
    const Expr side = graph_.input(model_.side_input(surface));
    const Expr active = make(Op::logical_and, watched, make(Op::equal, make(Op::abs, side), one));
    return select(active, g < first_lattice ? side : one, zero);
  }

  void add_guards() {
    const Expr one = graph_.number(1);
    for (std::size_t g = 0; g < system_.guards; ++g) {
      const Expr sign = orientation(g);
      if (sign.is(0) || !moves(motion_.guards[g])) continue;
      const int index = static_cast<int>(system_.states + g);
      const Expr oriented = select(sign, sign * motion_.guards[g], one);
      store(result_.rows.coefficient(index, 0), oriented);
      store(result_.rows.size(index), select(sign, motion_.sizes[g] + 1e-290, one));
      expanded_.emplace_back(index, oriented);
      result_.watched.push_back(index);
      // A guard that is linear in the states is as accurate as they are.
      bool linear = true;
      for (std::size_t i = 0; i <= system_.states; ++i)
        linear = linear && !moves(derivative(motion_.guards[g], model_.state_input(i)));
      if (!linear) result_.controlled.push_back(index);
    }
  }

  /// A species that is leaving zero has no size yet to be accurate against, so its steps may be 1e-7 long regardless.
  void add_sizes() {
    const int order = result_.rows.order;
    for (std::size_t i = 0; i < system_.states; ++i) {
      Expr size = sizes_[i];
      if (has(system_.species & ~system_.logarithmic, i))
        for (const int power : {order - 1, order})
          size = size + std::pow(1e-7, power - 1) * make(Op::abs, series_.coefficient(state(i), power));
      store(result_.rows.size(static_cast<int>(i)), size);
    }
  }

  void add_limit(Expr quantity, Expr sign, Expr allowance) {
    store(result_.rows.limit(result_.limits, 0), allowance);
    for (int power = 1; power <= 3; ++power)
      store(result_.rows.limit(result_.limits, power), sign * series_.coefficient(quantity, power));
    ++result_.limits;
  }

  /// An exponential may grow by e^6, which its series still shows, or a third of the way to 1 if it is far below.
  /// A root may not go through zero, beyond which its series would carry on with the wrong sign.
  void add_limits() {
    std::vector<Expr> formulas = motion_.field;
    for (const int index : result_.watched) formulas.push_back(motion_.guards[index - system_.states]);
    const Expr one = graph_.number(1), six = graph_.number(6);
    for (const Expr node : reachable(formulas)) {
      const Op op = node.op();
      const Expr a = node.operand(0);
      if (op == Op::input && node.input() == model_.time_input()) result_.reads_time = true;
      if ((op != Op::exp && op != Op::tanh && op != Op::sqrt && op != Op::pow) || !moves(node)) continue;
      if (op == Op::exp) {
        add_limit(a, one, make(Op::max, -1.0 / 3 * a, six));
      } else if (op == Op::tanh) {
        add_limit(a, select(make(Op::less, a, graph_.number(0)), one, -one),
                  make(Op::max, 1.0 / 3 * make(Op::abs, a), six));
      } else if (op == Op::pow && moves(node.operand(1))) {
        const Expr exponent = node.operand(1) * make(Op::log, a);
        add_limit(exponent, one, make(Op::max, -1.0 / 3 * exponent, six));
      } else {
        add_limit(node, -one, 0.99 * make(Op::abs, node));
      }
    }
  }

  /// Separates what moves from what does not.
  void split() {
    const Rows& rows = result_.rows;
    result_.first_constant = rows.limit(result_.limits, 0);
    Graph step;
    std::vector<Expr> constants;
    std::unordered_map<std::uint32_t, Expr> moving, fixed;
    const auto in_step = [&](Expr node) {
      if (const auto found = moving.find(node.id); found != moving.end()) return found->second;
      if (node.op() == Op::number) return step.number(node.number());
      const auto [entry, added] = fixed.try_emplace(node.id, step.input(result_.first_constant + constants.size()));
      if (added) constants.push_back(node);
      return entry->second;
    };
    for (const Expr node : reachable(outputs_)) {
      const Op op = node.op();
      const auto index = [&](Expr input) { return static_cast<int>(input.input() - model_.parameter_count); };
      if (op == Op::input && is_moving_input(node.input()))
        moving.emplace(node.id, step.input(rows.state(index(node))));
      Expr operands[3];
      bool depends = false;
      for (int i = 0; i < arity(op); ++i) depends = depends || moving.contains(node.operand(i).id);
      if (!depends) continue;
      const Expr a = node.operand(0);
      if (op == Op::exp && a.op() == Op::input && a.input() != model_.time_input()) {
        result_.exponentials |= bit(index(a));
        moving.emplace(node.id, step.input(rows.exponential(index(a))));
        continue;
      }
      for (int i = 0; i < arity(op); ++i) operands[i] = in_step(node.operand(i));
      moving.emplace(node.id, make(op, operands[0], operands[1], operands[2]));
    }
    for (Expr& output : outputs_) output = in_step(output);
    result_.series = Tape(outputs_);
    result_.constants = Tape(constants);
  }

  const System& system_;
  const Piecewise& model_;
  Graph& graph_;
  const Motion& motion_;
  Series series_;
  std::vector<std::pair<int, Expr>> expanded_;
  std::vector<Expr> outputs_, sizes_;
  Expansion result_;
};

}  // namespace

int Expansion::operations() const {
  const auto& tape = series.instructions();
  const auto arithmetic = std::count_if(tape.begin(), tape.end(), [](const Tape::Instruction& instruction) {
    return instruction.op >= Op::add && instruction.op <= Op::div;
  });
  constexpr int kPerExponential = 31;
  return static_cast<int>(arithmetic) + kPerExponential * std::popcount(exponentials) +
         2 * rows.order * (rows.states + static_cast<int>(watched.size()));
}

Expansion expand(const System& system, const Motion& motion, int order) {
  return Expander(system, motion, order).run();
}

}  // namespace regimap
