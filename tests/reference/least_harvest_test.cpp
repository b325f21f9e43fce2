// [threshold] on the control problem of five_mode, against values from SciPy and against the exact test.
#include <cmath>

#include "tests/analyses/maps.hpp"
#include "tests/reference/exact_loss.hpp"
#include "tests/reference/orbits.hpp"

namespace regimap::test {
namespace {

std::string least(std::string_view control, double most) {
  return fmt::format("[threshold]\nname = '{}'\nfrom = 0\nto = {}\noutcome = 'preserved'\n", control, most);
}

TEST_CASE("The least harvests have their reference values") {
  const auto [start, tables, wanted] = GENERATE(table<std::string, std::string, double>({
      {"x1 = 3\nx2 = 1.5\n", least("u2", 2), 0.568630723},
      {"x1 = 3\nx2 = 1.5\n", least("u2", 2) + "[run]\npreserve = 'x1 >= lambda*x2'\n", 0.692634390},
      {"x1 = 0.8\nx2 = 0.6\n", least("u1", 1), 0.167721923},
      {"x1 = 0.9\nx2 = 1.4\n", least("u2", 2) + "[parameters]\nlambda = 0.6\n", 0.084975055},
  }));
  const Scratch folder;
  const ResultReader map = run_map(folder, "model = 'five_mode'\n[initial]\n" + start + tables);
  CHECK(map.read("threshold")[0] == value(wanted));
  // Too heavy a harvest of the prey loses the patch again.
  REQUIRE(exact_loss({.u1 = 0.9, .x1 = 0.8, .x2 = 0.6}).t > 0);
  CHECK(map.read("threshold_flags")[0] == (tables == least("u1", 1) ? 1 : 0));
  CHECK(outcome_name(map.read("outcome")[0]) == "preserved");
}

TEST_CASE("Least harvests agree with bisection on the exact test for random starts") {
  const bool of_prey = GENERATE(false, true);
  const double most = of_prey ? 0.9 : 4;
  Random random(of_prey ? 8 : 9);
  std::vector<Patch> patches;
  std::string table = "lambda,x1,x2\n";
  while (patches.size() < 200) {
    const double size = of_prey ? 0.4 : 1;  // harvesting the prey helps few large populations
    const Patch patch{.lambda = random(0.4, 2), .x1 = random(0.3, 4 * size), .x2 = random(0.25, 2.5 * size)};
    if (patch.x1 <= patch.lambda * patch.x2) continue;
    patches.push_back(patch);
    table += fmt::format("{},{},{}\n", patch.lambda, patch.x1, patch.x2);
  }
  const Scratch folder;
  folder.write("starts.csv", table);
  const std::vector<double> got =
      run_map(folder, "model = 'five_mode'\n[[axis]]\nname = 'start'\nfile = 'starts.csv'\n" +
                          least(of_prey ? "u1" : "u2", most))
          .read("threshold");

  int inside = 0;
  for (std::size_t i = 0; i < patches.size(); ++i) {
    const auto preserves = [&](double harvest) {
      Patch patch = patches[i];
      (of_prey ? patch.u1 : patch.u2) = harvest;
      return std::isnan(exact_loss(patch).t);
    };
    int step = 0;
    while (step <= 32 && !preserves(most * step / 32)) ++step;
    INFO(patches[i].text());
    if (step == 0 || step > 32) {
      CHECK((step == 0 ? got[i] == 0 : std::isnan(got[i])));
    } else {
      CHECK(got[i] == value(bisect(most * (step - 1) / 32, most * step / 32, preserves)));
      ++inside;
    }
  }
  CHECK(inside > 40);
}

}  // namespace
}  // namespace regimap::test
