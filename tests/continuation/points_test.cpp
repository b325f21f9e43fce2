// Every type of point, on systems where its place has a closed form.
#include <numbers>
#include <random>

#include "tests/continuation/diagrams.hpp"

namespace regimap::test {
namespace {

using std::numbers::pi;

TEST_CASE("Folds, and their curve through a cusp") {
  const Diagram diagram = follow("cusp", {{"p", -1, 1}, {"q", -1, 1.5}});
  require_points(diagram, {{"fold", std::sqrt(4.0 / 27)}, {"fold", -std::sqrt(4.0 / 27)}});
  for (const Solution& solution : diagram.branches.at(0).solutions) {
    const double eigenvalue = 1 - 3 * solution.state[0] * solution.state[0];
    CHECK(solution.spectrum.at(0).real() == near(eigenvalue));
    CHECK(solution.stable == (eigenvalue < 1e-9));
  }
  REQUIRE(diagram.curves.size() == 1);
  check_curve(diagram.curves[0], [](double p, double q) { return 27 * p * p - 4 * q * q * q; });
}

TEST_CASE("Both arms leave a pitchfork") {
  const Diagram diagram = follow("pitchfork", {{"p", -1, 1}, {"q", -0.5, 0.5}});
  require_points(diagram, {{"branch", 0.25}});
  const std::vector<Solution>& arms = diagram.branches.at(1).solutions;
  CHECK(arms.front().state[0] * arms.back().state[0] == near(-0.75));
  check_curve(diagram.curves.at(0), [](double p, double q) { return p - q; });
}

TEST_CASE("A conserved sum does not hide a branch point") {
  require_points(follow("epidemic", {{"b", 4, 0.5}}), {{"branch", 1}});
}

TEST_CASE("A subcritical Hopf point, and the fold of its cycles") {
  const Diagram diagram = follow("bautin", {{"p", -1, 1}, {"q", -1, 1.5}});
  require_points(diagram, {{"hopf", 0}, {"cycle_fold", -0.25}});
  CHECK(diagram.points[0].detail == "subcritical");
  CHECK(diagram.points[0].frequency == near(2));
  CHECK(diagram.points[0].lyapunov_coefficient == near(1));  // 2 q/w
  for (const Solution& cycle : diagram.branches.at(1).solutions) {
    const double s = cycle.max[0] * cycle.max[0];
    if (s > 0) CHECK(cycle.spectrum.at(0).real() == near(std::exp(pi * (2 * s - 4 * s * s)), 1e-8));
  }
  check_curve(diagram.curves.at(0), [](double p, double) { return p; });
  check_curve(diagram.curves.at(1), [](double p, double q) { return p + q * q / 4; });
}

TEST_CASE("Points at the ends of the interval") {
  const Diagram diagram = follow("bautin", {{"p", 0, 1}}, {"q=-1", "x=0"});
  require_points(diagram, {{"hopf", 0}});
  CHECK(diagram.branches.at(1).solutions.back().parameters[0] == 1);
  require_points(follow("bautin", {{"p", -1, 0}}, {"q=-1"}), {{"hopf", 0}});
  require_points(follow("refuge", {{"lambda", 0.5, 1.25}}), {{"boundary_equilibrium", 1.25}});
}

TEST_CASE("A canard is followed from one Hopf point to the other") {
  const Diagram diagram = follow("canard", {{"I", 0, 2}});
  const double v = std::sqrt(1 - 0.8 * 0.08), offset = v / 0.8 - v + v * v * v / 3;
  REQUIRE(diagram.points.size() == 4);
  const double fold = diagram.points[2].solution.parameters[0];
  require_points(
      diagram, {{"hopf", 0.875 - offset}, {"hopf", 0.875 + offset}, {"cycle_fold", fold}, {"cycle_fold", 1.75 - fold}});
  REQUIRE(diagram.branches.size() == 2);
  CHECK(diagram.branches[1].end == "shrinks to a Hopf point");
}

TEST_CASE("A period doubling, and the doubled cycle") {
  const Diagram diagram = follow("moebius", {{"p", -0.2, 0.25}});
  require_points(diagram, {{"period_doubling", 0}});
  const Solution& doubled = diagram.branches.at(1).solutions.back();
  CHECK(doubled.period == near(4 * pi));
  CHECK(doubled.max[0] == near(1.5, 1e-8));
  CHECK(doubled.stable);
}

TEST_CASE("Saltation at a reset gives the doublings of the logistic map") {
  require_points(follow("reset", {{"p", 5, 7}}), {{"period_doubling", 6}, {"period_doubling", 2 + 2 * std::sqrt(6.0)}});
}

TEST_CASE("A torus bifurcation") {
  const Diagram diagram = follow("torus", {{"p", -0.2, 0.3}, {"q", 0, 0.5}});
  require_points(diagram, {{"torus", 0.09}});
  CHECK(std::arg(diagram.points[0].solution.spectrum.at(0)) == near(0.6 * pi));
  check_curve(diagram.curves.at(0), [](double p, double q) { return p - q * q; });
}

TEST_CASE("A boundary equilibrium persists, or folds") {
  const bool persists = GENERATE(true, false);
  const Diagram diagram = follow("corner", {{"p", -1, 1}}, {persists ? "q=-1" : "q=1"});
  require_points(diagram, {{"boundary_equilibrium", 0}});
  CHECK(diagram.points[0].detail == (persists ? "persistence" : "nonsmooth_fold"));
  const Branch& beyond = diagram.branches.at(1);
  CHECK(beyond.kind == SolutionKind::pseudo_equilibrium);
  CHECK(beyond.solutions.back().parameters[0] == (persists ? 1 : -1));
  CHECK(beyond.solutions.back().stable == persists);
}

TEST_CASE("A two-fold gives birth to a crossing cycle") {
  const Diagram diagram = follow("convection", {{"e", 0.1, -0.2}});
  require_points(diagram, {{"two_fold", 0}, {"boundary_equilibrium", -1.0 / 15}});
  CHECK(diagram.branches.at(1).kind == SolutionKind::cycle);
  CHECK(diagram.branches[1].solutions.back().parameters[0] == near(-1.0 / 15, 1e-5));
  require_points(follow("convection", {{"e", -0.03, 0.1}}), {{"two_fold", 0}});
}

TEST_CASE("A cycle grazes a surface, and crosses it or slides") {
  const bool slides = GENERATE(true, false);
  const std::string setting = slides ? "push=3" : "drag=1", type = slides ? "grazing_sliding" : "grazing";
  const Diagram diagram = follow("wall", {{"p", 0.5, 2}, {"q", 0.8, 1.2}}, {setting});
  require_points(diagram, {{type, 1}});
  const Solution& last = diagram.branches.at(0).solutions.back();
  CHECK(last.parameters[0] == 2);
  CHECK((last.sliding_fraction > 0) == slides);
  CHECK((std::abs(last.spectrum.at(0)) < 1e-14) == slides);
  check_curve(diagram.curves.at(0), [](double p, double q) { return p - q * q; });
  require_points(follow("wall", {{"p", 2, 0.5}}, {setting}), {{type, 1}});
}

TEST_CASE("A forced cycle grazes a wall, and goes on with impacts") {
  const Diagram diagram = follow("impact", {{"p", 0.2, 1.5}, {"w", 1, 1.5}});
  const auto grazing = [](double w) { return std::hypot(1 - w * w, 0.5 * w); };
  CHECK(diagram.points.at(0).type == PointType::grazing);
  CHECK(diagram.points[0].solution.parameters[0] == near(grazing(1.2)));
  check_curve(diagram.curves.at(0), [&](double p, double w) { return p - grazing(w); });
  // Damping shrinks areas by exp(-c T), and an impact by r^2.
  const Solution& last = diagram.branches.at(0).solutions.back();
  CHECK(last.parameters[0] == 1.5);
  CHECK((last.spectrum.at(0) * last.spectrum.at(1)).real() == near(0.64 * std::exp(-0.5 * 2 * pi / 1.2)));
}

TEST_CASE("Adding-sliding and crossing-sliding, from either side") {
  const double crossing = std::hypot(1, pi / 2);
  require_points(follow("friction", {{"p", 0.5, 3}}), {{"adding_sliding", 1}, {"crossing_sliding", crossing}});
  require_points(follow("friction", {{"p", 3, 0.5}}), {{"crossing_sliding", crossing}, {"adding_sliding", 1}});
}

TEST_CASE("Switching-sliding, from either side") {
  double landing = 2;
  for (int i = 0; i < 8; ++i)
    landing -= (std::sin(landing) + std::sin(pi / 3) - (landing + pi / 3) / 2) / (std::cos(landing) - 0.5);
  require_points(follow("relay", {{"p", 1.5, 0.5}}), {{"switching_sliding", std::cos(landing - 2)}});
  require_points(follow("relay", {{"p", 0.5, 1.5}}), {{"switching_sliding", std::cos(landing - 2)}});
}

TEST_CASE("A block with dry friction meets the same points in both directions") {
  for (const auto& [range, setting] :
       {std::pair{FreeParameter{"w", 0.9, 0.2}, "F=0.114"}, {{"F", 0.05, 0.95}, "w=0.3"}}) {
    const Diagram there = follow("block", {range}, {setting});
    const Diagram back = follow("block", {{range.name, range.to, range.from}}, {setting});
    REQUIRE(there.points.size() == (range.name == "w" ? 4 : 3));
    REQUIRE(back.points.size() == there.points.size());
    for (std::size_t i = 0; i < there.points.size(); ++i) {
      const Bifurcation &a = there.points[i], &b = back.points[there.points.size() - 1 - i];
      CHECK(a.type == b.type);
      CHECK(a.solution.parameters[0] == near(b.solution.parameters[0], 1e-8));
    }
  }
}

TEST_CASE("A cycle passes the corner of two surfaces") {
  const Diagram diagram = follow("quadrant", {{"p", 0.5, 0.9}});
  require_points(diagram, {{"border_collision", 0.8}});
  CHECK(diagram.branches.at(0).solutions.back().parameters[0] == 0.9);
}

TEST_CASE("A species fades from a cycle of pulses, and invades another") {
  const Diagram pulses = follow("pulses", {{"h", 0.1, 0.9}, {"r", 0.5, 2}});
  require_points(pulses, {{"branch", 1 - std::exp(-1.0)}});
  CHECK(pulses.branches.at(0).solutions.front().spectrum.at(0).real() == near(std::exp(-1.0) / 0.9));
  check_curve(pulses.curves.at(0), [](double h, double r) { return r + std::log(1 - h); });

  const Diagram release = follow("release", {{"R", 3, 0.3}});
  require_points(release, {{"branch", 0.8 * (1 + std::log(0.9))}});
  CHECK(release.branches.at(1).solutions.back().min[0] > 0);
}

TEST_CASE("A cycle through two modes, and a restart where it ends") {
  ContinuationOptions options = connected();
  const Diagram diagram = follow("thermostat", {{"Q", 40, 15}}, {}, options);
  for (const Solution& cycle : diagram.branches.at(0).solutions)
    CHECK(cycle.parameters[0] == near(21 + 2 / (std::exp(cycle.period) * 9 / 11 - 1), 1e-8));
  CHECK(diagram.branches[0].end == "its period grows without bound");
  CHECK(gaps_in(diagram).at(0).second == near(21, 1e-4));
  options.restarts = 2;
  const Diagram filled = follow("thermostat", {{"Q", 40, 15}}, {}, options);
  require_points(filled, {{"boundary_equilibrium", 21}});
  CHECK(gaps_in(filled).empty());
}

TEST_CASE("A cycle with a deep trough shrinks to its Hopf point") {
  const Diagram diagram = follow("predation", {{"K", 15, 0.2}});
  require_points(diagram, {{"hopf", 33.0 / 17}, {"branch", 8.0 / 17}});
  const Solution& first = diagram.branches.at(0).solutions.front();
  CHECK(first.period == near(83.58265995, 1e-7));
  CHECK(first.min[0] == near(2.88646e-16, 1e-21));
  CHECK(follow("predation", {{"K", 1, 15}}).branches.at(1).solutions.back().period == near(83.58265995, 1e-7));
}

TEST_CASE("The points of refuge and their curves, for random parameters") {
  std::mt19937 random(7);
  const auto draw = [&] { return std::exp(std::uniform_real_distribution<>(-1.5, 1.5)(random)); };
  for (int trial = 0; trial < 10; ++trial) {
    const double a = draw(), b = draw(), c = draw(), k = draw(), lambda = draw();
    CAPTURE(a, b, c, k, lambda);
    const auto boundary = [&](double prey_growth) { return lambda * prey_growth * k * b / (b + lambda * c); };
    const double extinction = a * k * b / c;
    const Diagram diagram = follow("refuge", {{"m", 0.3 * boundary(a), 1.5 * extinction}, {"a", a / 2, 2 * a}},
                                   {fmt::format("a={}", a), fmt::format("b={}", b), fmt::format("c={}", c),
                                    fmt::format("k={}", k), fmt::format("lambda={}", lambda)});
    require_points(diagram, {{"boundary_equilibrium", boundary(a)}, {"branch", extinction}});
    check_curve(diagram.curves.at(0), [&](double m, double growth) { return m - boundary(growth); });
    check_curve(diagram.curves.at(1), [&](double m, double growth) { return m - growth * k * b / c; });
  }
}

}  // namespace
}  // namespace regimap::test
