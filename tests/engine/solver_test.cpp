// What the solver promises whatever the model: accuracy, and independence of cells.
#include "analysis/solver.hpp"

#include <cmath>

#include "engine/model/reader.hpp"
#include "tests/support/catch.hpp"

namespace regimap::test {
namespace {

/// Sliding, crossing and smooth cells, mixed.
std::vector<double> refuge_cells(const Model& model, int count) {
  std::vector<double> cells;
  for (int k = 0; k < count; ++k) {
    const auto cell = default_cell(
        model, {"lambda=" + std::to_string(0.2 + 0.37 * (k % 11)), "m=" + std::to_string(0.1 + 0.23 * (k % 13))});
    cells.insert(cells.end(), cell.begin(), cell.end());
  }
  return cells;
}

TEST_CASE("A cell's result does not depend on the cells that share its vectors") {
  const Model model = load_model("refuge");
  const Solver solver(model, {});
  const std::vector<double> cells = refuge_cells(model, 143);
  Verdicts together, alone;
  REQUIRE(solver.solve(cells, together));
  for (std::size_t k = 0; k < together.size(); ++k) {
    solver.solve(std::span(cells).subspan(k * model.cell_size(), model.cell_size()), alone);
    REQUIRE(alone[0].steps == together[k].steps);
    REQUIRE(alone[0].t_end == together[k].t_end);
    REQUIRE(alone.states(0)[1].final == together.states(k)[1].final);
    REQUIRE(alone.states(0)[1].mean == together.states(k)[1].mean);
  }
}

TEST_CASE("A cancelled batch says so and leaves its cells not run") {
  const Model model = load_model("refuge");
  const std::atomic<bool> cancel = true;
  Verdicts verdicts;
  CHECK_FALSE(Solver(model, {}).solve(refuge_cells(model, 3), verdicts, &cancel));
  CHECK(verdicts[2].outcome == Outcome::not_run);
}

TEST_CASE("The error in a conserved quantity follows the tolerance") {
  const Model model = load_model("lotka_volterra");
  RunOptions options;
  options.integrator = GENERATE(Integrator::taylor, Integrator::odeint);
  options.tolerance = GENERATE(1e-9, 1e-12);
  const auto level = [](double x1, double x2) { return std::log(x2) - x2 + 0.5 * std::log(x1) - 0.5 * x1; };
  const Simulation run = Solver(model, options).simulate(default_cell(model), 100.0);
  CHECK(std::abs(level(run.states[0].final, run.states[1].final) - level(3, 1)) < 30 * options.tolerance);
}

TEST_CASE("A series with gaps at t = 0, and a pulse far from it, are not stepped over") {
  const Model model = parse_model(R"toml(
    states = { x = 1, y = 0 }
    equations = { x = "if(t < 1, 5*t^4*x, 0)", y = "exp(-(t - 500)^2)" }
  )toml",
                                  "gaps.toml");
  RunOptions options;
  options.classify = false;
  const Simulation run = Solver(model, options).simulate(default_cell(model), 1000.0);
  CHECK(run.states[0].final == Approx(std::exp(1.0)).epsilon(1e-8));
  CHECK(run.states[1].final == Approx(std::sqrt(std::acos(-1.0))).epsilon(1e-8));
}

TEST_CASE("A chain of stages fills from its first, although the last leaves zero at the ninth order") {
  std::string text =
      "species = ['s0','s1','s2','s3','s4','s5','s6','s7','s8','s9']\nstates.s0 = 1\nequations.s0 = '-s0'\n";
  for (int k = 1; k <= 9; ++k) {
    const std::string own = "s" + std::to_string(k);
    text.append("states.").append(own).append(" = 0\nequations.").append(own);
    text.append(" = 's").append(std::to_string(k - 1)).append(" - ").append(own).append("'\n");
  }
  const Model model = parse_model(text, "chain.toml");
  RunOptions options;
  options.integrator = GENERATE(Integrator::taylor, Integrator::odeint);
  options.classify = false;
  const Simulation run = Solver(model, options).simulate(default_cell(model), 2.0);
  CHECK(run.verdict.extinct == 0);
  CHECK(run.states[9].final == Approx(std::exp(-2.0) * 512 / 362880).epsilon(1e-7));
}

}  // namespace
}  // namespace regimap::test
