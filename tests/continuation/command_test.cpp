// The examples against closed forms and simulation, the portrait, the result file, and the command as users meet it.
#include "engine/model/reader.hpp"
#include "sweeps/diagram_file.hpp"
#include "sweeps/grid.hpp"
#include "tests/continuation/diagrams.hpp"

namespace regimap::test {
namespace {

std::string example(const std::string& name) { return source_dir() / "examples" / (name + ".toml"); }

Diagram follow_example(const std::string& name) {
  return continue_sweep(load_one_cell(example(name)), connected()).diagram;
}

/// One cell of an example's map.
Simulation simulate(const std::string& name, const std::vector<std::string>& settings) {
  Sweep sweep = load_one_cell(example(name), settings);
  sweep.run.integrator = Integrator::odeint;
  CellBatch batch;
  Grid(sweep).fill(0, 1, batch);
  return Solver(sweep.model, sweep.run).simulate(batch.cells);
}

bool contains(const std::string& text, const std::string& part) { return text.find(part) != std::string::npos; }

TEST_CASE("The curves of refuge are the borders of its map") {
  const Diagram diagram = follow_example("refuge_continuation");
  require_points(diagram, {{"boundary_equilibrium", 1 / 1.2}, {"branch", 5}});
  REQUIRE(diagram.curves.size() == 2);
  check_curve(diagram.curves[0], [](double ratio, double lambda) { return lambda - ratio / (1 - 0.2 * ratio); });
  check_curve(diagram.curves[1], [](double ratio, double) { return ratio - 5; });
  for (const BifurcationCurve& curve : diagram.curves) {
    for (std::size_t i = 0; i < curve.solutions.size(); i += 8) {
      const std::array<double, 2> at = curve.solutions[i].parameters;
      const auto outcome = [&](double factor) {
        return simulate("refuge", {fmt::format("ratio={}", factor * at[0]), fmt::format("lambda={}", at[1])})
            .verdict.outcome;
      };
      CAPTURE(at[0], at[1]);
      const bool boundary = curve.type == PointType::boundary_equilibrium;
      CHECK(outcome(0.99) == (boundary ? Outcome::pseudo_equilibrium : Outcome::preserved));
      CHECK(outcome(1.01) == (boundary ? Outcome::preserved : Outcome::extinction));
    }
  }
}

TEST_CASE("The Hopf point of trap leads to its cycle, which the second prey can invade") {
  const Diagram diagram = follow_example("trap_continuation");
  require_points(diagram, {{"hopf", 0.5}});
  CHECK(diagram.points[0].detail == "supercritical");
  CHECK(diagram.points[0].frequency == near(std::sqrt(0.75)));
  const Solution& cycle = diagram.branches.at(1).solutions.back();
  CHECK(cycle.parameters[0] == 0.3);
  CHECK(cycle.period == near(12.723510935));
  CHECK(cycle.min[0] == near(0.025452499));

  // The mean of y'/y on that cycle is -4.357 at k2 = 1.8.
  for (const double from : {1.8, 2.3, 3.0, 5.0}) {
    const Diagram invaded = follow("trap", {{"k2", from, 6.5}});
    CHECK(invaded.points.at(0).subject == "y");
    CHECK(invaded.points[0].solution.parameters[0] == near(1.8 + 4.357, 1e-3));
    CHECK(invaded.branches.at(1).end == "shrinks to a Hopf point");
  }
}

TEST_CASE("The sliding cycle of trap_switching agrees with simulation to its end") {
  const Diagram diagram = follow_example("trap_switching_continuation");
  const Branch& cycles = diagram.branches.at(0);
  CHECK(cycles.solutions.front().period == near(13.716591655));
  CHECK(cycles.end == "shrinks to a Hopf point");
  const double end = cycles.solutions.back().parameters[0];
  const auto at = [](double y_star) {
    return simulate("trap_switching_orbit_diagram", {fmt::format("y_star={}", y_star)});
  };
  for (std::size_t i = 0; cycles.solutions[i].parameters[0] < end - 0.02; i += 3) {
    const Solution& cycle = cycles.solutions[i];
    const Simulation orbit = at(cycle.parameters[0]);
    CAPTURE(cycle.parameters[0]);
    CHECK(orbit.verdict.period == near(cycle.period, 1e-5));
    CHECK(orbit.states[0].min == near(cycle.min[0], 1e-6));
    CHECK(orbit.states[0].max == near(cycle.max[0], 1e-6));
  }
  CHECK(at(end - 0.003).verdict.attractor == Attractor::limit_cycle);
  CHECK(at(end + 0.003).verdict.attractor == Attractor::pseudo_equilibrium);
}

TEST_CASE("Rounding error in the multipliers is not taken for bifurcations") {
  // The cycle grows without bound as u2 nears 0.1, and its prey dips below 1e-18.
  const Diagram diagram = follow("five_mode", {{"u2", 0, 1}}, {"x2=0.3"}, connected());
  for (const Bifurcation& point : diagram.points) CHECK(point.type == PointType::border_collision);
  CHECK(diagram.branches.at(0).end == "its multipliers are lost in rounding error");
}

TEST_CASE("The portrait of refuge") {
  const Model model = load_model("refuge");
  const std::vector<double> low{0, 0}, high{10, 5};
  const Portrait portrait = find_portrait(model, default_cell(model, {"lambda=2"}), low, high);
  const auto at = [&](double x, double y) {
    const auto found = std::find_if(portrait.rest_points.begin(), portrait.rest_points.end(), [&](const auto& point) {
      return std::hypot(point.state[0] - x, point.state[1] - y) < 1e-9;
    });
    REQUIRE(found != portrait.rest_points.end());
    return fmt::format("{} {} {}", found->real ? "real" : "virtual", found->stable ? "stable" : "unstable",
                       found->type);
  };
  CHECK(at(2.5, 1.25) == "real stable node");
  CHECK(at(1, 0.8) == "virtual stable focus");
  CHECK(at(5, 0) == "real unstable saddle");

  // Sliding lasts from (a + m)/(c lambda + b (1 + k lambda)) to (a + m)/(c lambda).
  REQUIRE(portrait.sliding_segments.size() == 1);
  const SlidingSegment& segment = portrait.sliding_segments[0];
  CHECK(segment.attracting);
  CHECK(std::min(segment.points.front()[1], segment.points.back()[1]) == near(1.5 / 2.4));
  CHECK(std::max(segment.points.front()[1], segment.points.back()[1]) == near(1.5 / 0.4));
  CHECK(portrait.tangencies.size() == 2);
}

TEST_CASE("A diagram comes back from its file, which xarray opens") {
  const Scratch scratch;
  scratch.write("sweep.toml", sweep_text("bautin", {{"p", -1, 1}, {"q", -1, 1.5}}));
  const Finished table = scratch.shell("regimap continue sweep.toml -o out.h5");
  REQUIRE(table.status == 0);
  CHECK(contains(table.out, "from 0 unstable to -0.25, stable to 1"));
  const Diagram read = read_diagram(scratch.path() / "out.h5");
  require_points(read, {{"hopf", 0}, {"cycle_fold", -0.25}});
  CHECK(read.points[0].detail == "subcritical");
  CHECK(read.branches.at(1).end == "reaches p = 1");
  CHECK(read.branches[1].solutions.back().max[0] == near(std::sqrt(0.5 + std::sqrt(1.25))));
  check_curve(read.curves.at(1), [](double p, double q) { return p + q * q / 4; });

  scratch.write("read.py", R"(
import json, sys, xarray
points, file = json.load(sys.stdin)["points"], xarray.open_dataset("out.h5")
names = file.point_type.flag_meanings.split()
assert [point["type"] for point in points] == [names[code] for code in file.point_type.values] != []
assert [point["parameters"]["p"] for point in points] == list(file.point_parameter_p.values)
assert [point["state"]["x"] for point in points] == list(file.point_state_x.values)
assert file.max_x.dims == ("solution",)
)");
  const Finished python =
      scratch.shell("regimap continue sweep.toml -o out.h5 --json | " + kPythonWithXarray + " read.py");
  INFO(python.err);
  CHECK(python.status == 0);
}

TEST_CASE("A time limit or an interrupt keeps what was found") {
  const Scratch scratch;
  scratch.write("sweep.toml", sweep_text("canard", {{"I", 0, 2}}));
  // Steps this short would take minutes. `timeout` sends its interrupt twice, which must count as one.
  const std::string command = "regimap continue sweep.toml -o out.h5 --step 0.0001 --max-steps 1000000";
  const Finished stopped =
      scratch.shell(GENERATE_REF(command + " --time-limit 3", "timeout --preserve-status -s INT 3 " + command));
  CHECK(stopped.status == 75);
  CHECK(contains(stopped.err, "stopped by"));
  CHECK_FALSE(read_diagram(scratch.path() / "out.h5").complete);

  std::atomic<bool> stop = false;
  ContinuationOptions options;
  options.stop = &stop;
  options.on_progress = [&](const std::string& activity) { stop = contains(activity, "(cycle), step 5"); };
  const Diagram part = follow("bautin", {{"p", -1, 1}}, {}, options);
  require_points(part, {{"hopf", 0}});
  CHECK(part.branches.at(1).end == "was interrupted");
}

TEST_CASE("Starts from a given state, a cycle and a saved point, and the profile of a cycle") {
  const Scratch scratch;
  scratch.write("p.toml", sweep_text("bautin", {{"p", -1, 1}}));
  scratch.write("q.toml", sweep_text("bautin", {{"q", 0.5, 2}}));
  const auto run = [&](const std::string& arguments) {
    const Finished done = scratch.shell("regimap continue --connected --overwrite " + arguments);
    INFO(done.err);
    REQUIRE(done.status == 0);
    return read_diagram(scratch.path() / "out.h5");
  };
  // The orbit would leave both of these solutions.
  CHECK(run("p.toml -o out.h5 --start rest --start-at 0.5 --set x=0.01").branches.at(0).kind ==
        SolutionKind::equilibrium);
  require_points(run("p.toml -o out.h5 --start cycle --period 3 --start-at -0.1875 --set x=0.51"),
                 {{"hopf", 0}, {"cycle_fold", -0.25}});
  REQUIRE(scratch.shell("mv out.h5 saved.h5").status == 0);
  const Diagram across = run("q.toml -o out.h5 --start saved.h5 --point 1 --profiles cycles.csv --profile-at 1.25");
  require_points(across, {{"cycle_fold", 1}});

  // At p = -1/4 and q = 5/4 the cycles are the circles of radius 1/2 and 1.
  scratch.write("read.py", R"(
import csv, math
rows = [row for row in csv.DictReader(open("cycles.csv")) if row["q"] == "1.25"]
assert {round(math.hypot(float(row["x"]), float(row["y"])), 8) for row in rows} == {0.5, 1}
assert len(rows) >= 400 and abs(float(rows[-1]["t"]) - math.pi) < 1e-9
)");
  const Finished python = scratch.shell(kPythonWithXarray + " read.py");
  INFO(python.err);
  CHECK(python.status == 0);
}

TEST_CASE("Bad input to continue is refused, and nothing is overwritten") {
  const Scratch scratch;
  scratch.write("good.toml", sweep_text("refuge", {{"lambda", 0.5, 3}}));
  scratch.write("start.toml", sweep_text("refuge", {{"x", 1, 3}}));
  scratch.write("ramp.toml", "parameters = { p = 1 }\nstates = { x = 0 }\nequations = { x = 'p*sin(t) - x' }\n");
  scratch.write("forced.toml", sweep_text("ramp.toml", {{"p", 1, 2}}));
  scratch.write("notes.h5", "precious");
  for (const auto& [arguments, cause] : {std::pair{"refuge -o out.h5", "[continuation]"},
                                         {"start.toml -o out.h5", "'x' is in no equation"},
                                         {"forced.toml -o out.h5", "forcing_period"},
                                         {"good.toml -o out.h5 --set lambda=1", "--set cannot fix it"},
                                         {"good.toml -o out.h5 --step 0", "--step"},
                                         {"good.toml -o out.h5 --start cycle", "--period"},
                                         {"good.toml -o out.h5 --start-at 7", "outside the interval"},
                                         {"good.toml -o notes.h5", "--overwrite"},
                                         {"good.toml -o good.toml --overwrite", "input file"}}) {
    const Finished refused = scratch.shell(std::string("regimap continue ") + arguments);
    CAPTURE(arguments, refused.err);
    CHECK(refused.status == 2);
    CHECK(contains(refused.err, cause));
  }
  CHECK(read_file(scratch.path() / "notes.h5") == "precious");
  CHECK_FALSE(std::filesystem::exists(scratch.path() / "out.h5"));
  CHECK_THROWS_AS(read_diagram(scratch.path() / "notes.h5"), InputError);
}

}  // namespace
}  // namespace regimap::test
