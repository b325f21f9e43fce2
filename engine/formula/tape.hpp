// Formulas flattened for evaluation.
#pragma once

#include "engine/formula/graph.hpp"

namespace regimap {

/// Evaluates several formulas at once, by interpretation or through compiled code. Safe to call from many threads.
class Tape {
 public:
  using Native = void (*)(const double* inputs, double* outputs);
  /// Operands are positions on the tape; for an input, `a` is its index.
  struct Instruction {
    Op op = Op::number;
    std::uint32_t a = 0, b = 0, c = 0;
    double number = 0;
  };

  Tape() = default;
  explicit Tape(std::span<const Expr> roots);

  void operator()(const double* inputs, double* outputs) const {
    native_ != nullptr ? native_(inputs, outputs) : interpret(inputs, outputs);
  }
  /// Evaluates `count` rows of inputs into as many rows of outputs, several times faster than one by one.
  void evaluate_rows(const double* inputs, std::size_t input_stride, double* outputs, std::size_t output_stride,
                     std::size_t count) const;
  void attach(Native native) { native_ = native; }

  const std::vector<Instruction>& instructions() const { return instructions_; }
  const std::vector<std::uint32_t>& outputs() const { return outputs_; }

 private:
  void interpret(const double* inputs, double* outputs) const;

  std::vector<Instruction> instructions_;
  std::vector<std::uint32_t> outputs_;
  Native native_ = nullptr;
};

}  // namespace regimap
