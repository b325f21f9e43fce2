#include "engine/orbit/motion_tapes.hpp"

#include "engine/formula/calculus.hpp"
#include "engine/formula/jacobian.hpp"
#include "engine/formula/series.hpp"
#include "engine/orbit/thresholds.hpp"

namespace regimap {
namespace {

using Formulas = std::vector<Expr>;
using Groups = std::vector<Formulas>;

Formulas joined(const Groups& parts) {
  Formulas all;
  for (const Formulas& part : parts) all.insert(all.end(), part.begin(), part.end());
  return all;
}

/// When the tape is first used, `derive` gets copies of `groups`, and the model's layout, in a graph of their own. So
/// it disturbs no other thread, and its result does not depend on what was derived before.
template <class Derive>
LazyTape lazily(const Piecewise& piecewise, Groups groups, Derive derive) {
  return LazyTape([source = piecewise.graph, parameters = piecewise.parameter_count, states = piecewise.state_count,
                   surfaces = piecewise.surfaces.size(), groups = std::move(groups), derive] {
    Piecewise layout;
    layout.parameter_count = parameters;
    layout.state_count = states;
    layout.surfaces.resize(surfaces);
    const Formulas copies = rewrite(joined(groups), *layout.graph, [](Expr, auto) { return Expr{}; });
    Groups own = groups;
    auto next = copies.begin();
    for (Formulas& group : own)
      for (Expr& formula : group) formula = *next++;
    return Tape(derive(layout, own));
  });
}

Formulas with_gradients(const Piecewise& layout, const Groups& groups) {
  Formulas outputs;
  for (const Expr guard : groups[0]) {
    const Formulas gradient = jacobian({&guard, 1}, layout.state_input(0), layout.state_count + 1);
    outputs.push_back(guard);
    outputs.insert(outputs.end(), gradient.begin(), gradient.end());
  }
  return outputs;
}

Formulas linearised(const Piecewise& layout, const Groups& groups) {
  const Formulas& field = groups[0];
  return joined({field, sizes_of(layout, field), jacobian(field, layout.state_input(0), layout.state_count), groups[1],
                 groups[2]});
}

/// Interval arithmetic takes the two u in u/(c + u) for independent, so it never sees that an input like this levels
/// off.
Formulas with_inputs_used_once(const Piecewise& layout, const Formulas& formulas) {
  const auto is_input = [&](Expr term) {
    const std::vector<std::size_t> read = inputs_of(term);
    return !read.empty() && read.back() == layout.time_input() &&
           (read.size() == 1 || read[read.size() - 2] < layout.parameter_count);
  };
  return rewrite(formulas, *layout.graph, [&](Expr node, std::span<const Expr> operands) -> Expr {
    if (node.op() != Op::div || operands[1].op() != Op::add) return {};
    for (int which = 0; which < 2; ++which) {
      const Expr term = operands[1].operand(which);
      if (const auto factor = is_input(term) ? quotient(operands[0], term) : std::nullopt)
        return *factor / (operands[1].operand(1 - which) / term + 1);
    }
    return {};
  });
}

Formulas linearised_without_sizes(const Piecewise& layout, Groups groups) {
  const Expr zero = layout.graph->number(0);
  for (Formulas& group : groups) group = with_inputs_used_once(layout, group);
  return joined({groups[0], Formulas(groups[0].size(), zero),
                 jacobian(groups[0], layout.state_input(0), layout.state_count), groups[1],
                 Formulas(groups[1].size(), zero)});
}

Formulas jet_of(const Piecewise& layout, const Groups& groups) {
  Series series(groups[0], layout.state_input(0));
  Formulas jet;
  for (int order = 1; order <= kJetOrder; ++order) jet.push_back(series.coefficient(groups[1][0], order));
  return joined({jet, sizes_of(layout, jet)});
}

/// An integrator's error may take the argument of a root just below zero, as a tank runs dry.
Formulas flow_of(const Piecewise& layout, const Groups& groups) {
  const auto rule = [&](Expr node, std::span<const Expr> operands) -> Expr {
    if (node.op() != Op::sqrt && node.op() != Op::pow) return {};
    const Expr base = operands[0], zero = layout.graph->number(0);
    const Expr barely = make(Op::less, -kNearSurface * sizes_of(layout, {&base, 1})[0], base);
    // A negative base is as good as any for a whole power.
    const Expr fractional = make(Op::less, make(Op::floor, operands.back()), operands.back());
    const Expr lifted = node.op() == Op::sqrt ? barely : make(Op::logical_and, barely, fractional);
    return make(node.op(), select(lifted, make(Op::max, base, zero), base), operands.back());
  };
  return rewrite(joined({groups[0], layout.rates(groups[1], groups[0]), groups[1]}), *layout.graph, rule);
}

LazyTape limit_tape(const Piecewise& piecewise, const Motion& motion) {
  Groups groups{motion.field, {}, {}, {}};
  for (const Limit& limit : motion.limits) {
    groups[1].push_back(limit.quantity);
    groups[2].push_back(limit.root ? make(Op::max, limit.sign, piecewise.graph->number(0)) : limit.sign);
    groups[3].push_back(limit.allowance);
  }
  return lazily(piecewise, std::move(groups), [](const Piecewise& layout, const Groups& own) {
    const Formulas rates = layout.rates(own[1], own[0]);
    Formulas outputs;
    for (std::size_t k = 0; k < rates.size(); ++k)
      outputs.insert(outputs.end(), {own[1][k], rates[k], own[2][k], own[3][k]});
    return outputs;
  });
}

Tape probe_tape(const Piecewise& piecewise, const Motion& motion) {
  const Formulas rates = piecewise.rates(motion.guards, motion.field), rate_sizes = sizes_of(piecewise, rates);
  Formulas readings;
  for (std::size_t g = 0; g < rates.size(); ++g)
    readings.insert(readings.end(), {motion.guards[g], motion.sizes[g], rates[g], rate_sizes[g], motion.watch[g]});
  return Tape(joined({motion.field, readings, {motion.preserved, motion.clocked}, motion.due}));
}

}  // namespace

LazyTape normal_tape(const Piecewise& piecewise, Expr guard) { return lazily(piecewise, {{guard}}, with_gradients); }

LazyTape variation_tape(const Piecewise& piecewise, std::vector<Expr> formulas, bool with_time) {
  return lazily(piecewise, {std::move(formulas)}, [with_time](const Piecewise& layout, const Groups& own) {
    std::unordered_map<std::size_t, Expr> changes;
    for (std::size_t i = 0; i < layout.state_count + (with_time ? 1 : 0); ++i)
      changes.emplace(layout.state_input(i), layout.graph->input(scale_input(layout, layout.state_count) + i));
    return rates_along(own[0], changes);
  });
}

MotionTapes::MotionTapes(const Piecewise& piecewise, const Motion& motion, std::span<const std::size_t> ends)
    : probe(probe_tape(piecewise, motion)),
      field(motion.field),
      linearise(lazily(piecewise, {motion.field, motion.guards, motion.sizes}, linearised)),
      enclosure(lazily(piecewise, {motion.field, motion.guards}, linearised_without_sizes)),
      flow(lazily(piecewise, {motion.field, motion.guards}, flow_of)),
      limits(limit_tape(piecewise, motion)),
      variation(variation_tape(piecewise, motion.field, false)) {
  for (const Expr guard : motion.guards) jets.push_back(lazily(piecewise, {motion.field, {guard}}, jet_of));
  for (const Expr constraint : motion.constraints) normals.push_back(normal_tape(piecewise, constraint));
  Formulas pressures;
  for (const std::size_t guard : ends) pressures.push_back(motion.guards[guard]);
  end_normals = lazily(piecewise, {pressures}, with_gradients);
  Groups directions = motion.steering;
  for (Formulas& direction : directions) direction.resize(piecewise.state_count, piecewise.graph->number(0));
  steering = lazily(piecewise, directions, [](const Piecewise&, const Groups& own) { return joined(own); });
}

}  // namespace regimap
