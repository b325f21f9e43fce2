// Every limit in docs/limits.md can be used, within bounds on memory and time, and one more is refused.
#include <fmt/core.h>

#include <functional>

#include "tests/support/catch.hpp"
#include "tests/support/program.hpp"

namespace regimap::test {
namespace {

#ifdef __SANITIZE_ADDRESS__
constexpr std::string_view kBounds = "true";  // the sanitizer reserves terabytes
#else
constexpr std::string_view kBounds = "ulimit -v 2000000; ulimit -t 60";
#endif

/// `pattern` for k from `first` to `end` - 1, with {0} for k and {1} for k - 1.
std::string each(std::string_view pattern, long first, long end) {
  std::string text;
  for (long k = first; k < end; ++k) text += fmt::format(fmt::runtime(pattern), k, k - 1);
  return text;
}

std::string decay(const std::string& rate = "-x") { return "states.x = 1\nequations.x = '" + rate + "'\n"; }

/// `text`, brought to `bytes` by lines of comment.
std::string padded(std::string text, long bytes) {
  const std::string line = "#" + std::string(998, '-') + "\n";
  while (static_cast<long>(text.size() + line.size()) <= bytes) text += line;
  text.resize(bytes, '\n');
  return text;
}

struct Limit {
  std::string what;
  long most;
  std::function<std::string(long count)> text;
  std::string refusal = std::to_string(most);
};

/// Writes each text to `file`, and runs `command`.
void check_limits(const std::vector<Limit>& limits, const std::string& file, const std::string& command,
                  const Scratch& scratch) {
  for (const Limit& limit : limits) {
    for (const long count : {limit.most, limit.most + 1}) {
      scratch.write(file, limit.text(count));
      const Finished run = scratch.shell(fmt::format("{}; REGIMAP_COMPILE=never regimap {}", kBounds, command));
      CAPTURE(limit.what, count, run.err);
      CHECK(run.status == (count == limit.most ? 0 : 2));
      if (count > limit.most) CHECK(run.err.find(limit.refusal) != std::string::npos);
    }
  }
}

/// A sum that adds `count` operations, numbers and names to those of another formula of x. `tag` keeps its numbers
/// apart.
std::string sum_of_size(long count, int tag) {
  std::string sum = fmt::format("1{}.5", tag) + each("+x*0.0000" + std::to_string(tag) + "{0}1", 0, (count - 1) / 3);
  for (long rest = (count - 1) % 3; rest > 0; --rest) sum += "-x";
  return sum;
}

TEST_CASE("A model at any limit is integrated") {
  const std::vector<Limit> limits{
      {"bytes", 8 << 20, [](long n) { return padded(decay(), n); }, "8 MiB"},
      {"name", 100, [](long n) { return decay() + "parameters." + std::string(n, 'a') + " = 1"; }},
      {"nesting", 200, [](long n) { return decay(each("sin(", 0, n) + "x" + std::string(n, ')')); }},
      {"operations in a formula", 100000,
       [](long n) { return decay("-x") + "definitions.a = '" + sum_of_size(n, 1) + "'"; }},
      {"states", 256,
       [](long n) {
         return "species = [" + each("'x{0}',", 0, n) + "]\n[states]\n" + each("x{0} = 1\n", 0, n) +
                "[equations]\nx0 = '1 - x0'\n" + each("x{0} = 'x{1} - 2*x{0}'\n", 1, n);
       }},
      {"parameters", 1000,
       [](long n) { return decay("-x" + each(" + a{0}*x", 0, n)) + "[parameters]\n" + each("a{0} = -0.001\n", 0, n); }},
      {"definitions", 10000,
       [](long n) {
         return decay(fmt::format("-d{}", n - 1)) + "[definitions]\nd0 = 'x'\n" + each("d{0} = 'sin(d{1})'\n", 1, n);
       }},
      {"modes", 64,
       [](long n) {
         return "states.x = 1\n" + each("modes.m{0}.x = '-{0}*x'\n", 0, n) +
                each("[[transitions]]\nfrom = 'm{1}'\nto = 'm{0}'\nwhen = 't > {0}/70'\n", 1, n);
       }},
      {"transitions", 64,
       [](long n) { return decay() + each("[[transitions]]\nwhen = 't > {0}/70'\nreset.x = 'x/2'\n", 1, n + 1); }},
      {"surfaces", 120,
       [](long n) { return "species = ['x']\n" + decay("0.01 - x" + each(" - if(x > {0}/121, 0.01, 0)", 1, n + 1)); }},
      {"observables", 64, [](long n) { return decay() + each("observables.o{0} = 'x + {0}'\n", 0, n); }},
  };
  check_limits(limits, "model.toml", "simulate model.toml --t-end 1 --no-classify", Scratch());
}

std::string axis(const std::string& name, long count) {
  return fmt::format("[[axis]]\nname = '{}'\nfrom = 1\nto = 2\ncount = {}\n", name, count);
}

TEST_CASE("A sweep at any limit is read, and gives a cell") {
  const Scratch scratch;
  scratch.write("model.toml", decay("-x" + each(" - a{0}*x", 0, 17)) + each("parameters.a{0} = 1\n", 0, 17));
  const std::string model = "model = 'model.toml'\n";
  const std::vector<Limit> limits{
      {"axes", 16, [&](long n) { return model + each("[[axis]]\nname = 'a{0}'\nvalues = [1, 2]\n", 0, n); }},
      {"values on an axis", 10'000'000, [&](long n) { return model + axis("a0", n); }},
      // 10^12 + 1 is 10001 times 99990001, which is too long for an axis, so the last step is a whole row.
      {"cells", 1'000'000, [&](long n) { return model + axis("a0", 1'000'000) + axis("a1", n); }, "cells"},
      {"derived names", 1000, [&](long n) { return model + each("derived.d{0} = 'a0 + {0}'\n", 0, n); }},
      {"levels", 16,
       [&](long n) { return model + axis("a0", 2) + axis("a1", 2) + fmt::format("[refine]\nlevels = {}", n); }},
      {"samples", 1'000'000, [&](long n) { return model + fmt::format("[basins]\nbox.x = [0, 1]\nsamples = {}", n); }},
      {"scan", 1'000'000,
       [&](long n) {
         return model + fmt::format("[threshold]\nname = 'a0'\nfrom = 1\nto = 2\noutcome = 'preserved'\nscan = {}", n);
       }},
  };
  check_limits(limits, "sweep.toml", "simulate sweep.toml", scratch);
}

TEST_CASE("A table at any limit is read") {
  const Scratch scratch;
  scratch.write("model.toml", decay("-a*x") + "parameters.a = 1");
  scratch.write("sweep.toml", "model = 'model.toml'\n[[axis]]\nfile = 'rows.csv'\nnames = ['a']");
  const std::vector<Limit> limits{
      {"bytes", 64 << 20, [](long n) { return padded("a,b\n1,2\n", n); }, "64 MiB"},
      {"columns", 1000, [](long n) { return "a" + each(",c{0}", 1, n) + "\n1" + each(",{0}", 1, n) + "\n"; }},
      {"title rows", 50, [](long n) { return each("Title\n", 0, n) + "a,b\n1,2\n"; }, "rows.csv"},
  };
  check_limits(limits, "rows.csv", "simulate sweep.toml", scratch);
}

}  // namespace
}  // namespace regimap::test
