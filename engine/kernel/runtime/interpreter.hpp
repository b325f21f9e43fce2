// Runs a program on the rows of a block.
//
// Nearly all the work of a Taylor series is in sums of products, and each of those is one instruction on several
// vectors. Decoding is then a small part of the time, which goes to loading two rows for every product.
#pragma once

#include "engine/kernel/runtime/pack.hpp"

namespace REGIMAP_SIMD_NAMESPACE {

/// The operations that take more than an instruction or two. Compiled code calls this too.
[[gnu::noinline]] inline void vector_function(int code, double* operands) {
  Vector* const vectors = reinterpret_cast<Vector*>(operands);
  switch (const auto op = static_cast<Op>(code)) {
    case Op::exp: vectors[0] = exp(vectors[0]); break;
    case Op::expm1: vectors[0] = expm1(vectors[0]); break;
    case Op::log: vectors[0] = log(vectors[0]); break;
    case Op::log1p: vectors[0] = log1p(vectors[0]); break;
    case Op::tanh: vectors[0] = tanh(vectors[0]); break;
    case Op::logistic: vectors[0] = logistic(vectors[0]); break;
    case Op::sin: vectors[0] = sine(vectors[0], 0); break;
    case Op::cos: vectors[0] = sine(vectors[0], 1); break;
    default:
      for (int lane = 0; lane < kWidth; ++lane)
        operands[lane] = apply(op, operands[lane], operands[kWidth + lane], operands[2 * kWidth + lane]);
  }
}

/// As arithmetic(), in every lane.
template <int N>
REGIMAP_INLINE void operate(Op op, Pack<N>& out, const Pack<N>& a, const Pack<N>& b, const Pack<N>& c) {
  const Pack<N> no = 0, yes = 1;
  switch (op) {
    case Op::input: out = a; return;
    case Op::neg: out = -a; return;
    case Op::abs: out = abs(a); return;
    case Op::sqrt: out = sqrt(a); return;
    case Op::add: out = a + b; return;
    case Op::sub: out = a - b; return;
    case Op::mul: out = a * b; return;
    case Op::div: out = a / b; return;
    case Op::min: out = min(a, b); return;
    case Op::max: out = max(a, b); return;
    case Op::less: out = choose(less(a, b), yes, no); return;
    case Op::less_equal: out = choose(at_most(a, b), yes, no); return;
    case Op::equal: out = choose(equal(a, b), yes, no); return;
    case Op::logical_not: out = choose(equal(a, no), yes, no); return;
    case Op::logical_and: out = choose(equal(a, no) | equal(b, no), no, yes); return;
    case Op::logical_or: out = choose(equal(a, no) & equal(b, no), no, yes); return;
    case Op::select: out = choose(equal(a, no), c, b); return;
    case Op::clamp: out = choose(less(a, b), b, choose(less(c, a), c, a)); return;
    default:
      for (int k = 0; k < N; ++k) {
        Vector operands[] = {a.v[k], b.v[k], c.v[k]};
        vector_function(static_cast<int>(op), reinterpret_cast<double*>(operands));
        out.v[k] = operands[0];
      }
  }
}

template <int N>
[[gnu::noinline]] void interpret(const Code& code, const Strip<N> at) {
  for (const Instruction& instruction : code.instructions) {
    if (instruction.terms == 0) {
      operate(instruction.op, at[instruction.out], at[instruction.a], at[instruction.b], at[instruction.c]);
      continue;
    }
    const Factors *product = code.products + instruction.a, *const end = product + instruction.terms;
    Pack<N> sum = at[product->left] * at[product->right];
    while (++product != end) sum = fma(at[product->left], at[product->right], sum);
    if (instruction.b >= 0) sum = sum * at[instruction.b];
    at[instruction.out] = sum;
  }
}

template <int N>
REGIMAP_INLINE void execute(const Code& code, const Block& block) {
  if (code.native == nullptr) return interpret(code, Strip<N>(block));
  for (long k = 0; k < block.vectors; ++k) code.native(block.numbers + k * kWidth, vector_function);
}

inline void run(const Code& code, const Block& block) {
  [[maybe_unused]] const FlushToZero scope;
  block.vectors == 1 ? execute<1>(code, block) : execute<kVectorsPerRow>(code, block);
}

}  // namespace REGIMAP_SIMD_NAMESPACE
