#include "engine/kernel/source.hpp"

#include <fmt/format.h>

#include <cmath>
#include <iterator>

#include "engine/embedded.hpp"
#include "engine/kernel/schedule.hpp"

namespace regimap {
namespace {

/// How to write an operation, with A, B and C for its operands: for numbers, then for vectors.
std::pair<std::string_view, std::string_view> patterns(Op op) {
  switch (op) {
    case Op::neg: return {"-A", "-A"};
    case Op::exp: return {"__builtin_exp(A)", "exp(A)"};
    case Op::log: return {"__builtin_log(A)", "log(A)"};
    case Op::sqrt: return {"__builtin_sqrt(A)", "sqrt(A)"};
    case Op::sin: return {"__builtin_sin(A)", "sin(A)"};
    case Op::cos: return {"__builtin_cos(A)", "cos(A)"};
    case Op::tan: return {"__builtin_tan(A)", "tan(A)"};
    case Op::tanh: return {"__builtin_tanh(A)", "tanh(A)"};
    case Op::atan: return {"__builtin_atan(A)", "atan(A)"};
    case Op::abs: return {"__builtin_fabs(A)", "abs(A)"};
    case Op::floor: return {"__builtin_floor(A)", "floor(A)"};
    case Op::logical_not: return {"A==0", "truth(equal(A,Vector{}))"};
    case Op::add: return {"A+B", "A+B"};
    case Op::sub: return {"A-B", "A-B"};
    case Op::mul: return {"A*B", "A*B"};
    case Op::div: return {"A/B", "A/B"};
    case Op::pow: return {"__builtin_pow(A,B)", "pow(A,B)"};
    case Op::min: return {"A<B?A:B", "min(A,B)"};
    case Op::max: return {"A>B?A:B", "max(A,B)"};
    case Op::less: return {"A<B", "truth(less(A,B))"};
    case Op::less_equal: return {"A<=B", "truth(at_most(A,B))"};
    case Op::equal: return {"A==B", "truth(equal(A,B))"};
    case Op::logical_and: return {"(A!=0)&(B!=0)", "truth(~(equal(A,Vector{})|equal(B,Vector{})))"};
    case Op::logical_or: return {"(A!=0)|(B!=0)", "truth(~(equal(A,Vector{})&equal(B,Vector{})))"};
    case Op::select: return {"A!=0?B:C", "choose(equal(A,Vector{}),C,B)"};
    default: return {"A<B?B:A>C?C:A", "choose(less(A,B),B,choose(less(C,A),C,A))"};
  }
}

std::string literal(double value) {
  if (std::isnan(value)) return "__builtin_nan(\"\")";
  if (std::isinf(value)) return value > 0 ? "__builtin_inf()" : "-__builtin_inf()";
  return fmt::format("{:a}", value);
}

Bits as_bits(const States& states) {
  Bits bits = 0;
  for (const std::size_t state : states) bits |= bit(state);
  return bits;
}

class Writer {
 public:
  template <class... Arguments>
  void line(fmt::format_string<Arguments...> format, Arguments&&... arguments) {
    fmt::format_to(std::back_inserter(text), format, std::forward<Arguments>(arguments)...);
    text += '\n';
  }

  /// The fixed headers, as one text.
  void runtime() {
    for (const EmbeddedFile& file : kernel_headers()) {
      for (std::size_t at = 0, end = 0; at < file.text.size(); at = end + 1) {
        end = std::min(file.text.find('\n', at), file.text.size());
        const std::string_view next = file.text.substr(at, end - at);
        if (!next.starts_with("#include \"") && !next.starts_with("#pragma once")) (text += next) += '\n';
      }
    }
  }

  /// Reads `in[...]`; `target` names the place of each output, which is stored as soon as it is known.
  template <class Target>
  void body(const Tape& tape, int vectors, const Target& target) {
    const auto& instructions = tape.instructions();
    std::vector<std::vector<std::size_t>> stores(instructions.size());
    for (std::size_t k = 0; k < tape.outputs().size(); ++k) stores[tape.outputs()[k]].push_back(k);
    for (const std::uint32_t at : earliest_first(tape)) {
      text += vectors > 0 ? "const Vector v" : "const double v";
      text += fmt::format_int(at).c_str();
      text += '=';
      expression(instructions[at], vectors);
      text += ";\n";
      for (const std::size_t k : stores[at]) line("{}=v{};", target(k), at);
    }
  }

