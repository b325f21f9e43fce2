#include "engine/kernel/source.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <iterator>
#include <numeric>
#include <utility>

namespace regimap {
namespace {

/// How to write an operation on vectors, with {0}, {1} and {2} for its operands; empty for a function.
std::string_view pattern(Op op) {
  switch (op) {
    case Op::neg: return "-{0}";
    case Op::abs: return "absolute({0})";
    case Op::sqrt: return "root({0})";
    case Op::logical_not: return "{0}==no?yes:no";
    case Op::add: return "{0}+{1}";
    case Op::sub: return "{0}-{1}";
    case Op::mul: return "{0}*{1}";
    case Op::div: return "{0}/{1}";
    case Op::min: return "{0}<{1}?{0}:{1}";
    case Op::max: return "{0}>{1}?{0}:{1}";
    case Op::less: return "{0}<{1}?yes:no";
    case Op::less_equal: return "{0}<={1}?yes:no";
    case Op::equal: return "{0}=={1}?yes:no";
    case Op::logical_and: return "({0}!=no)&({1}!=no)?yes:no";
    case Op::logical_or: return "({0}!=no)|({1}!=no)?yes:no";
    case Op::select: return "{0}!=no?{1}:{2}";
    case Op::clamp: return "{0}<{1}?{1}:{0}>{2}?{2}:{0}";
    default: return "";
  }
}

std::string literal(double value) {
  if (std::isnan(value)) return "__builtin_nan(\"\")";
  if (std::isinf(value)) return value > 0 ? "__builtin_inf()" : "-__builtin_inf()";
  return fmt::format("{:a}", value);
}

/// AMD's processors go back to their cache of decoded instructions only at a jump. Without any, one miss leaves a whole
/// kernel to the slower decoder, which costs a sixth of a run.
constexpr int kLinesBetweenJumps = 96;
#ifdef __x86_64__
constexpr std::string_view kJump = "asm volatile(\"jmp 1f;1:\");\n";
#else
constexpr std::string_view kJump = "";
#endif

using Operands = std::array<int, 3>;

/// Statements that each define one value, which is known by its place among them.
class Listing {
 public:
  /// A load or a number, which is written just before its first user.
  int leaf(std::string text) { return add({std::move(text), {-1, -1, -1}, 0}); }

  int combine(std::string_view form, Operands operands) {
    int depth = 0;
    for (const int operand : operands) depth = operand >= 0 ? std::max(depth, lines_[operand].depth) : depth;
    return add({fmt::format(fmt::runtime(form), name(operands[0]), name(operands[1]), name(operands[2])), operands,
                depth + 1});
  }

  int operation(Op op, Operands operands) {
    for (int i = arity(op); i < 3; ++i) operands[i] = operands[0];
    const std::string_view form = pattern(op);
    return form.empty() ? combine(fmt::format("call(function,{},{{0}},{{1}},{{2}})", static_cast<int>(op)), operands)
                        : combine(form, operands);
  }

  void store(int value, std::string_view place) { lines_[value].stores += fmt::format("{}={};", place, name(value)); }

  /// Each operation comes as soon as its operands allow. The terms of a high Taylor coefficient
  /// then fill the waits between low ones, which a processor cannot see far enough ahead to do.
  std::string text() {
    std::vector<int> order(lines_.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, {}, [&](int at) { return lines_[at].depth; });
    std::string body;
    int count = 0;
    for (const int at : order) {
      if (lines_[at].depth == 0 && lines_[at].stores.empty()) continue;
      if (++count % kLinesBetweenJumps == kLinesBetweenJumps / 4) body += kJump;
      for (const int operand : lines_[at].operands)
        if (operand >= 0) write_once(operand, body);
      write_once(at, body);
    }
    return body;
  }

 private:
  struct Line {
    std::string text;
    Operands operands;
    int depth;
    std::string stores = {};
    bool written = false;
  };

  static std::string name(int value) { return fmt::format("v{}", value); }
  int add(Line line) {
    lines_.push_back(std::move(line));
    return static_cast<int>(lines_.size()) - 1;
  }
  void write_once(int at, std::string& body) {
    Line& line = lines_[at];
    if (!std::exchange(line.written, true))
      fmt::format_to(std::back_inserter(body), "const T v{}={};{}\n", at, line.text, line.stores);
  }

  std::vector<Line> lines_;
};

class ProgramWriter {
 public:
  explicit ProgramWriter(const Program& program)
      : program_(program), values_(program.row_count, -1), numbers_(program.row_count) {
    for (const auto& [row, value] : program.literals) {
      values_[row] = listing_.leaf(fmt::format("{}-no", literal(value)));
      numbers_[row] = value;
    }
  }

