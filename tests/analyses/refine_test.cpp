#include <cmath>

#include "tests/analyses/maps.hpp"

namespace regimap::test {
namespace {

const std::string kRefuge = "model = 'refuge'\n[parameters]\nm = 'ratio*a*k'\n";

/// The closed form, at b = 1 and c = 0.2.
Outcome refuge_outcome(double lambda, double ratio) {
  if (ratio >= 5) return Outcome::extinction;
  return lambda < ratio / (1 - ratio / 5) ? Outcome::preserved : Outcome::pseudo_equilibrium;
}

TEST_CASE("A refuge map refined by five levels computes under 3% of its cells and follows the closed form") {
  const Scratch folder;
  const ResultReader map = run_map(folder, example("refuge_refined"));
  REQUIRE(map.layout().shape() == Shape{4065, 4065});
  const std::vector<double> lambda = map.read("lambda"), ratio = map.read("ratio");
  const auto near_boundary = [across = lambda[1] - lambda[0], up = ratio[1] - ratio[0]](double x, double y) {
    return refuge_outcome(x - across, y + up) != refuge_outcome(x + across, y - up);
  };

  const Block all{{0, 0}, map.layout().shape()};
  const std::vector<std::int8_t> outcomes = map.read_codes("outcome", all), flags = map.read_codes("computed", all);
  const std::int8_t *outcome = outcomes.data(), *flag = flags.data();
  std::size_t wrong = 0, computed = 0;
  for (const double x : lambda) {
    for (const double *y = ratio.data(), *end = y + ratio.size(); y != end; ++y) {
      computed += *flag++;
      if (static_cast<Outcome>(*outcome++) != refuge_outcome(x, *y) && !near_boundary(x, *y)) ++wrong;
    }
  }
  CHECK(wrong == 0);
  CHECK(100 * computed < 3 * flags.size());

  const std::vector<double> xs = map.read("boundary_lambda"), ys = map.read("boundary_ratio");
  std::size_t on = 0, off = 0;
  for (std::size_t i = 0; i < xs.size(); ++i)
    if (!std::isnan(xs[i])) ++(near_boundary(xs[i], ys[i]) ? on : off);
  CHECK(off == 0);
  CHECK(on > 2 * lambda.size());  // both boundaries span the range of lambda
}

TEST_CASE("A refined map has the labels of the plain fine map, and its numbers where they were computed") {
  const auto sweep = [](int count) {
    return kRefuge + "[derived]\ntwice = '2*lambda'\n[run]\nwhere = 'lambda + ratio < 11.03'\n" +
           axis("lambda", 0.1, 8, count) + "scale = 'log'\n[[axis]]\nname = 'c'\nvalues = [0.2, 0.31]\n" +
           axis("ratio", 0.1, 6, count);
  };
  const Scratch folder, other;
  const ResultReader refined = run_map(folder, sweep(12) + "[refine]\nlevels = 3\n"), plain = run_map(other, sweep(89));
  for (const char* field : {"lambda", "ratio", "outcome", "attractor", "extinct_y", "twice"}) {
    INFO(field);
    CHECK((refined.read(field) == plain.read(field)));
  }
  CHECK(refined.outcome_counts() == plain.outcome_counts());

  const std::vector<double> computed = refined.read("computed"), got = refined.read("mean_x");
  const std::vector<double> wanted = plain.read("mean_x");
  std::size_t wrong = 0;
  for (std::size_t cell = 0; cell < got.size(); ++cell)
    if (computed[cell] == 0 || std::isnan(wanted[cell]) ? !std::isnan(got[cell]) : got[cell] != wanted[cell]) ++wrong;
  CHECK(wrong == 0);
  CHECK(std::count(computed.begin(), computed.end(), 0.0) > std::ssize(computed) / 2);
  check_same_however_divided(folder);
}

TEST_CASE("The boundary of an island is one closed curve, across tiles") {
  const Scratch folder;
  const ResultReader map = run_map(folder, "model = 'logistic'\n[run]\nwhere = '(x - 2)^2 + (y - 2)^2 > 0.5'\n" +
                                               axis("x", 1, 3, 9) + axis("y", 1, 3, 9) + "[refine]\nlevels = 4\n");
  const std::vector<double> x = map.read("boundary_x"), y = map.read("boundary_y");
  REQUIRE(x.size() > 200);
  CHECK(std::pair(x.front(), y.front()) == std::pair(x.back(), y.back()));
  for (std::size_t i = 1; i < x.size(); ++i) {
    REQUIRE(std::hypot(x[i] - 2, y[i] - 2) == Approx(std::sqrt(0.5)).margin(1.0 / 128));
    REQUIRE(std::hypot(x[i] - x[i - 1], y[i] - y[i - 1]) <= 1.0 / 64);
  }
  CHECK(outcome_name(map.read("boundary_outcome_1").front()) == "skipped");
  CHECK(outcome_name(map.read("boundary_outcome_2").front()) == "preserved");
  check_same_however_divided(folder);
}

TEST_CASE("A refined map with one outcome has no curves") {
  const Scratch folder;
  const std::string sweep = "model = 'logistic'\n" + axis("x", 1, 3, 3) + axis("y", 1, 3, 3) + "[refine]\nlevels = 4\n";
  CHECK(run_map(folder, sweep).read("boundary_x").empty());
}

TEST_CASE("A sweep that cannot be refined is refused") {
  const auto [rest, cause] = GENERATE(table<std::string, std::string>({
      {"[[axis]]\nname = 'c'\nvalues = [0.1, 0.2]\n[refine]\nlevels = 2\n", "`values` is not refined"},
      {axis("c", 0.1, 1, 1000) + "[refine]\nlevels = 16\n", "too many levels"},
      {axis("c", 0.1, 1, 4) + axis("m", 0.1, 1, 4) + "[refine]\nlevels = 1\n[derived]\nboundary_c = 'c'\n", "rename"},
  }));
  const Scratch folder;
  folder.write("sweep.toml", "model = 'logistic'\n" + rest);
  const Finished run = folder.shell("regimap run sweep.toml -o map.h5");
  INFO(run.err);
  CHECK(run.status == 2);
  CHECK(run.err.find(cause) != std::string::npos);
}

}  // namespace
}  // namespace regimap::test
