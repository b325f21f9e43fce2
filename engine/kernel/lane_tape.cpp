#include "engine/kernel/lane_tape.hpp"

#include "engine/kernel/accelerator.hpp"
#include "engine/kernel/assembler.hpp"

namespace regimap {

LaneTape::LaneTape(const Tape& tape) : routines_(instruction_set().routines), outputs_(tape.outputs().size()) {
  Graph graph;
  Assembler assembler(graph);
  std::vector<Expr> nodes{};
  graph.number(0);
  for (const auto& [op, a, b, c, number] : tape.instructions()) {
    nodes.push_back(op == Op::number  ? graph.number(number)
                    : op == Op::input ? graph.input(a)
                                      : graph.make(op, nodes[a], nodes[b], nodes[c]));
    if (op != Op::input) continue;
    assembler.place(nodes.back(), static_cast<int>(inputs_.size()), Stage::step);
    inputs_.push_back(a);
  }
  int row = static_cast<int>(inputs_.size());
  for (const std::uint32_t output : tape.outputs()) assembler.store(nodes[output], row++, Stage::step);
  program_ = assembler.finish(row).step;
  program_.stride = kVectorsPerRow;
}

template <class Read, class Write>
void LaneTape::evaluate(int columns, const Read& read, const Write& write) const {
  thread_local BlockMemory memory;
  const int width = routines_->width, first_output = static_cast<int>(inputs_.size());
  memory.reserve(program_.row_count, lanes());
  const Code code = program_.code();
  if (code.native == nullptr) memory.write_literals(program_);
  for (int first = 0; first < columns; first += lanes()) {
    const int count = std::min(lanes(), columns - first);
    for (int k = 0; k < first_output; ++k) read(inputs_[k], first, count, memory.row(k));
    routines_->run(code, {memory.row(0), program_.stride, (count + width - 1) / width});
    for (int k = 0; k < static_cast<int>(outputs_); ++k) write(k, first, count, memory.row(first_output + k));
  }
  if (code.native == nullptr) Accelerator::Scope::interpreted(program_, (columns + lanes() - 1) / lanes());
}

void LaneTape::operator()(const double* in, double* out, int columns) const {
  evaluate(
      columns,
      [&](std::size_t k, int first, int count, double* row) { std::copy_n(in + k * columns + first, count, row); },
      [&](std::size_t k, int first, int count, const double* row) {
        std::copy_n(row, count, out + k * columns + first);
      });
}

void LaneTape::update(std::span<double* const> arrays, std::span<const std::size_t> targets) const {
  evaluate(
      static_cast<int>(arrays.size()),
      [&](std::size_t k, int first, int count, double* row) {
        for (int lane = 0; lane < count; ++lane) row[lane] = arrays[first + lane][k];
      },
      [&](std::size_t k, int first, int count, const double* row) {
        for (int lane = 0; lane < count; ++lane) arrays[first + lane][targets[k]] = row[lane];
      });
}

}  // namespace regimap
