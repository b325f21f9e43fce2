// Imported models against closed forms, and what the importers refuse. scripts/imports has the long comparisons.
#include "engine/model/import/import.hpp"

#include <fmt/core.h>
#include <spdlog/spdlog.h>

#include <cmath>

#include "analysis/solver.hpp"
#include "engine/model/reader.hpp"
#include "tests/input/refusal.hpp"
#include "tests/support/program.hpp"

namespace regimap::test {
namespace {

using Values = std::map<std::string, double>;

Model imported(const std::string& text, const std::string& file) {
  spdlog::set_level(spdlog::level::err);
  return parse_model(import_model(text, file), file);
}

void check_end(const Model& model, double t_end, const Values& wanted, const std::vector<std::string>& settings = {}) {
  RunOptions options;
  options.classify = options.stop_early = false;
  const Simulation orbit = Solver(model, options).simulate(default_cell(model, settings), t_end);
  Values found;
  for (std::size_t at = 0; at < model.states.size(); ++at) found[model.states[at].name] = orbit.states[at].final;
  for (const auto& [name, value] : wanted) {
    INFO(name << " in\n" << model.text);
    CHECK(found.at(name) == Approx(value).epsilon(1e-7).margin(1e-9));
  }
}

std::string applied(const std::string& op, const std::string& operands) {
  return "<apply><" + op + "/>" + operands + "</apply>";
}
std::string ci(const std::string& name) { return "<ci>" + name + "</ci>"; }
std::string cn(double value) { return fmt::format("<cn>{}</cn>", value); }
std::string math(const std::string& inside) {
  return "<math xmlns='http://www.w3.org/1998/Math/MathML'>" + inside + "</math>";
}
std::string symbol(const std::string& name) {
  return "<csymbol definitionURL='http://www.sbml.org/sbml/symbols/" + name + "'>s</csymbol>";
}
std::string list(const std::string& kind, const std::string& items) {
  return "<listOf" + kind + ">" + items + "</listOf" + kind + ">";
}
std::string parameter(const std::string& id, double value) {
  return fmt::format("<parameter id='{}' value='{}' constant='false'/>", id, value);
}
std::string setting(const std::string& element, const std::string& target, const std::string& value) {
  const char* key = element == "initialAssignment" ? "symbol" : "variable";
  return fmt::format("<{0} {1}='{2}'>{3}</{0}>", element, key, target, math(value));
}

/// The model's parts are on line 2.
std::string sbml(const std::string& parts) {
  return "<sbml xmlns='http://www.sbml.org/sbml/level3/version1/core' level='3' version='1'><model id='m'>\n" + parts +
         "</model></sbml>";
}

struct SbmlEvent {
  std::string trigger, target, value, more = {};
  bool at_start = false, persistent = true, old_values = true;

