// Axes on which each cell starts where the one before it ended.
#include <cmath>

#include "tests/analyses/maps.hpp"

namespace regimap::test {
namespace {

constexpr std::string_view kThereAndBack = "carry = true\nback = true\n";

ResultReader run_carried(const Scratch& folder, std::string_view model, const std::string& sweep) {
  folder.write("model.toml", model);
  return run_map(folder, "model = 'model.toml'\n" + sweep);
}

/// The r at which the budworm has a fold, between two densities: there x/((1 + x^2)(1 - x/10)) turns.
double fold(double low, double high) {
  const auto slope = [](double x) { return 1 - x * x + x * x * x / 5; };
  for (int halving = 0; halving < 60; ++halving) {
    const double middle = (low + high) / 2;
    (slope(middle) * slope(low) > 0 ? low : high) = middle;
  }
  return low / ((1 + low * low) * (1 - low / 10));
}

TEST_CASE("The budworm jumps at its two folds, however the work is divided") {
  const Scratch folder;
  const ResultReader map = run_carried(folder, read_file(source_dir() / "examples/models/budworm.toml"),
                                       axis("r", 0.3, 0.65, 71) + std::string(kThereAndBack) + axis("x", 0.1, 0.5, 5));
  const std::vector<double> rates = map.read("r"), densities = map.read("mean_x");
  REQUIRE(rates.size() == 141);
  for (std::size_t cell = 0; cell < densities.size(); ++cell) {
    const double r = rates[cell / 5];
    CAPTURE(cell, r);
    CHECK((densities[cell] > 2.5) == (r > (cell / 5 <= 70 ? fold(0.5, 2) : fold(3, 6))));
  }
  check_same_however_divided(folder);
}

TEST_CASE("With a fixed time, a cell starts exactly where the last ended, past cells that are skipped") {
  const Scratch folder;
  const ResultReader map = run_carried(folder, "parameters = {a = 1}\nstates = {x = 10}\nequations = {x = 'a'}", R"toml(
axis = [{name = "a", values = [1, 2, 3, 4], carry = true}]
run = {stop_early = false, t_max = 2, where = "a < 2.5 or a > 3.5"}
output = {fields = ["start_x", "final_x"]})toml");
  CHECK(map.read("final_x")[1] == Approx(16));
  CHECK(map.read("start_x")[3] == map.read("final_x")[1]);
  CHECK(map.read("final_x")[3] == Approx(24));
}

TEST_CASE("A species that died out comes back just where it can invade") {
  // With an Allee effect it cannot, though it would thrive from its own initial value.
  const bool allee = GENERATE(false, true);
  const Scratch folder;
  const ResultReader map = run_carried(
      folder,
      fmt::format("species = ['x']\nparameters = {{h = 0}}\nstates = {{x = 0.8}}\nequations = {{x = 'x*({} - h)'}}",
                  allee ? "4*(x - 0.1)*(1 - x)" : "1 - x"),
      "[[axis]]\nname = 'h'\nvalues = [0.2, 0.6, 1.5]\n" + std::string(kThereAndBack));
  CHECK(map.read("extinct_x") == std::vector<double>{0, 0, 1, allee ? 1.0 : 0.0, allee ? 1.0 : 0.0});
}

TEST_CASE("A carried orbit leaves a rest point that has become unstable") {
  const Scratch folder;
  const ResultReader map =
      run_carried(folder, "parameters = {a = 1}\nstates = {x = 0.5}\nequations = {x = 'a*x - x^3'}",
                  "axis = [{name = 'a', values = [-2, -1, 4], carry = true}]");
  CHECK(map.read("mean_x")[2] == Approx(2));
}

TEST_CASE("The mode is carried too") {
  const Scratch folder;
  const ResultReader map = run_carried(folder, R"toml(start = "off"
parameters = {p = 0}
states = {x = 0}
modes = {off = {x = "-x"}, on = {x = "1 - x"}}
transitions = [{from = "off", to = "on", when = "p > 1"}, {from = "on", to = "off", when = "p < -1"}]
)toml",
                                       "axis = [{name = 'p', values = [0, 2, 0, -2, 0], carry = true}]");
  CHECK_THAT(map.read("mean_x"), Catch::Matchers::Approx(std::vector<double>{0, 1, 1, 0, 0}).margin(1e-8));
}

TEST_CASE("Under forcing, a cell starts from the cycle's point at phase 0") {
  const Scratch folder;
  const ResultReader map = run_carried(
      folder, "forcing_period = '2*pi'\nparameters = {a = 1}\nstates = {x = 0}\nequations = {x = 'a*cos(t) - x'}",
      "axis = [{name = 'a', values = [1, 3, 5], carry = true}]");
  CHECK_THAT(map.read("start_x"), Catch::Matchers::Approx(std::vector<double>{0, 0.5, 1.5}).epsilon(1e-5));
}

TEST_CASE("What cannot be carried is refused") {
  const Scratch folder;
  const std::string carried = "model = 'refuge'\n" + axis("m", 0.1, 1, 3) + "carry = true\n";
  for (const auto& [sweep, cause] : {std::pair{carried + axis("c", 0.1, 1, 3) + "carry = true", ":13: only one axis"},
                                     {carried + "[refine]\nlevels = 1", "cannot be combined"},
                                     {"model = 'refuge'\n" + axis("m", 0.1, 1, 3) + "back = true", "needs carry"}}) {
    folder.write("sweep.toml", sweep);
    const Finished run = folder.shell("regimap run sweep.toml -o map.h5");
    CHECK(run.status == 2);
    CHECK_THAT(run.err, Catch::Contains(cause));
  }
}

}  // namespace
}  // namespace regimap::test
