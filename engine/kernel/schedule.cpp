#include "engine/kernel/schedule.hpp"

#include <algorithm>
#include <array>

namespace regimap {
namespace {

using Instructions = std::vector<Tape::Instruction>;

std::vector<std::uint32_t> operands_of(const Tape::Instruction& instruction) {
  const std::array all{instruction.a, instruction.b, instruction.c};
  return {all.begin(), all.begin() + arity(instruction.op)};
}

/// Those that become part of the instruction that uses them: loads, signs, and products in a multiply-add.
std::vector<bool> find_absorbed(const Tape& tape) {
  const Instructions& instructions = tape.instructions();
  std::vector<int> uses(instructions.size());
  for (const std::uint32_t output : tape.outputs()) ++uses[output];
  std::vector<bool> absorbed;
  for (const Tape::Instruction& instruction : instructions) {
    for (const std::uint32_t operand : operands_of(instruction)) ++uses[operand];
    absorbed.push_back(instruction.op <= Op::neg);
  }
  for (const Tape::Instruction& instruction : instructions) {
    if (instruction.op != Op::add && instruction.op != Op::sub) continue;
    for (const std::uint32_t term : {std::min(instruction.a, instruction.b), std::max(instruction.a, instruction.b)}) {
      if (instructions[term].op != Op::mul || uses[term] > 1) continue;
      absorbed[term] = true;
      break;
    }
  }
  return absorbed;
}

}  // namespace

std::vector<std::uint32_t> earliest_first(const Tape& tape) {
  const Instructions& instructions = tape.instructions();
  const std::vector<bool> absorbed = find_absorbed(tape);
  std::vector<std::uint32_t> depth(instructions.size()), order(instructions.size());
  for (std::uint32_t at = 0; at < instructions.size(); ++at) {
    for (const std::uint32_t operand : operands_of(instructions[at])) depth[at] = std::max(depth[at], depth[operand]);
    depth[at] += absorbed[at] ? 0 : 1;
    order[at] = at;
  }
  // An absorbed instruction goes with the first of its users.
  std::vector<std::uint32_t> first_use(instructions.size(), ~0U);
  for (auto at = static_cast<std::uint32_t>(instructions.size()); at-- > 0;) {
    if (absorbed[at] && first_use[at] != ~0U) depth[at] = first_use[at];
    for (const std::uint32_t operand : operands_of(instructions[at]))
      first_use[operand] = std::min(first_use[operand], depth[at]);
  }
  std::ranges::stable_sort(order, {}, [&](std::uint32_t at) { return depth[at]; });
  return order;
}

}  // namespace regimap