  void motion(const System& system, const Expansion& expansion, std::size_t index, int vectors) {
    const Rows& rows = expansion.rows;
    std::vector<int> watched = expansion.watched;
    watched.push_back(rows.series() - 1);
    line("struct Motion{} {{", index);
    line("static constexpr Rows kRows{{{},{},{}}};", rows.states, rows.guards, rows.order);
    line("static constexpr int kVectors={},kLimits={},kWatchedCount={};", vectors, expansion.limits,
         watched.size() - 1);
    line("static constexpr int kControlled[]={{{}}};", fmt::join(expansion.controlled, ","));
    line("static constexpr int kWatched[]={{{}}};", fmt::join(watched, ","));
    line("static constexpr unsigned long long kExponentials={}U,kLogarithmic={}U,kAccumulators={}U;",
         expansion.exponentials, as_bits(system.logarithmic), as_bits(system.accumulators));
    line("static constexpr bool kReadsTime={};", expansion.reads_time);
    line("[[gnu::noinline]] static void expand(Vector* in) {{");
    body(expansion.series, vectors,
         [&](std::size_t k) { return fmt::format("in[{}]", expansion.targets[k] * vectors); });
    line("}}\n}};");
  }

  void entries(const Expansion& expansion, std::size_t index, int vectors) {
    line("extern \"C\" unsigned long long step_{0}(double* b,int v) {{ return step<Motion{0}>(b,v); }}", index);
    line("extern \"C\" void load_{}(const double* __restrict in,double* __restrict out) {{", index);
    body(expansion.constants, 0,
         [&](std::size_t k) { return fmt::format("out[{}*kWidth]", (expansion.first_constant + k) * vectors); });
    line("}}");
  }

  void update(const Update& update, std::size_t index) {
    line("extern \"C\" void update_{}(double* const* orbits) {{", index);
    line("const Scattered in{{orbits}};\nVector out[{}];", update.targets.size());
    body(update.tape, 1, [](std::size_t k) { return fmt::format("out[{}]", k); });
    for (std::size_t k = 0; k < update.targets.size(); ++k) line("in.set({},out[{}]);", update.targets[k], k);
    line("}}");
  }

  std::string text;

 private:
  void expression(const Tape::Instruction& instruction, int vectors) {
    if (instruction.op == Op::number) {
      text += vectors > 0 ? "all(" + literal(instruction.number) + ")" : literal(instruction.number);
    } else if (instruction.op == Op::input) {
      fmt::format_to(std::back_inserter(text), "in[{}]", instruction.a * std::max(vectors, 1));
    } else {
      const auto [scalar, vector] = patterns(instruction.op);
      for (const char letter : vectors > 0 ? vector : scalar) {
        const bool operand = letter >= 'A' && letter <= 'C';
        text += operand ? 'v' : letter;
        if (operand)
          text += fmt::format_int(letter == 'A'   ? instruction.a
                                  : letter == 'B' ? instruction.b
                                                  : instruction.c)
                      .c_str();
      }
    }
  }
};

}  // namespace

std::string kernel_source(const System& system, std::span<const Expansion> expansions, std::span<Tape* const> tapes,
                          std::span<const Update> updates, int vectors) {
  Writer writer;
  writer.runtime();
  writer.line("namespace regimap::simd {{");
  // Every kernel has the same type names, which must not be merged when several are loaded.
  writer.line("namespace {{");
  for (std::size_t k = 0; k < expansions.size(); ++k) writer.motion(system, expansions[k], k, vectors);
  writer.line("}}");
  for (std::size_t k = 0; k < expansions.size(); ++k) writer.entries(expansions[k], k, vectors);
  for (std::size_t k = 0; k < updates.size(); ++k) writer.update(updates[k], k);
  for (std::size_t k = 0; k < tapes.size(); ++k) {
    writer.line("extern \"C\" void tape_{}(const double* __restrict in,double* __restrict out) {{", k);
    writer.body(*tapes[k], 0, [](std::size_t output) { return fmt::format("out[{}]", output); });
    writer.line("}}");
  }
  writer.line("}}");
  return std::move(writer.text);
}

}  // namespace regimap
