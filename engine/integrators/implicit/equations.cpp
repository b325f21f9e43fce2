#include "engine/integrators/implicit/equations.hpp"

#include "engine/formula/jacobian.hpp"

namespace regimap {
namespace {

std::vector<Expr> formulas_of(const Tape& tape, Graph& graph) {
  std::vector<Expr> nodes, outputs;
  for (const Tape::Instruction& step : tape.instructions()) {
    const auto operand = [&](int which, std::uint32_t at) { return which < arity(step.op) ? nodes[at] : Expr{}; };
    nodes.push_back(step.op == Op::number  ? graph.number(step.number)
                    : step.op == Op::input ? graph.input(step.a)
                                           : make(step.op, operand(0, step.a), operand(1, step.b), operand(2, step.c)));
  }
  for (const std::uint32_t output : tape.outputs()) outputs.push_back(nodes[output]);
  return outputs;
}

LaneTape lane_tape(std::initializer_list<std::span<const Expr>> parts) {
  std::vector<Expr> all;
  for (const auto& part : parts) all.insert(all.end(), part.begin(), part.end());
  return LaneTape(Tape(all));
}

}  // namespace

StiffEquations StiffEquations::of(const System& system, const MotionTapes& tapes) {
  Graph graph;
  const std::vector<Expr> probe = formulas_of(tapes.probe, graph), limits = formulas_of(tapes.limits, graph);
  const std::span<const Expr> field(probe.data(), system.states);

  std::vector<Entry> entries;
  std::vector<Expr> jacobian;
  const std::vector<Expr> columns = regimap::jacobian(field, system.places.state, system.states);
  for (std::size_t k = 0; k < columns.size(); ++k) {
    if (columns[k].is(0)) continue;
    entries.push_back({k % system.states, k / system.states});
    jacobian.push_back(columns[k]);
  }

  std::vector<std::size_t> guards;
  std::vector<Expr> gauges, scales, signs;
  for (std::size_t g = 0; g < system.guards; ++g) {
    const Expr* const reading = &probe[system.states + Places::kPerGuard * g];
    if (reading[0].op() == Op::number) continue;
    guards.push_back(g);
    gauges.push_back(reading[0]);
    scales.push_back(reading[1]);
  }
  for (std::size_t k = 0; k < limits.size(); k += 4) {
    gauges.push_back(limits[k]);
    signs.push_back(limits[k + 2]);
    scales.push_back(limits[k + 3]);
  }
  return {std::move(entries),
          std::move(guards),
          signs.size(),
          Tape(jacobian),
          lane_tape({jacobian, gauges, scales, signs}),
          LaneTape(tapes.field),
          lane_tape({field, gauges}),
          LaneTape(tapes.variation.get())};
}

}  // namespace regimap
