// A compiler may change the speed of a run and nothing else, whatever it does.
#include <fmt/core.h>

#include <bit>
#include <cmath>

#include "engine/kernel/agreement.hpp"
#include "engine/kernel/assembler.hpp"
#include "engine/kernel/cache.hpp"
#include "engine/kernel/instruction_set.hpp"
#include "engine/kernel/lane_tape.hpp"
#include "engine/kernel/source.hpp"
#include "tests/support/catch.hpp"
#include "tests/support/program.hpp"

namespace regimap::test {
namespace {

namespace fs = std::filesystem;

/// Each operation but the lookup in a table, on the first three inputs.
std::vector<Expr> every_operation(Graph& graph) {
  std::vector<Expr> formulas;
  for (auto code = static_cast<int>(Op::neg); code <= static_cast<int>(Op::clamp); ++code) {
    const auto op = static_cast<Op>(code);
    if (op != Op::table)
      formulas.push_back(make(op, graph.input(0), op == Op::exprel ? graph.number(1) : graph.input(1), graph.input(2)));
  }
  return formulas;
}

TEST_CASE("A tape in lanes gives what it gives one by one, for every operation") {
  Graph graph;
  const Tape tape(every_operation(graph));
  const std::vector<double> values{0, 0.3, -0.7, 1, 1e-9, 2.5, -40};
  constexpr std::size_t kColumns = 343;
  const std::size_t outputs = tape.outputs().size();
  std::vector<double> in(3 * kColumns), out(outputs * kColumns), expected(outputs);
  for (std::size_t c = 0; c < kColumns; ++c)
    for (std::size_t k = 0, rest = c; k < 3; ++k, rest /= values.size())
      in[k * kColumns + c] = values[rest % values.size()];
  const LaneTape lanes(tape);
  lanes(in.data(), out.data(), kColumns);
  for (std::size_t c = 0; c < kColumns; ++c) {
    tape(std::array{in[c], in[kColumns + c], in[2 * kColumns + c]}.data(), expected.data());
    for (std::size_t k = 0; k < outputs; ++k) {
      const double found = out[k * kColumns + c], error = std::abs(found - expected[k]);
      if (found == expected[k] || (std::isnan(found) && std::isnan(expected[k]))) continue;
      CAPTURE(c, k, found, expected[k]);
      REQUIRE(error <= 2e-15 * std::abs(expected[k]));
    }
  }
}

TEST_CASE("Compiled code has the interpreter's bits for every operation and instruction set") {
  Graph graph;
  Assembler assembler(graph);
  for (int row = 0; row < 3; ++row) assembler.place(graph.input(row), row, Stage::step);
  std::vector<Expr> formulas = every_operation(graph);
  const Tape tape(formulas);
  const Expr a = graph.input(0), b = graph.input(1), c = graph.input(2);
  formulas.push_back(assembler.add_up(std::vector<Product>{{a, b}, {graph.number(-1), c}, {b, c}}, graph.number(0.1)));
  int row = 3;
  for (const Expr formula : formulas) assembler.store(formula, row++, Stage::step);
  const Program program = assembler.finish(row).step;

  for (const InstructionSet& set : available_instruction_sets()) {
    CAPTURE(set.name);
    const KernelCache cache{Compiler(set.flags)};
    const auto compiled = [&](const std::string& source) { return cache.build(source, nullptr); };
    std::string source = source_of(program, *set.routines);
    CHECK(agrees(program, reinterpret_cast<NativeProgram>(compiled(source)), *set.routines));
    CHECK(agrees(tape, reinterpret_cast<Tape::Native>(compiled(source_of(tape)))));
    // The same with 0.1 moved by its last bit.
    source.replace(source.find("9ap-4"), 2, "9b");
    CHECK_FALSE(agrees(program, reinterpret_cast<NativeProgram>(compiled(source)), *set.routines));
  }
}

Finished simulate(const Scratch& scratch, const std::string& settings, const std::string& model = "logistic") {
  Finished run = scratch.shell(fmt::format("REGIMAP_CACHE=cache {} regimap simulate {} --json", settings, model));
  CAPTURE(settings, run.err);
  REQUIRE(run.status == 0);
  return run;
}

bool says(const Finished& run, std::string_view words) { return run.err.find(words) != std::string::npos; }

void write_script(const Scratch& scratch, const std::string& name, const std::string& text) {
  fs::permissions(scratch.write(name, "#!/bin/sh\n" + text), fs::perms::owner_all);
}

TEST_CASE("A short job starts no compiler") {
  const Scratch scratch;
  write_script(scratch, "cxx", "touch started\n");
  simulate(scratch, "REGIMAP_CXX=./cxx", "five_mode");
  CHECK_FALSE(fs::exists(scratch.path() / "started"));
}

TEST_CASE("No compiler and none of its flags changes a digit") {
  const Scratch scratch;
  const std::string model = "refuge --set lambda=2",
                    interpreted = simulate(scratch, "REGIMAP_COMPILE=never", model).out;
  const auto compiled = [&](const std::string& compiler) {
    Finished run = simulate(scratch, fmt::format("REGIMAP_COMPILE=always REGIMAP_CXX='{}'", compiler), model);
    CHECK(run.out == interpreted);
    return run;
  };
  const Finished fast = compiled("c++ -Ofast -ffast-math -march=native");
  CHECK(says(fast, "compiling"));
  CHECK_FALSE(says(fast, "interpreter"));
  CHECK(says(compiled("./no-such-compiler"), "was not found; going on with the interpreter"));
  CHECK(says(compiled("false"), "going on with the interpreter"));
  // This one has the last word.
  write_script(scratch, "cxx", "exec c++ \"$@\" -ffast-math\n");
  CHECK(says(compiled("./cxx"), "does not round as it was told to"));
}

TEST_CASE("Narrower vectors give the same verdict, even from a compiler that aims at wider ones") {
  const Scratch scratch;
  const std::string width = GENERATE("avx2", "sse2");
  const Finished run = simulate(scratch, "REGIMAP_COMPILE=always REGIMAP_CXX='c++ -march=native' REGIMAP_SIMD=" + width,
                                "refuge --set lambda=2");
  CHECK(run.out.find("pseudo_equilibrium") != std::string::npos);
  CHECK_FALSE(says(run, "interpreter"));
}

TEST_CASE("A kernel is compiled once, and again if the cache's copy is damaged or others could have written it") {
  const Scratch scratch;
  const fs::path cache = scratch.path() / "cache";
  const auto compiles = [&] { return says(simulate(scratch, "REGIMAP_COMPILE=always"), "compiling"); };
  CHECK(compiles());
  CHECK_FALSE(compiles());
  for (const auto& entry : fs::directory_iterator(cache)) fs::resize_file(entry, entry.file_size() / 2);
  CHECK(compiles());
  for (const auto& entry : fs::directory_iterator(cache)) fs::permissions(entry, fs::perms::all);
  CHECK(compiles());
  CHECK_FALSE(compiles());
  fs::permissions(cache, fs::perms::all);
  const Finished run = simulate(scratch, "REGIMAP_COMPILE=always");
  CHECK(says(run, "compiling"));
  CHECK(says(run, "another user can write to"));
}

TEST_CASE("A run that is stopped while it compiles ends at once, and so does every process of the compiler") {
  const Scratch scratch;
  const std::string signal = GENERATE("TERM", "KILL");
  // The compiler's own child holds a pipe open, so reading that ends when the child does.
  write_script(scratch, "cxx", "sleep 600 > alive &\nwait\n");
  scratch.write("map.toml", "model = 'logistic'\n[[axis]]\nname = 'a'\nfrom = 1\nto = 2\ncount = 50\n");
  const Finished run = scratch.shell(fmt::format(
      "mkfifo alive; REGIMAP_CACHE=cache REGIMAP_COMPILE=always REGIMAP_CXX=./cxx regimap run map.toml -o map.h5 & "
      "run=$!; timeout 60 sh -c \"exec 3< alive; kill -{} $run; cat <&3\" || exit 1; wait $run",
      signal));
  CAPTURE(run.err);
  CHECK(run.status == (signal == "TERM" ? 75 : 137));
}

}  // namespace
}  // namespace regimap::test
