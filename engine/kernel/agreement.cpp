#include "engine/kernel/agreement.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>
#include <random>

namespace regimap {
namespace {

/// A compiler that reorders or fuses changes about every third result, so a few trials catch it.
constexpr int kTrials = 16;

/// The trials take turns: positive numbers, for which every function is defined; signs and zeros, as sides and
/// conditions have; and a few values that are not finite, which fast mathematics assumes away.
double random_input(std::mt19937_64& random, int trial) {
  const std::uint64_t bits = random();
  const double size = 0.25 + 0x1p-53 * static_cast<double>(bits >> 11U);
  if (trial % 4 == 0) return size;
  if (trial % 4 == 3 && bits % 16 == 0)
    return (bits & 16U) != 0 ? std::numeric_limits<double>::infinity() : std::nan("");
  const double choices[] = {size, size, size, size, -size, 0, 1, -1};
  return choices[bits % 8];
}

bool same(double a, double b) {
  return std::bit_cast<std::uint64_t>(a) == std::bit_cast<std::uint64_t>(b) || (std::isnan(a) && std::isnan(b));
}

}  // namespace

bool agrees(const Program& program, NativeProgram native, const Routines& routines) {
  const int lanes = program.stride * routines.width;
  std::mt19937_64 random(1);
  BlockMemory interpreted;
  interpreted.reserve(program.row_count, lanes);
  for (int first = 0; first < kTrials; first += lanes) {
    for (int row = 0; row < program.first_temporary; ++row)
      for (int lane = 0; lane < lanes; ++lane) interpreted.row(row)[lane] = random_input(random, first + lane);
    interpreted.write_literals(program);
    BlockMemory compiled = interpreted;
    Code code = program.code();
    code.native = nullptr;
    routines.run(code, {interpreted.row(0), program.stride, program.stride});
    code.native = native;
    routines.run(code, {compiled.row(0), program.stride, program.stride});
    if (!std::equal(interpreted.row(0), interpreted.row(program.first_temporary), compiled.row(0), same)) return false;
  }
  return true;
}

bool agrees(const Tape& tape, Tape::Native native) {
  std::size_t input_count = 0;
  for (const Tape::Instruction& instruction : tape.instructions())
    if (instruction.op == Op::input) input_count = std::max<std::size_t>(input_count, instruction.a + 1);
  std::vector<double> inputs(input_count), interpreted(tape.outputs().size()), compiled(interpreted.size());
  std::mt19937_64 random(1);
  for (int trial = 0; trial < kTrials; ++trial) {
    for (double& input : inputs) input = random_input(random, trial);
    tape.interpret(inputs.data(), interpreted.data());
    native(inputs.data(), compiled.data(), apply);
    if (!std::ranges::equal(interpreted, compiled, same)) return false;
  }
  return true;
}

}  // namespace regimap
