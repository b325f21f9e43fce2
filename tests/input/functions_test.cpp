// Functions with arguments, data tables and parameters that are reset.
#include <fmt/core.h>

#include "engine/formula/tape.hpp"
#include "engine/model/reader.hpp"
#include "engine/text/table.hpp"
#include "sweeps/run/identity.hpp"
#include "sweeps/sweep.hpp"
#include "tests/input/refusal.hpp"
#include "tests/support/program.hpp"

namespace regimap::test {
namespace {

using Numbers = std::vector<double>;

/// Lines 1 to 4.
const std::string kDecay = "[states]\nx = 1\n[equations]\nx = '-x'\n";

std::string sample_path() { return source_dir() / "tests/input/samples/forced.toml"; }
void read(const std::string& text) { parse_model(text, "m"); }

/// The value of `formula` with the model's defaults, at time `t`.
double value_of(const Model& model, Expr formula, double t = 0) {
  Numbers inputs = default_cell(model);
  inputs.push_back(t);
  double result = 0;
  Tape({&formula, 1})(inputs.data(), &result);
  return result;
}

double first_rate(const std::string& text) {
  const Model model = parse_model(text, "m");
  return value_of(model, model.modes[0].rates[0]);
}

}  // namespace

TEST_CASE("functions and tables are written out where they are called") {
  const Model model = load_model(sample_path());
  const double others = 2 - 0.5 / 1.5;
  for (const auto& [t, rain] : {std::pair{0.0, 1.5}, {2, 2.375}, {3.5, 1}, {9, 4.25}, {-1, 0.5}})
    CHECK(value_of(model, model.modes[0].rates[0], t) == Approx(rain + others));
  CHECK(model.states[1].angle);
  CHECK(model.labels.at("x") == "Volume (m³)");
  CHECK(value_of(model, model.observables.at(0).value) == 0);
}

TEST_CASE("arguments hide other names, and only in their own function") {
  CHECK(first_rate("[states]\nx = 2\n[equations]\nx = 'f(3, 5) + pick(x > 1)'\n[definitions]\n"
                   "'f(x, t)' = '100*x + 10*g(t)'\n'g(f)' = 'f + x'\n'pick(c)' = 'if(c, 1, 2)'") == 371);
}

TEST_CASE("a name of the model's own keeps its meaning beside the language's words") {
  CHECK(first_rate("[parameters]\nround = 2\ndata = 3\nerf = 4\ntime = 5\nPi = 6\nnp = 1\nangles = 1\nTRUE = 0\n"
                   "[states]\nx = 1\n[equations]\nx = 'round*data*erf*time*Pi*np*angles + TRUE'") == 720);
  CHECK(first_rate("[states]\nx = 1\n[equations]\nx = 'round(x)'\n[definitions]\n'round(u)' = '7*u'") == 7);
}

TEST_CASE("a backslash of LaTeX is no escape, and an escape is no LaTeX") {
  const std::string head = "[parameters]\nnu = 2\nu = 3\ntau_1 = 5\nrho = 7\nbeta = 11\n[states]\nx = 1\n[equations]\n";
  CHECK(first_rate(head + R"(x = "-\nu*x")") == -2);
  CHECK(first_rate(head + R"(x = "\frac{\beta*\rho}{\tau_{1}}")") == 15.4);
  CHECK(first_rate(head + R"(x = """\nu + \\nu""")") == 4);
  CHECK(first_rate(head + R"(x = “\nu”)") == 2);
  CHECK(first_rate(head + R"(x = "1 +\n u +\tx + \u03BD")") == 7);
}

TEST_CASE("a parameter that is reset stays a parameter") {
  const Sweep sweep = load_one_cell(sample_path(), {"dose=7"});
  CHECK(input_names(sweep.model) == std::vector<std::string>{"nu", "dose", "x", "theta", "dose", "t"});
  CHECK(evaluate(sweep.variables) == Numbers{0.5, 7, 1, 0, 7, 0});
  CHECK(sweep.model.transitions[0].resets[0].state == 2);
  CHECK(inputs_of(sweep.model.observables[0].value) == std::vector<std::size_t>{2, 4});
  CHECK(inputs_of(sweep.model.modes[0].rates[0]) == std::vector<std::size_t>{0, 2, 4, 5});
}

TEST_CASE("a sweep's source holds its model's data, and notices a change in them") {
  SweepSource source = load_sweep(sample_path()).source;
  source.file = source.model_file = "elsewhere/forced.toml";
  CHECK(parse_sweep(source).model.tables.at(0)->y == Numbers{1.5, 4.25, 0.5});
  SweepSource changed = source;
  changed.tables.at("rain.csv") += "3.5,1\n";
  check_has(describe_changes(source, changed), "table rain.csv, line 5");
}

TEST_CASE("two columns are read under any header or none") {
  for (const char* text : {"0,1.5\n2,3\n", "Time (d),Rain (mm)\n0,1.5\n2,3", "Rain at Kew\n\n0, 1.5\n2, 3\n",
                           "Station;12\nTag;Regen\n0;1,5\n2;3\n", "0 1,5\n2 3\n", ",day,rain\n0,0,1.5\n1,2,3\n",
                           "day\train\nd\tmm\n0\t1.5\n2\t3\n", "\"day\",\"rain\n(mm)\"\n0,1.5\n2,3\n"}) {
    INFO(text);
    CHECK(parse_points(text, "p").columns == std::vector<Numbers>{{0, 2}, {1.5, 3}});
  }
}

TEST_CASE("a bad data file is told the line and the cause") {
  check_refused({{"", "m:6: r.csv", "empty"},
                 {"day,rain\n", "m:6: r.csv", "empty"},
                 {"day,rain\n0,1\n2,1\n1,1\n", "r.csv:4", "not sorted"},
                 {"day,rain\n0,1\n\n0,2\n", "r.csv:4", "repeats day = 0"},
                 {"day,rain\n0,1\n1,\n2,1\n", "m:6: r.csv:3", "empty cell"},
                 {"day,rain\n0,NA\n1,1\n", "m:6: r.csv:2", "'NA'"},
                 {"0,NA\n1,1\n", "m:6: r.csv:1", "'NA'"},
                 {"day,rain\n2020-01-01,1\n", "m:6: r.csv:2", "give a date as a number"},
                 {"day,rain,wind\n0,1,2\n", "m:6: r.csv:1", "choose two"}},
                [](const std::string& text) {
                  parse_model(kDecay + "[data.rain]\nfile = 'r.csv'", "m", [&](const Entry&) { return text; });
                });
}

TEST_CASE("bad functions and tables are told the line and the cause") {
  const std::string defined = kDecay + "[definitions]\n", data = kDecay + "[data.d]\n";
  std::string doubling = defined + "'f0(u)' = 'sin(u)'\n";
  for (int level = 1; level < 40; ++level) doubling += fmt::format("'f{0}(u)' = 'f{1}(f{1}(u))'\n", level, level - 1);
  check_refused({{defined + "'f(u)' = 'f(u - 1)'", "m:6", "calls itself"},
                 {defined + "'f(u)' = 'g(u)'\n'g(u)' = 'f(u)'", "m:6", "f -> g -> f"},
                 {defined + "'f(u, v)' = 'u*v'\ng = 'f(x)'", "m:7", "f takes 2 arguments, not 1"},
                 {defined + "'f(u)' = 'u'\ng = 'f'", "m:7", "needs its arguments"},
                 {defined + "'f(u, u)' = 'u'", "m:6", "two arguments called 'u'"},
                 {defined + "'f()' = '1'", "m:6", "no arguments"},
                 {defined + "'f(u' = 'u'", "m:6", "')' must end it"},
                 {defined + "'x(u)' = 'u'", "m:6", "declared twice"},
                 {doubling, "m:24", "limit of 100000 operations"},
                 {data + "x = []\ny = []", "m:6", "empty"},
                 {data + "x = [0, 1]\ny = [1]", "m:7", "x has 2 values, but y has 1"},
                 {data + "x = [1,\n0]\ny = [1, 2]", "m:7", "not sorted"},
                 {data + "x = [0, 1]\ny = [1, nan]", "m:7", "finite"},
                 {data + "x = [0, 3]\ny = [1, 2]\nperiod = 2", "m:8", "longer than its period"},
                 {data + "x = [0]\ny = [1]\ninterpolation = 'cubic'", "m:8", "linear, step"},
                 {data + "x = [0]\ny = [1]\n[definitions]\ng = 'd(t, x)'", "m:9", "d takes 1 argument, not 2"},
                 {data + "file = 'absent.csv'", "m:6", "cannot read"},
                 {data, "m:5", "needs 'file'"},
                 {kDecay + "[observables]\nx = 'x'", "m:6", "is a state"},
                 {"angles = 'x'\nspecies = 'x'\n" + kDecay, "m:1", "both"},
                 {defined + "g = 1\n[[transitions]]\nwhen = 't > 1'\nreset = { g = 2 }", "m:9", "is a definition"}},
                read);
}

}  // namespace regimap::test
