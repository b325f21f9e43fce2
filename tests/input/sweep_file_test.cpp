#include "engine/model/reader.hpp"
#include "sweeps/grid.hpp"
#include "tests/input/refusal.hpp"
#include "tests/support/program.hpp"

namespace regimap::test {
namespace {

using Numbers = std::vector<double>;

std::string sample(const std::string& name) { return source_dir() / "tests/input/samples" / name; }

/// `text` starts on line 2.
Sweep sweep_of_refuge(const std::string& text) {
  return parse_sweep({"s", "model = 'refuge'\n" + text, "refuge", find_model("refuge").text, {}, {}});
}

CellBatch cell(const Sweep& sweep, std::uint64_t index) {
  CellBatch batch;
  Grid(sweep).fill(index, 1, batch);
  return batch;
}

}  // namespace

// A cell of refuge is a, b, c, k, m, lambda, x, y.
TEST_CASE("every kind of axis reaches its cells, the last axis fastest") {
  const Sweep sweep = load_sweep(sample("sweep.toml"));
  REQUIRE(sweep.cell_count() == 240);
  CHECK(sweep.axes[1].columns[0] == Numbers{0.01, 0.1, 1, 10, 100});
  CHECK(cell(sweep, 0).cells == Numbers{1.5, 0.25, 0.2, 0.5, 0.1875, 0.01, 2.5, 0.5});
  CHECK(cell(sweep, 63).cells == Numbers{2, -0.125, 0.1, 0.75, 1.125, 0.01, 2.5, 0.5});
  CHECK(cell(sweep, 63).derived.at(0) == Approx(-0.3));
  CHECK(cell(sweep, 63).included.at(0) == 1);
  CHECK(cell(sweep, 239).included.at(0) == 0);
  CHECK(sweep.fields == std::vector<std::string>{"outcome", "period", "margin"});
  CHECK(sweep.run.t_max == 500);
  CHECK(sweep.run.tolerance == 1e-8);
}

TEST_CASE("a sweep file that names no model is told so") {
  const Scratch folder;
  for (const char* text : {"[basins]\nsamples = 4\n", "[refine]\nlevels = 1\n", "[output]\nfields = ['outcome']\n"}) {
    folder.write("s.toml", text);
    check_has(folder.shell("regimap check s.toml").err, "needs 'model'");
  }
}

TEST_CASE("cells are the same in a batch as one by one, and from the stored texts") {
  const Sweep sweep = load_sweep(sample("sweep.toml"), {"x=a+1"}), again = parse_sweep(sweep.source);
  CellBatch batch;
  Grid(sweep).fill(7, 200, batch);
  Numbers singly;
  for (std::uint64_t index = 7; index < 207; ++index)
    for (const double value : cell(again, index).cells) singly.push_back(value);
  CHECK(batch.cells == singly);
  CHECK(singly[6] == singly[0] + 1);
}

TEST_CASE("one cell of a sweep is chosen by its axes") {
  const Sweep sweep = load_one_cell(sample("sweep.toml"), {"ratio=0.5", "rates=1", "k=0.25"});
  CHECK(cell(sweep, 0).cells == Numbers{2, -0.125, 0.2, 0.25, 0.25, 0.01, 2.5, 0.5});
}

TEST_CASE("round grids land on their decimals") {
  CHECK(spaced_values(0.1, 0.7, 7, false) == Numbers{0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7});
  CHECK(spaced_values(0.3, -0.3, 5, false) == Numbers{0.3, 0.15, 0, -0.15, -0.3});
  CHECK(spaced_values(-1e308, 1e308, 3, false) == Numbers{-1e308, 0, 1e308});
  CHECK(spaced_values(1e-300, 1e300, 3, true) == Numbers{1e-300, 1, 1e300});
}

TEST_CASE("the tables of analyses are read") {
  const Sweep search = load_sweep(sample("sweep_threshold.toml"));
  CHECK(search.threshold.value_or(Threshold{}).outcome == Outcome::extinction);
  CHECK(search.continuation.value_or(Continuation{}).second.value_or(Range{}).name == "c");
  CHECK(search.run.integrator == Integrator::odeint);
  CHECK(search.model.parameters.back().name == "floor_level");
  CHECK(cell(search, 1).cells.at(6) == 0.2);
  const Basins basins = load_sweep(sample("sweep_basins.toml")).basins.value_or(Basins{});
  CHECK(basins.seed == 9007199254740993);
  CHECK(basins.box.at(0).name == "x");
}

TEST_CASE("a bad sweep is told the line and the cause") {
  const std::string axis = "[[axis]]\nname = 'm'\n";  // lines 2 and 3
  check_refused({{axis, "s:2", "is empty"},
                 {axis + "values = []", "s:4", "is empty"},
                 {axis + "from = 0\nto = 1\ncount = 0", "s:6", "is empty"},
                 {axis + "from = 0\nto = 1\ncount = 2.5", "s:6", "whole number"},
                 {axis + "from = 0\nto = 1\ncount = 1e9", "s:6", "limit of 10000000"},
                 {axis + "from = 0\nto = 1", "s:2", "needs 'count'"},
                 {axis + "form = 0", "s:4", "did you mean 'from'?"},
                 {axis + "from = 0\nto = 1\ncount = 3\nscale = 'log'", "s:2", "above 0"},
                 {axis + "values = [1]\ncount = 3", "s:5", "not both"},
                 {axis + "values = [1]\n" + axis + "values = [2]", "s:6", "two axes"},
                 {axis + "values = [1]\n[parameters]\nm = 1", "s:6", "is on an axis"},
                 {"[[axis]]\nname = 'lamda'\nvalues = [1]", "s:3", "did you mean 'lambda'?"},
                 {"[[axis]]\nname = 'r'\nvalues = [1]\n[parameters]\nq = 'r'", "s:6", "nothing uses"},
                 {"[[axis]]\nname = 'eaten'\nvalues = [1]", "s:3", "is a definition"},
                 {"[[axis]]\nnames = ['a', 'b']\nvalues = [[1, 2],\n[3]]", "s:5", "needs 2 numbers"},
                 {repeated("[[axis]]\nname = 'n@'\nfrom = 0\nto = 1\ncount = 1001\n", 4), "s:17", "limit of 1e+12"},
                 {repeated("[[axis]]\n", 17), "s:18", "limit of 16 axes"},
                 {"[parameters]\nlamda = 1", "s:3", "did you mean 'lambda'?"},
                 {"[parameters]\nx = 1", "s:3", "[initial]"},
                 {"[initial]\nm = 1", "s:3", "[parameters]"},
                 {"[parameters]\nm = 'x'\n[initial]\nx = 'm'", "s:3", "m -> x -> m"},
                 {"[parameters]\nm = 't'", "s:3", "cannot depend on time"},
                 {"t_max = 5", "s:2", "belongs in [run]"},
                 {"[run]\ntmax = 5", "s:3", "did you mean 't_max'?"},
                 {"[run]\nt_max = -5", "s:3", "above 0"},
                 {"[run]\ntolerance = 0", "s:3", "must be from"},
                 {"[run]\nintegrator = 'tailor'", "s:3", "did you mean 'taylor'?"},
                 {"[run]\nstop_early = 'maybe'", "s:3", "true or false"},
                 {"[derived]\nperiod = 'a'", "s:3", "already names"},
                 {"[output]\nfields = ['peroid']", "s:3", "did you mean 'period'?"},
                 {"[refine]\nlevels = 2", "s:2", "needs an axis"},
                 {"[threshold]\nname = 'm'\nfrom = 1\nto = 1", "s:5", "range is empty"},
                 {"[basins]\nbox = { x = [2, 1] }", "s:3", "[least, greatest]"}},
                sweep_of_refuge);
}

}  // namespace regimap::test
