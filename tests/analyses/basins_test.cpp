#include <numbers>

#include "tests/analyses/maps.hpp"

namespace regimap::test {
namespace {

// In polar coordinates r' = -r (r^2 - R^2) (r^2 - 4)/8: the circle r = R separates rest from the cycle r = 2.
constexpr const char* kRings = R"(
[parameters]
R = 1
[states]
x = 1
y = 0
[definitions]
growth = "-(x^2 + y^2 - R^2)*(x^2 + y^2 - 4)/8"
[equations]
x = "growth*x - y"
y = "growth*y + x"
)";

// For alpha > 1 whichever starts ahead excludes the other; below 1 they coexist.
constexpr const char* kCompetitors = R"toml(
species = ["x", "y"]
[parameters]
alpha = 2
[states]
x = 1
y = 1
[equations]
x = "x*(1 - x - alpha*y)"
y = "y*(1 - y - alpha*x)"
)toml";

TEST_CASE("The basins inside and outside a circular separatrix have their areas") {
  const Scratch folder;
  folder.write("rings.toml", kRings);
  const ResultReader map = run_map(folder, "model = 'rings.toml'\n" + axis("R", 0.75, 1.75, 5) +
                                               "[basins]\nsamples = 8192\nbox = { x = [-2, 2], y = [-2, 2] }\n");
  for (std::size_t cell = 0; cell < 5; ++cell) {
    const double radius = map.read("R")[cell], inside = std::numbers::pi * radius * radius / 16;
    INFO("R = " << radius);
    CHECK(map.read("fraction_preserved")[cell] == Approx(inside).margin(0.005));
    CHECK(map.read("fraction_preserved")[cell] + map.read("fraction_cycle")[cell] == 1);
    CHECK(map.read("attractor_count")[cell] == 2);
    CHECK(outcome_name(map.read("outcome")[cell]) == (inside > 0.5 ? "preserved" : "cycle"));
  }
  check_same_however_divided(folder);
}

TEST_CASE("Two attractors with one outcome are counted as two") {
  const Scratch folder;
  folder.write("competitors.toml", kCompetitors);
  const ResultReader map = run_map(folder, "model = 'competitors.toml'\n" + axis("alpha", 0.5, 2, 2) +
                                               "[basins]\nsamples = 1024\nbox = { x = [0, 2], y = [0, 1] }\n");
  CHECK(map.read("attractor_count") == std::vector<double>{1, 2});
  CHECK(map.read("fraction_extinction") == std::vector<double>{0, 1});
  CHECK(map.read("largest_basin")[0] == 1);
  CHECK(map.read("largest_basin")[1] == Approx(0.75).margin(0.005));
}

TEST_CASE("Each seed gives its own starts, evenly spread, and `where` applies to each start") {
  const auto sample = [](int seed) {
    const Scratch folder;
    const ResultReader map = run_map(folder, fmt::format(R"(model = "lotka_volterra"
      [run]
      where = "x1 > 2 or x2 > 2"
      [derived]
      start = "x1"
      [basins]
      samples = 64
      seed = {}
      box = {{ x1 = [1, 3], x2 = [1, 3] }})",
                                                         seed));
    CHECK(map.read("fraction_skipped")[0] == 0.25);
    CHECK(map.read("fraction_cycle")[0] == 0.75);
    CHECK(map.read("attractor_count")[0] == 1);  // neutral cycles are one family
    return map.read("start")[0];
  };
  const double first = sample(1);
  CHECK(sample(1) == first);
  CHECK(sample(2) != first);
}

}  // namespace
}  // namespace regimap::test
