// The borders of maps, as users get them: against closed forms, and against the colours of the map itself.
#include "sweeps/diagram_file.hpp"
#include "sweeps/results/result_reader.hpp"
#include "tests/continuation/diagrams.hpp"

namespace regimap::test {
namespace {

constexpr int kCells = 30;

std::string map_text(const std::string& model, const std::vector<FreeParameter>& axes, const std::string& more = "") {
  std::string text = fmt::format("model = '{}'\n{}\n", model_path(model), more);
  for (const FreeParameter& axis : axes)
    text +=
        fmt::format("[[axis]]\nname = '{}'\nfrom = {}\nto = {}\ncount = {}\n", axis.name, axis.from, axis.to, kCells);
  return text;
}

/// Every point of every curve must have cells of two kinds among the nine round it, and the next ring if it is near it.
void check_against_colours(const Diagram& diagram, const ResultReader& map) {
  const std::vector<double> outcomes = map.read("outcome"), attractors = map.read("attractor");
  const std::vector<double> sliding = map.read("sliding_fraction");
  for (const BifurcationCurve& curve : diagram.curves) {
    for (const Solution& solution : curve.solutions) {
      std::array<double, 2> place{};
      for (std::size_t i = 0; i < 2; ++i)
        place[i] = (kCells - 1) * (solution.parameters[i] - diagram.parameters[i].from) /
                   (diagram.parameters[i].to - diagram.parameters[i].from);
      std::set<std::tuple<double, double, bool>> kinds;
      for (int cell = 0; cell < kCells * kCells; ++cell)
        if (const int row = cell / kCells; std::abs(row - place[0]) <= 1.5 && std::abs(cell % kCells - place[1]) <= 1.5)
          kinds.emplace(outcomes[cell], attractors[cell], sliding[cell] > 0);
      CAPTURE(name(curve.type), solution.parameters[0], solution.parameters[1]);
      CHECK(kinds.size() > 1);
    }
  }
}

Diagram borders_of(const std::string& sweep) {
  const Scratch scratch;
  scratch.write("sweep.toml", sweep);
  const Finished done = scratch.shell(
      "regimap run sweep.toml -o map.h5 --threads 1 && regimap continue map.h5 -o curves.h5 && "
      "regimap plot map.h5 -o map.svg --curves curves.h5 && regimap plot curves.h5 -o curves.svg");
  INFO(done.err);
  REQUIRE(done.status == 0);
  Diagram diagram = read_diagram(scratch.path() / "curves.h5");
  check_against_colours(diagram, ResultReader(scratch.path() / "map.h5"));
  return diagram;
}

std::set<std::string_view> types_of(const Diagram& diagram) {
  std::set<std::string_view> types;
  for (const BifurcationCurve& curve : diagram.curves) types.insert(name(curve.type));
  return types;
}

using Types = std::set<std::string_view>;

TEST_CASE("The borders of refuge") {
  const Diagram diagram =
      borders_of(map_text("refuge", {{"lambda", 0.1, 8}, {"ratio", 0.1, 6}}, "parameters = { m = 'ratio*a*k' }"));
  REQUIRE(diagram.curves.size() == 2);
  check_curve(curve_of(diagram, PointType::boundary_equilibrium),
              [](double lambda, double ratio) { return lambda - ratio / (1 - 0.2 * ratio); });
  check_curve(curve_of(diagram, PointType::branch), [](double, double ratio) { return ratio - 5; });
  CHECK(curve_of(diagram, PointType::branch).subject == "y");
}

TEST_CASE("The borders of the tutorial's map") {
  const Diagram diagram = borders_of(map_text("culling", {{"K", 0.5, 6}, {"theta", 0.05, 3}}));
  CHECK(types_of(diagram) == Types{"branch", "hopf", "fold", "boundary_equilibrium", "grazing_sliding"});
  check_curve(curve_of(diagram, PointType::fold),
              [](double K, double theta) { return theta - (K + 1) * (K + 1) / (4 * K); });
  check_curve(curve_of(diagram, PointType::branch), [](double K, double) { return K - 1; });
  check_curve(curve_of(diagram, PointType::hopf), [](double K, double) { return K - 3; });
  check_curve(curve_of(diagram, PointType::boundary_equilibrium),
              [](double K, double theta) { return theta - 2 * (1 - 1 / K); });
}

TEST_CASE("The borders of Bazykin's model") {
  const Diagram diagram = borders_of(map_text("bazykin", {{"alpha", 0.02, 1.1}, {"delta", 0.002, 0.3}}));
  // A short border between basins joins the fold to the Hopf curve, and at this resolution is one cell long.
  for (const BifurcationCurve& curve : diagram.curves)
    CHECK((curve.type != PointType::unexplained || curve.cells == 1));
  CHECK(points_of(diagram, PointType::cusp).size() == 1);
  check_curve(curve_of(diagram, PointType::branch), [](double alpha, double) { return alpha - 0.99; });
  for (const Solution& hopf : curve_of(diagram, PointType::hopf).solutions) {
    const auto [alpha, delta] = hopf.parameters;
    const double x = hopf.state[0], y = hopf.state[1];
    CHECK(alpha * x * y / std::pow(1 + alpha * x, 2) - 0.01 * x - delta * y == near(0, 1e-8));
  }
}

TEST_CASE("A border between basins is no bifurcation") {
  const Diagram diagram = borders_of(map_text("bistable", {{"a", 0.1, 0.9}, {"x", 0.05, 0.97}}));
  CHECK(types_of(diagram) == Types{"basin"});
  CHECK(diagram.points.empty());
  for (const Solution& place : diagram.curves.at(0).solutions)
    CHECK(place.parameters[0] == near(place.parameters[1], 1e-6));
}

TEST_CASE("The graze of the preserve condition") {
  const Diagram diagram = borders_of(map_text("overshoot", {{"h", 1, 5}, {"c", 0.3, 1.2}}));
  CHECK(types_of(diagram) == Types{"preserve_grazing"});
  CHECK(diagram.curves.at(0).detail == "on_the_way");
  check_curve(diagram.curves[0], [](double h, double c) { return h - 4 * c; });
}

TEST_CASE("A map whose borders cannot be named says what to do") {
  const Scratch scratch;
  scratch.write("line.toml", map_text("bistable", {{"a", 0.1, 0.9}}));
  scratch.write("flat.toml", map_text("bistable", {{"a", 0.1, 0.2}, {"x", 0.5, 0.9}}));
  scratch.write("cube.toml",
                map_text("overshoot", {{"h", 1, 5}, {"c", 0.3, 1.2}}, "[[axis]]\nname = 'x'\nvalues = [1, 2]"));
  REQUIRE(scratch
              .shell("for m in line flat cube; do regimap run $m.toml -o $m.h5 --threads 1 || exit 1; done; "
                     "regimap run flat.toml -o half.h5 --shard 0/2")
              .status == 0);
  for (const auto& [arguments, advice] : {std::pair{"line.h5", "[continuation]"},
                                          {"flat.h5", "widen its axes"},
                                          {"cube.h5", "--at AXIS=VALUE"},
                                          {"cube.h5 --at z=1", "no axis 'z'"},
                                          {"cube.h5 --set h=1", "apply to a sweep file"},
                                          {"cube.h5 --at x=1 -o cube.h5 --overwrite", "input file"},
                                          {"half.h5", "finish"}}) {
    const Finished refused = scratch.shell(std::string("regimap continue ") + arguments);
    CAPTURE(arguments, refused.err);
    CHECK(refused.status == 2);
    CHECK(refused.err.find(advice) != std::string::npos);
  }
  REQUIRE(scratch.shell("regimap continue cube.h5 --at x=2 -o curves.h5").status == 0);
  check_curve(read_diagram(scratch.path() / "curves.h5").curves.at(0), [](double h, double c) { return h / 2 - c; });
}

}  // namespace
}  // namespace regimap::test
