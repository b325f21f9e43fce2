#include "engine/formula/tape.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "engine/formula/arithmetic.hpp"

namespace regimap {
namespace {

constexpr std::size_t kRowsAtOnce = 32;
using Column = std::array<double, kRowsAtOnce>;

template <class Operation>
Column elementwise(const Column& a, const Column& b, Operation operation) {
  Column result;
  for (std::size_t row = 0; row < kRowsAtOnce; ++row) result[row] = operation(a[row], b[row]);
  return result;
}

thread_local TapeListener* listener = nullptr;

}  // namespace

TapeListener::TapeListener() : outer_(std::exchange(listener, this)) {}
TapeListener::~TapeListener() { listener = outer_; }

Tape::Tape(std::span<const Expr> roots) {
  const std::vector<Expr> nodes = reachable(roots);
  const auto position = [&](Expr node) {
    return static_cast<std::uint32_t>(std::ranges::lower_bound(nodes, node.id, {}, &Expr::id) - nodes.begin());
  };
  instructions_.reserve(nodes.size());
  for (const Expr node : nodes) {
    Instruction instruction{node.op()};
    if (node.op() == Op::number) instruction.number = node.number();
    if (node.op() == Op::input) instruction.a = static_cast<std::uint32_t>(node.input());
    std::uint32_t* const operands[] = {&instruction.a, &instruction.b, &instruction.c};
    for (int i = 0; i < arity(node.op()); ++i) *operands[i] = position(node.operand(i));
    instructions_.push_back(instruction);
  }
  for (const Expr root : roots) outputs_.push_back(position(root));
}

void Tape::count_and_interpret(const double* inputs, double* outputs) const {
  if (listener != nullptr && !native.settled() && native.count(1) % TapeListener::kRunsBetweenReports == 0)
    listener->busy(*this);
  interpret(inputs, outputs);
}

void Tape::interpret(const double* inputs, double* outputs) const {
  thread_local std::vector<double> scratch;
  if (scratch.size() < instructions_.size()) scratch.resize(instructions_.size());
  double* const values = scratch.data();
  double* next = values;
  for (const Instruction& i : instructions_) {
    *next++ = i.op == Op::number  ? i.number
              : i.op == Op::input ? inputs[i.a]
                                  : arithmetic(i.op, values[i.a], values[i.b], values[i.c]);
  }
  for (const std::uint32_t output : outputs_) *outputs++ = values[output];
}

void Tape::evaluate_rows(const double* inputs, std::size_t input_stride, double* outputs, std::size_t output_stride,
                         std::size_t count) const {
  std::vector<Column> columns(instructions_.size());
  for (std::size_t at = 0; at < columns.size(); ++at) columns[at].fill(instructions_[at].number);
  for (std::size_t first = 0; first < count; first += kRowsAtOnce) {
    const std::size_t rows = std::min(kRowsAtOnce, count - first);
    for (std::size_t at = 0; at < columns.size(); ++at) {
      const Instruction& i = instructions_[at];
      Column& result = columns[at];
      switch (i.op) {
        case Op::number: break;
        case Op::input:
          for (std::size_t row = 0; row < rows; ++row) result[row] = inputs[(first + row) * input_stride + i.a];
          break;
        case Op::add: result = elementwise(columns[i.a], columns[i.b], std::plus<>()); break;
        case Op::sub: result = elementwise(columns[i.a], columns[i.b], std::minus<>()); break;
        case Op::mul: result = elementwise(columns[i.a], columns[i.b], std::multiplies<>()); break;
        case Op::div: result = elementwise(columns[i.a], columns[i.b], std::divides<>()); break;
        default:
          for (std::size_t row = 0; row < rows; ++row)
            result[row] = arithmetic(i.op, columns[i.a][row], columns[i.b][row], columns[i.c][row]);
      }
    }
    for (std::size_t row = 0; row < rows; ++row)
      for (std::size_t o = 0; o < outputs_.size(); ++o)
        outputs[(first + row) * output_stride + o] = columns[outputs_[o]][row];
  }
}

}  // namespace regimap
