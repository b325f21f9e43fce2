#include "engine/kernel/source.hpp"

#include <fmt/format.h>

#include <cmath>

#include "engine/kernel/listing.hpp"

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

/// Rough latencies, in cycles.
constexpr int kSimple = 3, kFused = 4, kDivision = 13, kFunction = 40;

/// The vector registers of an instruction set, less one that the compiler needs for masks.
int registers_for([[maybe_unused]] int width) {
#ifdef __x86_64__
  if (width < 8) return 15;
#endif
  return 31;
}

int add_operation(Listing& listing, Op op, Listing::Operands operands) {
  for (int i = arity(op); i < 3; ++i) operands[i] = operands[0];
  const std::string form(pattern(op));
  if (form.empty())
    return listing.operation(fmt::format("call(function,{},{{0}},{{1}},{{2}})", static_cast<int>(op)), operands,
                             kFunction);
  return listing.operation(form, operands, op == Op::div || op == Op::sqrt ? kDivision : kSimple);
}

class ProgramWriter {
 public:
  explicit ProgramWriter(const Program& program)
      : program_(program), values_(program.row_count, -1), numbers_(program.row_count) {
    for (const auto& [row, value] : program.literals) {
      values_[row] = listing_.leaf(fmt::format("{}-no", literal(value)));
      numbers_[row] = value;
    }
  }

  std::string body(int registers) {
    for (const Instruction& instruction : program_.instructions) {
      const auto [op, terms, out, a, b, c] = instruction;
      values_[out] = terms > 0         ? sum(instruction)
                     : op == Op::input ? value(a)
                                       : add_operation(listing_, op, {value(a), value(b), value(c)});
      if (out < program_.first_temporary) listing_.store(values_[out], place(out));
    }
    return listing_.text(registers);
  }

 private:
  std::string place(int row) const { return fmt::format("r[{}]", row * program_.stride); }
  int value(int row) { return values_[row] >= 0 ? values_[row] : values_[row] = listing_.leaf(place(row)); }

  /// A factor of 1 or -1 is left out, which changes no bit.
  int sum(const Instruction& instruction) {
    int total = -1;
    for (const auto [left, right] : std::span(program_.products).subspan(instruction.a, instruction.terms)) {
      const double weight = numbers_[left];
      if (total < 0) {
        total = weight == 1 ? value(right) : add_operation(listing_, Op::mul, {value(left), value(right)});
      } else if (std::abs(weight) == 1) {
        total = add_operation(listing_, weight > 0 ? Op::add : Op::sub, {total, value(right)});
      } else {
        total = listing_.operation("multiply_add({0},{1},{2})", {value(left), value(right), total}, kFused);
      }
    }
    return instruction.b < 0 ? total : add_operation(listing_, Op::mul, {total, value(instruction.b)});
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
  return function(routines.width, routines.fused, "T* r,void (*function)(int,double*)",
                  ProgramWriter(program).body(registers_for(routines.width)));
}

/// Each number is held twice over in the narrowest vector. Conditions then become masks, and not branches that the
/// processor would guess wrongly for every other cell.
std::string source_of(const Tape& tape) {
  Listing listing;
  for (const auto& [op, a, b, c, number] : tape.instructions()) {
    if (arity(op) == 0) {
      listing.leaf((op == Op::number ? literal(number) : fmt::format("in[{}]", a)) + "-no");
    } else {
      add_operation(listing, op, {static_cast<int>(a), static_cast<int>(b), static_cast<int>(c)});
    }
  }
  // The interpreter reads every input before it writes an output, so its users may let the two overlap.
  std::string stores;
  for (std::size_t k = 0; k < tape.outputs().size(); ++k) {
    listing.store(static_cast<int>(tape.outputs()[k]), fmt::format("results[{}]", k));
    stores += fmt::format("out[{0}]=results[{0}][0];\n", k);
  }
  return function(2, false, "const double* in,double* out,Scalar function",
                  fmt::format("T results[{}];\n", tape.outputs().size() + 1) + listing.text(registers_for(2)) + stores);
}

}  // namespace regimap
