#include "engine/formula/printer.hpp"
#include "engine/model/reader.hpp"
#include "tests/input/refusal.hpp"
#include "tests/support/program.hpp"

namespace regimap::test {
namespace {

using Numbers = std::vector<double>;
using Names = std::vector<std::string>;

/// Lines 1 to 4.
const std::string kDecay = "[states]\nx = 1\n[equations]\nx = '-x'\n";

Model sample() { return load_model(source_dir() / "tests/input/samples/model.toml"); }
void read(const std::string& text) { parse_model(text, "m"); }

}  // namespace

TEST_CASE("a model keeps the order and the parts of its file") {
  const Model model = sample();
  const Names names = input_names(model);
  CHECK(names == Names{"r", "K", "lambda", "omega", "shift", "quota", "x", "y", "t"});
  CHECK(default_cell(model) == Numbers{1.25, 1500, 0.375, 2, -0.5, 0.3125, 3.5, 1.3125});
  CHECK(to_text(model.preserve.value_or(Expr{}), names) == "0.125 <= x");
  CHECK(to_text(model.forcing_period.value_or(Expr{}), names) == "6.283185307179586/omega");
  REQUIRE(model.modes.size() == 2);
  CHECK(model.modes[model.start_mode].name == "open");
  CHECK(model.modes[0].rates[0] != model.modes[1].rates[0]);
  CHECK(model.modes[0].rates[1] == model.modes[1].rates[1]);
  REQUIRE(model.transitions.size() == 2);
  CHECK(model.transitions[1].from == 0);
  CHECK(model.transitions[1].to == 1);
  CHECK(to_text(model.transitions[1].resets.at(0).value, names) == "0.9*y");
}

TEST_CASE("defaults follow the values that are set") {
  CHECK(default_cell(sample(), {"r=2", "λ = 1/2", "x=K/100"}) == Numbers{2, 1500, 0.5, 2, -0.5, 0.5, 15, 7.5});
}

TEST_CASE("a model is read as people type it") {
  const Model model = parse_model(R"(Title = “Pasted”
SPECIES = "x₁"
[Parameters]
μ = −2.5
a = .5
b = "1e3"
c = 007
d = 100000000000000000000
[states]
x₁ = 5.
[definitions]
later = "2*sooner"
sooner = "mu*x1"
[EQUATIONS]
x1 = ‘later’
)",
                                  "m");
  CHECK(model.title == "Pasted");
  CHECK(input_names(model) == Names{"mu", "a", "b", "c", "d", "x1", "t"});
  CHECK(default_cell(model) == Numbers{-2.5, 0.5, 1000, 7, 1e20, 5});
  CHECK(model.states[0].species);
}

TEST_CASE("a bad model is told the line and the cause") {
  check_refused({{"", "m", "needs [states]"},
                 {"[states\nx = 1", "m:1", "syntax error"},
                 {"[states]\nx = 1\n[equations]\nx = -x", "m:4", "double quotes"},
                 {kDecay + "dx/dt = '-x'", "m:5", "two equations"},
                 {"[states]\nx = 1\n[equations]\ndx = '-x'", "m:4", "did you mean 'x'?"},
                 {"[states]\nx = 0,5", "m:2", "decimal point"},
                 {"[states]\nx = nan", "m:2", "finite"},
                 {"[states]\nx = [1]", "m:2", "must be a number"},
                 {"[states]\nt = 1", "m:2", "reserved"},
                 {"[states]\nx = 1\ny = 1\n[equations]\nx = 1", "m:3", "'y' has no equation"},
                 {"[states]\nmu = 1\nμ = 2", "m:3", "twice"},
                 {kDecay + "[paramters]", "m:5", "did you mean 'parameters'?"},
                 {kDecay + "[parameters]\nx = 1", "m:2", "declared twice"},
                 {kDecay + "[parameters]\na = 'x'", "m:6", "cannot depend on the state 'x'"},
                 {kDecay + "[parameters]\na = 'b'\nb = 'a'", "m:6", "a -> b -> a"},
                 {kDecay + "[definitions]\nf = 'g'\ng = '2*f'", "m:6", "f -> g -> f"},
                 {kDecay + "preserve = 'x > 0'", "m:5", "top of the file"},
                 {kDecay + "[modes.on]\nstart = 'on'", "m:6", "top of the file"},
                 {"species = ['X']\n" + kDecay, "m:1", "case-sensitive"},
                 {"require = ['x']\n" + kDecay, "m:1", "must be a condition"},
                 {"forcing_period = 0\n" + kDecay, "m:1", "above 0"},
                 {"start = 'of'\n" + kDecay + "[modes.off]", "m:1", "did you mean 'off'?"},
                 {kDecay + "[[transitions]]\nname = 'a'", "m:5", "needs 'when'"},
                 {kDecay + "[[transitions]]\nwhen = 'x < 0'\nreset = { z = 1 }", "m:7", "unknown state 'z'"},
                 {"model = 'refuge'", "m:1", "sweep file"}},
                read);
}

TEST_CASE("a model over a limit is told which") {
  check_refused({{"[states]\n" + repeated("x@ = 1\n", 257), "m:258", "limit of 256"},
                 {kDecay + "[parameters]\n" + repeated("a@ = 1\n", 1001), "m:1006", "limit of 1000"},
                 {kDecay + "[definitions]\n" + repeated("a@ = 1\n", 10001), "m:10006", "limit of 10000"},
                 {kDecay + repeated("[modes.m@]\n", 65), "m:69", "limit of 64"},
                 {kDecay + repeated("[[transitions]]\n", 65), "m:69", "limit of 64"},
                 {"[states]\n" + repeated("x", 101) + " = 1", "m:2", "up to 100"},
                 {"a = " + repeated("[", 100000), "m:1", "syntax error"},
                 {repeated("a.", 100000) + "a = 1", "m:1", "too many dots"}},
                read);
}

TEST_CASE("a chain of definitions as long as the limit is read") {
  std::string text = "[states]\nx = 1\n[equations]\nx = 'd0'\n[definitions]\nd9999 = 'x'\n";
  for (int link = 0; link < 9999; ++link)
    text += "d" + std::to_string(link) + " = 'sin(d" + std::to_string(link + 1) + ")'\n";
  CHECK(reachable(parse_model(text, "m").modes[0].rates).size() == 10000);
}

}  // namespace regimap::test
