#include <cmath>

#include "tests/analyses/maps.hpp"

namespace regimap::test {
namespace {

std::string search(std::string_view name, double from, double to, std::string_view outcome) {
  return fmt::format("[threshold]\nname = '{}'\nfrom = {}\nto = {}\noutcome = '{}'\n", name, from, to, outcome);
}

/// One cell of a model that rests at x = p, and is preserved between `low` and `high` and above `again`.
ResultReader search_rest(const Scratch& folder, std::string_view parameters, const std::string& tables) {
  folder.write("rest.toml", R"(preserve = "x > low and x < high or x > again"
    parameters = { p = 0, low = 0, high = 2, again = 3 }
    states = { x = "p" }
    equations = { x = "p - x" })");
  return run_map(folder, fmt::format("model = 'rest.toml'\nparameters = {{ {} }}\n{}", parameters, tables));
}

std::string flags(const ResultReader& map) {
  return map.labels("threshold_flags").at(static_cast<std::size_t>(map.read("threshold_flags").front()));
}

TEST_CASE("The threshold of the refuge is its boundary-equilibrium bifurcation, from either side") {
  const bool upwards = GENERATE(true, false);
  const Scratch folder;
  const ResultReader map = run_map(
      folder, "model = 'refuge'\n" + axis("m", 0.1, 2.2, 43) +
                  (upwards ? search("lambda", 0.1, 8, "pseudo_equilibrium") : search("lambda", 8, 0.1, "preserved")));
  const std::vector<double> m = map.read("m"), threshold = map.read("threshold"), error = map.read("threshold_error");
  for (std::size_t cell = 0; cell < m.size(); ++cell) {
    const double exact = m[cell] / (0.5 - 0.2 * m[cell]);
    INFO("m = " << m[cell]);
    if (exact < 8) {
      CHECK(threshold[cell] == Approx(exact).epsilon(1e-6));
      CHECK(std::abs(threshold[cell] - exact) <= error[cell] + 1e-9 * exact);
    } else if (upwards) {
      CHECK(std::isnan(threshold[cell]));
    } else {
      CHECK(threshold[cell] == 8);
    }
  }
  if (upwards) check_same_however_divided(folder);
}

TEST_CASE("A threshold is found to a relative 1e-8, however small it is beside the range") {
  const double exact = GENERATE(0.7, 3e-7, -0.3);
  const Scratch folder;
  const ResultReader map = search_rest(folder, fmt::format("low = {}", exact), search("p", -1, 1, "preserved"));
  CHECK(map.read("threshold")[0] == Approx(exact).epsilon(1e-8));
  CHECK(flags(map) == "none");
  CHECK(map.read("mean_x")[0] == Approx(exact).epsilon(1e-7));
}

TEST_CASE("The first of several changes is the threshold, and the cell is flagged") {
  const Scratch folder;
  const ResultReader map = search_rest(folder, "low = 0.3, high = 0.45, again = 0.8", search("p", 0, 1, "preserved"));
  CHECK(map.read("threshold")[0] == Approx(0.3).epsilon(1e-8));
  CHECK(flags(map) == "several_changes");
}

TEST_CASE("A band thinner than a step of the scan is found between two other outcomes") {
  const Scratch folder;
  const ResultReader map =
      search_rest(folder, "low = 0.4", "[run]\nwhere = 'p < 0.4001'\n" + search("p", 0, 1, "preserved"));
  CHECK(map.read("threshold")[0] == Approx(0.4).epsilon(1e-8));
}

TEST_CASE("Runs that are not decided are flagged, and give no threshold") {
  const Scratch folder;
  const ResultReader map = run_map(folder, "model = 'trap'\n[run]\nmax_steps = 2\n" + search("k3", 0.2, 0.4, "cycle"));
  CHECK(std::isnan(map.read("threshold")[0]));
  CHECK(flags(map) == "undecided_runs");
}

TEST_CASE("A threshold in an initial value is the separatrix") {
  const Scratch folder;
  folder.write("allee.toml",
               "species = ['x']\n[parameters]\nA = 0\n[states]\nx = 1\n[equations]\nx = 'x*(x - A)*(1 - x)'");
  const ResultReader map =
      run_map(folder, "model = 'allee.toml'\n" + axis("A", 0.11, 0.71, 4) + search("x", 2, 0.01, "extinction"));
  for (std::size_t cell = 0; cell < 4; ++cell)
    CHECK(map.read("threshold")[cell] == Approx(map.read("A")[cell]).epsilon(2e-8));
}

}  // namespace
}  // namespace regimap::test
