// Points of codimension two, and cycles whose period grows without bound, where their places have closed forms.
#include <numbers>

#include "tests/continuation/diagrams.hpp"

namespace regimap::test {
namespace {

/// Requires these points of one type and no others, in any order.
void require_places(const Diagram& diagram, PointType type, const std::vector<std::array<double, 2>>& expected) {
  std::vector<Bifurcation> found = points_of(diagram, type);
  std::erase_if(found, [](const Bifurcation& point) { return point.mirror_of != kNoIndex; });
  REQUIRE(found.size() == expected.size());
  for (const std::array<double, 2>& place : expected) {
    CAPTURE(name(type), place[0], place[1], found[0].solution.parameters[0], found[0].solution.parameters[1]);
    CHECK(std::any_of(found.begin(), found.end(), [&](const Bifurcation& point) {
      return point.solution.parameters[0] == near(place[0], 1e-8) &&
             point.solution.parameters[1] == near(place[1], 1e-8);
    }));
  }
}

TEST_CASE("The cusp of the budworm") {
  const Diagram diagram = follow("budworm", {{"r", 0.2, 0.8}, {"q", 3, 20}});
  const double root = std::sqrt(3.0);
  require_places(diagram, PointType::cusp, {{3 * root / 8, 3 * root}});
  CHECK(points_of(diagram, PointType::cusp)[0].solution.state[0] == near(root, 1e-6));
  CHECK(diagram.curves.size() == 1);
}

TEST_CASE("A Bogdanov-Takens point joins folds, Hopf points and homoclinic orbits") {
  const Diagram diagram = follow("takens", {{"p", 0.3, -0.4}, {"q", -1.1, 0.5}});
  require_places(diagram, PointType::bogdanov_takens, {{0, 0}});
  REQUIRE(diagram.curves.size() == 3);
  check_curve(curve_of(diagram, PointType::fold), [](double p, double q) { return p - q * q / 4; });
  check_curve(curve_of(diagram, PointType::hopf), [](double p, double) { return p; });
  const BifurcationCurve& loops = curve_of(diagram, PointType::homoclinic);
  CHECK((loops.start + loops.end).find("Bogdanov-Takens") != std::string::npos);
  for (const Solution& loop : loops.solutions) {
    const auto [p, q] = loop.parameters;
    CHECK(std::abs(p + 0.24 * q * q) <= 0.05 * std::abs(q * q * q) + 1e-9);
  }
}

TEST_CASE("The curves that leave a Bogdanov-Takens point are found from its fold alone") {
  const Diagram diagram = follow("takens", {{"p", -0.4, 0.3}, {"q", -1.1, 0.5}}, {"q=0.4"});
  require_places(diagram, PointType::bogdanov_takens, {{0, 0}});
  check_curve(curve_of(diagram, PointType::hopf), [](double p, double) { return p; });
  CHECK(curve_of(diagram, PointType::homoclinic).solutions.size() > 8);
}

TEST_CASE("A curve of cycle folds ends at a Bautin point, and is found from there") {
  const Diagram diagram = follow("bautin", {{"p", -1, 1}, {"q", -1, 1.5}}, {GENERATE("q=1", "q=-0.5")});
  require_places(diagram, PointType::bautin, {{0, 0}});
  REQUIRE(diagram.curves.size() == 2);
  const BifurcationCurve& folds = curve_of(diagram, PointType::cycle_fold);
  check_curve(folds, [](double p, double q) { return p + q * q / 4; });
  const auto [low, high] = std::minmax(folds.solutions.front().parameters[1], folds.solutions.back().parameters[1]);
  CHECK(low == near(0, 1e-8));
  CHECK(high == 1.5);
}

TEST_CASE("Zero-Hopf and double Hopf points") {
  ContinuationOptions options;
  options.max_branches = 1;
  const Diagram diagram = follow("two_pairs", {{"p", -0.5, 1}, {"q", -0.3, 0.7}}, {}, options);
  require_places(diagram, PointType::double_hopf, {{0, 0}});
  require_places(diagram, PointType::zero_hopf, {{0, 0.5}, {1.0 / 3, 1.0 / 3}});
  // Beyond the fold, a Hopf curve lies over itself.
  CHECK(curve_of(diagram, PointType::hopf).end == "turns into its mirror image");
}

TEST_CASE("A homoclinic orbit, and its curve") {
  const Diagram diagram = follow("loop", {{"p", -0.1, 0.3}, {"q", 0, 0.5}});
  require_places(diagram, PointType::homoclinic, {{0.04, 0.2}});
  const Solution loop = points_of(diagram, PointType::homoclinic)[0].solution;
  CHECK(loop.max[0] == near(1.5, 1e-8));
  CHECK(loop.state[0] == near(0));
  CHECK(loop.spectrum.at(0).real() == near(1, 1e-8));
  check_curve(curve_of(diagram, PointType::homoclinic), [](double p, double q) { return p - q * q; });
}

TEST_CASE("An angle goes round until a fold appears on its way") {
  const Diagram diagram = follow("rotor", {{"p", 2, 0.5}});
  require_points(diagram, {{"fold", 1}});
  CHECK(diagram.points[0].detail == "on_cycle");
  const std::vector<Solution>& cycles = diagram.branches.at(0).solutions;
  CHECK(std::isinf(cycles.back().period));
  for (const Solution& cycle : std::span(cycles).first(cycles.size() - 1))
    CHECK(cycle.parameters[0] == near(std::hypot(1, 2 * std::numbers::pi / cycle.period)));
}

}  // namespace
}  // namespace regimap::test
