// Formulas flattened for evaluation.
#pragma once

#include "engine/formula/graph.hpp"
#include "engine/formula/native.hpp"

namespace regimap {

/// Evaluates several formulas at once, by interpretation or through compiled code, with the same bits either way.
/// Safe to call from many threads.
class Tape {
 public:
  using Native = void (*)(const double* inputs, double* outputs, double (*function)(Op, double, double, double));
  /// Operands are positions on the tape; for an input, `a` is its index.
  struct Instruction {
    Op op = Op::number;
    std::uint32_t a = 0, b = 0, c = 0;
    double number = 0;
  };

  Tape() = default;
  explicit Tape(std::span<const Expr> roots);

  void operator()(const double* inputs, double* outputs) const {
    const Native code = native.code();
    code != nullptr ? code(inputs, outputs, apply) : count_and_interpret(inputs, outputs);
  }
  void interpret(const double* inputs, double* outputs) const;
  /// Evaluates `count` rows of inputs into as many rows of outputs, several times faster than one by one.
  void evaluate_rows(const double* inputs, std::size_t input_stride, double* outputs, std::size_t output_stride,
                     std::size_t count) const;

  const std::vector<Instruction>& instructions() const { return instructions_; }
  const std::vector<std::uint32_t>& outputs() const { return outputs_; }

  NativeSlot<Native> native;

 private:
  void count_and_interpret(const double* inputs, double* outputs) const;

  std::vector<Instruction> instructions_;
  std::vector<std::uint32_t> outputs_;
};

/// While it lives, it hears of the tapes that its thread keeps interpreting, and may give them compiled code.
class TapeListener {
 public:
  static constexpr std::int64_t kRunsBetweenReports = 256;

  TapeListener();
  TapeListener(const TapeListener&) = delete;
  TapeListener& operator=(const TapeListener&) = delete;
  virtual ~TapeListener();

  virtual void busy(const Tape& tape) = 0;

 private:
  TapeListener* outer_;
};

}  // namespace regimap