  std::string text() const {
    return fmt::format(
        "<event useValuesFromTriggerTime='{}'><trigger initialValue='{}' persistent='{}'>{}</trigger>{}{}</event>",
        old_values, !at_start, persistent, math(trigger), more,
        list("EventAssignments", setting("eventAssignment", target, value)));
  }
};

/// The parameters a = 1 and b = 2, and two events.
std::string with_events(const SbmlEvent& first, const SbmlEvent& second) {
  return sbml(list("Parameters", parameter("a", 1) + parameter("b", 2)) + list("Events", first.text() + second.text()));
}

std::string priority(double value) { return "<priority>" + math(cn(value)) + "</priority>"; }

/// Two of A become one B, at the rate k A times the volume, which is 2 at the start. A starts as an amount of 6.
std::string reacting(const std::string& more) {
  const std::string flags = " compartment='cell' boundaryCondition='false' constant='false' hasOnlySubstanceUnits=";
  return sbml(list("Compartments", "<compartment id='cell' size='2' constant='false'/>") +
              list("Species", "<species id='A' initialAmount='6'" + flags + "'false'/>" +
                                  "<species id='B' initialConcentration='1'" + flags + "'true'/>") +
              more +
              list("Reactions",
                   "<reaction id='r' reversible='false' fast='false'>" +
                       list("Reactants", "<speciesReference species='A' stoichiometry='2' constant='true'/>") +
                       list("Products", "<speciesReference species='B' stoichiometry='1' constant='true'/>") +
                       "<kineticLaw>" + math(applied("times", ci("k") + ci("A") + ci("cell"))) +
                       list("LocalParameters", "<localParameter id='k' value='0.5'/>") + "</kineticLaw></reaction>"));
}

}  // namespace

TEST_CASE("XPPAUT's operators bind as they do there") {
  // The values are those that XPPAUT 6.11 prints.
  check_end(imported("par A=2\na1'=2^3^2\na2'=-a^2\na3'=2*3<4\na4'=1+1>3\na5'=-1<2\na6'=not(0)*5\n"
                     "a7'=heav(0)+mod(-1,3)+10*flr(-1.5)\n",
                     "m.ode"),
            1, {{"a1", 64}, {"a2", -4}, {"a3", 2}, {"a4", 1}, {"a5", -1}, {"a6", 5}, {"a7", -17}});
}

TEST_CASE("an XPPAUT file keeps its names, arrays and flags") {
  const Model model = load_model(source_dir() / "tests/input/samples/neuron.ode");
  CHECK(input_names(model) ==
        std::vector<std::string>{"I", "g", "reset", "cells", "twice", "v0", "v1", "v2", "n", "t"});
  CHECK(model.labels.at("P_E") == "P.E.");
  // v0 takes log 3 to reach 1.
  check_end(model, 3,
            {{"n", 2}, {"v0", 1.5 * (1 - 9 * std::exp(-3))}, {"v2", 0.5 * std::exp(-3) + 2 * (1 - std::exp(-2))}});
}

TEST_CASE("XPPAUT's flags fire on crossing, and assign in order") {
  const Model model = imported("x'=1\ny'=0\nz'=0\ninit y=1 z=2\npar p=3\nglobal 1 x-1 {p=9;y=z+p;z=y}", "m.ode");
  check_end(model, 2, {{"y", 5}, {"z", 5}, {"p", 9}});
  check_end(model, 2, {{"y", 1}, {"p", 3}}, {"x=1"});
}

TEST_CASE("XPPAUT's options, blocks and tables keep their meaning") {
  check_end(imported("x'=t\n@ t0=2\n%[1..2]\ny[j]'=w([j*2]-.5)\n%\ntable w % 3 0 2 t^2", "m.ode"), 1,
            {{"x", 2.5}, {"y1", 2.5}, {"y2", 8.5}});
  CHECK(imported("x'=2+sin(x)\n@ fold=x", "m.ode").states[0].angle);
  check_end(imported("x'=1\ny'=x\n@ fold=x,tor_per=1", "m.ode"), 2.5, {{"x", 0.5}, {"y", 1.125}});
}

TEST_CASE("what is no ordinary equation in an XPPAUT file is refused by name") {
  const std::string x = "x'=-x\n";
  check_refused({{x + "y'=delay(x,1)", "m.ode:2", "delay"},
                 {x + "wiener w", "m.ode:2", "wiener"},
                 {x + "y'=ran(1)", "m.ode:2", "noise"},
                 {x + "@ meth=disc", "m.ode:2", "maps"},
                 {x + "y(t+1)=y", "m.ode:2", "maps"},
                 {x + "0=x+y", "m.ode:2", "algebraic"},
                 {x + "u(t)=int{t#x}", "m.ode:2", "Volterra"},
                 {x + "markov z 2", "m.ode:2", "markov"},
                 {x + "export {x} {y}", "m.ode:2", "export"},
                 {x + "table w w.tab", "m.ode:2", "another file"},
                 {x + "#include more.ode", "m.ode:2", "#include"},
                 {x + "options more.opt", "m.ode:2", "another file"},
                 {x + "global 0 x-1 {x=0}", "m.ode:2", "exactly zero"},
                 {x + "par a=1/2", "m.ode:2", "plain number"},
                 {x + "par X=1", "m.ode:2", "ignore case"},
                 {x + "y'=k*x", "m.ode:2", "unknown name 'k'"},
                 {x + "f(u)=f(u)", "m.ode:2", "calls itself"},
                 {x + "f(u)=x\nglobal 1 x {x=1;x=f(0)}", "m.ode:3", "make that state an argument"},
                 {x + "y[1..300]'=0", "m.ode:2", "limit of 256"},
                 {x + "y[1..2000000000]'=0", "m.ode:2", "limit"},
                 {x + "y'=" + repeated("(", 5000), "m.ode:2", "limit of 200"},
                 {x + "global 1 x {" + repeated("x=x*x;", 40) + "}", "m.ode", "limit of 1 MiB"},
                 {"par a=1", "m.ode", "no differential equation"}},
                [](const std::string& text) { imported(text, "m.ode"); });
}

TEST_CASE("SBML's reactions act on amounts, and its formulas read concentrations") {
  if (!reads_sbml()) return;
  const double left = 6 * std::exp(-1);
  const Model fixed = imported(reacting(""), "m.xml");
  check_end(fixed, 1, {{"A", left / 2}, {"B", 2 + (6 - left) / 2}});
  check_end(fixed, 1, {{"A", 2 * std::exp(-2)}}, {"k=1", "cell=3"});
  CHECK(fixed.states[0].species);
  // It halves, and is topped up, at t = 4 log 2.
  check_end(load_model(source_dir() / "tests/input/samples/dosing.xml"), 4, {{"drug", 4 * std::exp(-1)}});
  check_end(imported(reacting(list("Rules", setting("rateRule", "cell", cn(1)))), "m.xml"), 1,
            {{"A_amount", left}, {"cell", 3}});
}

TEST_CASE("SBML's initial assignments see the start of what moves") {
  if (!reads_sbml()) return;
  const std::string twice = "<functionDefinition id='twice'>" +
                            math("<lambda><bvar><ci>t</ci></bvar>" + applied("times", cn(2) + ci("t")) + "</lambda>") +
                            "</functionDefinition>";
  const std::string text = sbml(
      list("FunctionDefinitions", twice) +
      list("Parameters", parameter("t", 3) + parameter("p", 0) + parameter("q", 0)) +
      list("InitialAssignments", setting("initialAssignment", "p", "<apply>" + ci("twice") + ci("q") + "</apply>")) +
      list("Rules", setting("assignmentRule", "q", applied("plus", ci("t") + symbol("time"))) +
                        setting("rateRule", "t", ci("p"))));
  check_end(imported(text, "m.sbml"), 2, {{"t_", 15}});
}

TEST_CASE("SBML's events keep their rules when they fall together") {
  if (!reads_sbml()) return;
  const std::string soon = applied("gt", symbol("time") + cn(1)), always = applied("geq", symbol("time") + cn(0));
  const std::string unless_set = applied("and", soon + applied("lt", ci("a") + cn(1.5)));
  const auto check = [](const SbmlEvent& first, const SbmlEvent& second, double a, double b) {
    check_end(imported(with_events(first, second), "m.xml"), 2, {{"a", a}, {"b", b}});
  };
  check({soon, "a", ci("b")}, {soon, "b", ci("a")}, 2, 1);
  check({soon, "a", ci("b")}, {.trigger = soon, .target = "b", .value = ci("a"), .old_values = false}, 2, 2);
  check({soon, "a", ci("b"), priority(1), false, true, false}, {soon, "b", cn(7), priority(2)}, 7, 7);
  check({soon, "a", cn(5)}, {.trigger = unless_set, .target = "b", .value = cn(7), .persistent = false}, 5, 2);
  check({always, "a", cn(5)}, {.trigger = always, .target = "b", .value = cn(7), .at_start = true}, 1, 7);
}

TEST_CASE("an SBML trigger that holds only at the start fires there") {
  if (!reads_sbml()) return;
  const SbmlEvent event{.trigger = applied("geq", ci("x") + cn(1)), .target = "a", .value = cn(7), .at_start = true};
  const std::string text = sbml(list("Parameters", parameter("x", 1) + parameter("a", 0)) +
                                list("Rules", setting("rateRule", "x", cn(-1))) + list("Events", event.text()));
  check_end(imported(text, "m.xml"), 2, {{"x", -1}, {"a", 7}});
}

TEST_CASE("what a model file cannot say of SBML is refused by name") {
  if (!reads_sbml()) return;
  const std::string a = list("Parameters", parameter("a", 1)), soon = applied("gt", symbol("time") + cn(1));
  std::string fast = reacting("");
  fast.replace(fast.find("fast='false'"), 12, "fast='true'");
  check_refused(
      {{sbml(a + list("Rules", "<algebraicRule>" + math(ci("a")) + "</algebraicRule>")), "m.xml:2", "algebraic"},
       {sbml(a + list("Rules", setting("rateRule", "a", "<apply>" + symbol("delay") + ci("a") + cn(1) + "</apply>"))),
        "m.xml:2", "delay"},
       {with_events({soon, "a", cn(1), "<delay>" + math(cn(1)) + "</delay>"}, {soon, "b", cn(1)}), "m.xml:2", "delay"},
       {with_events({soon, "a", cn(1), priority(1)}, {soon, "a", cn(2), priority(1)}), "m.xml:2", "random order"},
       {fast, "m.xml:2", "fast"},
       {sbml(a + list("Rules", setting("rateRule", "a", ci("k")))), "m.xml:2", "unknown name 'k'"},
       {sbml(a + list("Rules", setting("assignmentRule", "a", ci("a")))), "m.xml:2", "circular"},
       {"<!DOCTYPE sbml [<!ENTITY e SYSTEM 'other.txt'>]>" + sbml("&e;"), "m.xml:1", "DOCTYPE"},
       {sbml(repeated("<a>", 1000)), "m.xml:2", "limit of 250"},
       {sbml("<listOfParameters>"), "m.xml:2", "not valid SBML"},
       {"<html/>", "m.xml", "not SBML"}},
      [](const std::string& text) { imported(text, "m.xml"); });
}

TEST_CASE("the import command writes a model file, and spares one that was edited") {
  const Scratch folder;
  folder.write("decay.ode", "par k=2\nx'=-k*x\ninit x=1\n");
  REQUIRE(folder.shell("regimap import decay.ode -o decay.toml").status == 0);
  check_has(read_file(folder.path() / "decay.toml"),
            "[parameters]\nk = 2\n\n[states]\nx = 1\n\n[equations]\nx = \"-k*x\"\n");
  CHECK(folder.shell("regimap simulate decay.ode --json").out ==
        folder.shell("regimap simulate decay.toml --json").out);
  const Finished again = folder.shell("echo '# mine' >> decay.toml; regimap import decay.ode -o decay.toml");
  CHECK(again.status == 2);
  check_has(again.err, "--overwrite");
}

}  // namespace regimap::test