  std::string body() {
    for (const Instruction& instruction : program_.instructions) {
      const auto [op, terms, out, a, b, c] = instruction;
      values_[out] = terms > 0         ? sum(instruction)
                     : op == Op::input ? value(a)
                                       : listing_.operation(op, {value(a), value(b), value(c)});
      if (out < program_.first_temporary) listing_.store(values_[out], place(out));
    }
    return listing_.text();
  }

 private:
  std::string place(int row) const { return fmt::format("rows[{}]", row * program_.stride); }
  int value(int row) { return values_[row] >= 0 ? values_[row] : values_[row] = listing_.leaf(place(row)); }

  /// A factor of 1 or -1 is left out, which changes no bit.
  int sum(const Instruction& instruction) {
    int total = -1;
    for (const auto [left, right] : std::span(program_.products).subspan(instruction.a, instruction.terms)) {
      const double weight = numbers_[left];
      if (total < 0) {
        total = weight == 1 ? value(right) : listing_.operation(Op::mul, {value(left), value(right)});
      } else if (std::abs(weight) == 1) {
        total = listing_.operation(weight > 0 ? Op::add : Op::sub, {total, value(right)});
      } else {
        total = listing_.combine("multiply_add({0},{1},{2})", {value(left), value(right), total});
      }
    }
    return instruction.b < 0 ? total : listing_.operation(Op::mul, {total, value(instruction.b)});
  }

  const Program& program_;
  Listing listing_;
  std::vector<int> values_;      ///< what each row holds by now, or -1
  std::vector<double> numbers_;  ///< of the rows that are literals
};

/// The multiply-add and the square root go by names that need no header, where there are any.
constexpr std::string_view kPreamble = R"(#define INLINE static inline __attribute__((always_inline))
#define EXPORT extern "C" __attribute__((visibility("default")))
#ifndef __has_builtin
#define __has_builtin(name) 0
#endif
typedef double T __attribute__((vector_size(8*WIDTH)));
typedef long long Bits __attribute__((vector_size(8*WIDTH)));
#if !FUSED
#define multiply_add(a,b,c) a*b+c
#elif __has_builtin(__builtin_elementwise_fma)
#define multiply_add __builtin_elementwise_fma
#elif WIDTH==8
#define multiply_add(a,b,c) __builtin_ia32_vfmaddpd512_mask(a,b,c,-1,4)
#elif WIDTH==4
#define multiply_add __builtin_ia32_vfmaddpd256
#else
#include <arm_neon.h>
#define multiply_add(a,b,c) vfmaq_f64(c,a,b)
#endif
#if __has_builtin(__builtin_elementwise_sqrt)
#define root __builtin_elementwise_sqrt
#elif WIDTH==4
#define root __builtin_ia32_sqrtpd256
#else
INLINE T root(T a) { for(int k=0;k<WIDTH;++k) a[k]=__builtin_sqrt(a[k]); return a; }
#endif
INLINE T absolute(T a) { return (T)((Bits)a&0x7fffffffffffffffLL); }
INLINE T call(void (*function)(int,double*),int op,T a,T b,T c) { T all[]={a,b,c}; function(op,(double*)all); return all[0]; }
enum class Op : unsigned char {};
typedef double (*Scalar)(Op,double,double,double);
INLINE T call(Scalar function,int op,T a,T b,T c) { return function(Op(op),a[0],b[0],c[0])-T{}; }
)";

std::string function(int width, bool fused, std::string_view parameters, std::string_view body) {
  return fmt::format(
      "#define WIDTH {}\n#define FUSED {:d}\n{}EXPORT void {}({}) {{\nconst T no={{}},yes=no+1.0;\n{}}}\n", width,
      fused, kPreamble, kKernelSymbol, parameters, body);
}

}  // namespace

std::string source_of(const Program& program, const Routines& routines) {
  return function(routines.width, routines.fused, "T* rows,void (*function)(int,double*)",
                  ProgramWriter(program).body());
}

/// Each number is held twice over in the narrowest vector. Conditions then become masks, and not branches that the
/// processor would guess wrongly for every other cell.
std::string source_of(const Tape& tape) {
  Listing listing;
  for (const auto& [op, a, b, c, number] : tape.instructions()) {
    if (arity(op) == 0) {
      listing.leaf((op == Op::number ? literal(number) : fmt::format("in[{}]", a)) + "-no");
    } else {
      listing.operation(op, {static_cast<int>(a), static_cast<int>(b), static_cast<int>(c)});
    }
  }
  // The interpreter reads every input before it writes an output, so its users may let the two overlap.
  std::string stores;
  for (std::size_t k = 0; k < tape.outputs().size(); ++k) {
    listing.store(static_cast<int>(tape.outputs()[k]), fmt::format("const T r{}", k));
    stores += fmt::format("out[{0}]=r{0}[0];\n", k);
  }
  return function(2, false, "const double* in,double* out,Scalar function", listing.text() + stores);
}

}  // namespace regimap
