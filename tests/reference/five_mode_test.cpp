// five_mode against its exact test and the theorems of Ivanova and Kirillov (2015).
#include <fmt/core.h>

#include <cmath>

#include "tests/reference/exact_loss.hpp"
#include "tests/reference/orbits.hpp"

namespace regimap::test {
namespace {

Verdicts solve(const std::vector<Patch>& patches, const RunOptions& options) {
  Cells cells(load_model("five_mode"));
  for (const auto& [a, b, k, m, lambda, epsilon, u1, u2, x1, x2, n] : patches) {
    // clang-format off
    cells.add({{"a", a}, {"b", b}, {"k", k}, {"m", m}, {"lambda", lambda}, {"epsilon", epsilon}, {"u1", u1},
               {"u2", u2}, {"x1", x1}, {"x2", x2}, {"n", n}});
    // clang-format on
  }
  return cells.solve(options);
}

Patch random_patch(Random& random) {
  Patch patch{random(0.5, 2), random(0.5, 2), random(0.2, 0.9), random(0.2, 1.5), random(0.2, 3), random(0.05, 1.5)};
  if (random(0, 1) < 0.7) patch.u1 = random(0, 0.8 * patch.a);
  if (random(0, 1) < 0.7) patch.u2 = random(0, 1);
  patch.x1 = random(0.2, 5);
  patch.x2 = random(0.1, 3);
  if (random(0, 1) < 0.5) patch.n += random(0, 5);
  return patch;
}

/// Returns the share of the patches that were preserved.
double check_exact_test(const std::vector<Patch>& patches, const RunOptions& options) {
  const Verdicts verdicts = solve(patches, options);
  Faults faults;
  double preserved = 0;
  for (std::size_t i = 0; i < patches.size(); ++i) {
    const Verdict& got = verdicts[i];
    if (got.outcome == Outcome::failed) faults.add(patches[i].text(), got, "no failure");
    const Loss loss = exact_loss(patches[i]);
    if (loss.margin < 1e-6) continue;
    const bool kept = got.outcome == Outcome::preserved;
    preserved += kept ? 1 : 0;
    if (std::isnan(loss.t) ? kept && std::isnan(got.t_lost) : !kept && within(1e-6, got.t_lost, loss.t)) continue;
    faults.add(patches[i].text(), got, fmt::format("t_lost {} (margin {})", loss.t, loss.margin));
  }
  faults.check();
  return preserved / double(patches.size());
}

void check_all_preserved(const std::vector<Patch>& patches, const RunOptions& options) {
  const Verdicts verdicts = solve(patches, options);
  Faults faults;
  for (std::size_t i = 0; i < patches.size(); ++i) {
    if (verdicts[i].outcome != Outcome::preserved) faults.add(patches[i].text(), verdicts[i], "preserved");
  }
  faults.check();
}

/// A start on n = Lambda with x1 > lambda x2 and x2 >= epsilon, on the given sides of the unharvested centre.
Patch random_start(Random& random, bool right, bool above) {
  while (true) {
    Patch p = random_patch(random);
    p.n = 1;
    if (p.x1 > p.lambda * p.x2 && p.x2 >= p.epsilon && (p.x1 >= p.m / (p.k * p.b)) == right &&
        (p.x2 > p.a / p.b) == above) {
      return p;
    }
  }
}

/// Theorems 3 and 5: the orbit leaves the start parallel to the line x1 = lambda x2.
void harvest_along_line(Patch& p, double least_u2, Random& random) {
  const double growth = p.k * p.b * p.x1 - p.m, greatest_u2 = growth + p.b * p.x1 / p.lambda;
  p.u2 = least_u2 + random(0, 0.95) * (greatest_u2 - least_u2);
  p.u1 = p.a - p.b * p.x2 - p.lambda * p.x2 / p.x1 * (growth - p.u2);
}

TEST_CASE("The exact test itself gives the reference times") {
  CHECK(exact_loss({}).t == value(0.647284138));
  CHECK(exact_loss({.lambda = 1.001, .x1 = 1.05, .x2 = 1, .n = 2}).t == value(867.524139));
  CHECK(std::isnan(exact_loss({.u2 = 0.568631}).t));
  CHECK_FALSE(std::isnan(exact_loss({.u2 = 0.568630}).t));
}

TEST_CASE("five_mode loses the patch at the reference times") {
  const RunOptions options = each_integrator();
  const Model model = load_model("five_mode");
  CHECK(classify(model, options).t_lost == value(0.647284138));
  const auto late = classify(model, options, {"x1=1.05", "x2=1", "n=2", "lambda=1.001"});
  CHECK(late.t_lost == Approx(867.524139).epsilon(1e-6));
}

TEST_CASE("A loss after a million time units is found without integrating that far") {
  const Patch slow{.lambda = 1.000002, .x1 = 1.05, .x2 = 1, .n = 3.5};
  RunOptions options = each_integrator();
  options.stop_when_lost = true;
  const Verdict verdict = solve({slow}, options)[0];
  REQUIRE(exact_loss(slow).t > 1e6);
  CHECK(verdict.t_lost == Approx(exact_loss(slow).t).epsilon(1e-6));
  CHECK(verdict.steps < 10000);
}

void check_random_patches(std::size_t count, const RunOptions& options) {
  Random random(6);
  std::vector<Patch> patches(count);
  for (Patch& patch : patches) patch = random_patch(random);
  const double preserved = check_exact_test(patches, options);
  CHECK(preserved > 0.2);
  CHECK(preserved < 0.8);
}

TEST_CASE("five_mode agrees with the exact test on random cells") {
  RunOptions options = each_integrator();
  options.stop_when_lost = GENERATE(false, true);
  check_random_patches(options.integrator == Integrator::odeint ? 200 : 10000, options);
}

TEST_CASE("five_mode agrees with the exact test on 100,000 cells", "[.full]") { check_random_patches(100000, {}); }

TEST_CASE("five_mode agrees with the exact test on round numbers that land on its surfaces") {
  RunOptions options = each_integrator();
  // The exact test ends at the loss, and Odeint takes minutes over the growth that follows where a k lambda = m + m1.
  options.stop_when_lost = options.integrator == Integrator::odeint;
  std::vector<Patch> patches;
  for (const double lambda : {0.5, 1.0, 2.0}) {
    for (const double epsilon : {0.25, 1.0}) {
      for (const double u2 : {0.0, 0.5}) {
        for (const double x1 : {0.25, 0.5, 1.0, 2.0, 3.0}) {
          for (const double x2 : {0.25, 0.5, 1.0, 1.5}) {
            patches.push_back({.lambda = lambda, .epsilon = epsilon, .u2 = u2, .x1 = x1, .x2 = x2});
          }
        }
      }
    }
  }
  CHECK(check_exact_test(patches, options) > 0.1);
}

TEST_CASE("Without drift, a reserve that outlasts one lap lasts for ever") {
  check_all_preserved({{.lambda = 1, .x1 = 1.05, .x2 = 1, .n = 2}, {.lambda = 1, .x1 = 1, .x2 = 1}}, each_integrator());
}

TEST_CASE("On the line x1 = lambda x2 a start where n bends down is lost at once") {
  const RunOptions options = each_integrator();
  const Model model = load_model("five_mode");
  const auto shuttling = classify(model, options, {"lambda=1", "x1=1.5", "x2=1.5", "epsilon=2", "h=0.5"});
  CHECK(name(shuttling.outcome) == "extinction");
  CHECK(shuttling.t_lost == value(0));
  CHECK(shuttling.period == value(2 * 1.5 / 0.5));

  // The rest point of the sliding motion is x2 = ((m + m1) u1 + a (u2 - m1))/(b (a k lambda - m - m1)).
  const auto sliding = classify(model, options, {"lambda=1.25", "x1=2.5", "x2=2", "u2=0.05"});
  check_labels(sliding, Outcome::pseudo_equilibrium, Attractor::pseudo_equilibrium);
  CHECK(sliding.t_lost == value(0));
  check_rest(sliding["x1"], 1.5);
  check_rest(sliding["x2"], 1.2);
}

TEST_CASE("A predator that returns from below the smallest double is not extinct") {
  // Lotka-Volterra's first integral puts its trough near 1e-232 for u2 = 25, and near 1e-750 for u2 = 70.
  const std::string harvest = GENERATE("u2=25", "u2=70");
  const auto orbit = classify(load_model("five_mode"), {}, {"u1=0.94", harvest, "lambda=0.2", "x1=4", "x2=2"});
  check_labels(orbit, Outcome::preserved, Attractor::neutral_cycle);
}

TEST_CASE("Both integrators find the same cycle on a corner of five_mode's surfaces") {
  const Model model = load_model("five_mode");
  // Where lambda = m/(a k), n has no drift, and laps close in on the largest orbit on which it never falls below
  // Lambda.
  const Settings settings{GENERATE(as<std::string>(), "lambda=2.49", "lambda=2.88"), "m=lambda/2", "epsilon=0.05"};
  const auto taylor = classify(model, {}, settings),
             odeint = classify(model, {.integrator = Integrator::odeint}, settings);
  CHECK(name(taylor.attractor) == name(odeint.attractor));
  CHECK(taylor.period == Approx(odeint.period).epsilon(1e-5));
}

TEST_CASE("Steady growth along the line x1 = lambda x2 is unbounded") {
  // With a k lambda = m + m1 the sliding motion tends to a constant speed, which is ever less beside its terms.
  const std::string epsilon = GENERATE("epsilon=0.01", "epsilon=0.05", "epsilon=0.2", "epsilon=1.5");
  const std::string harvest = GENERATE("u2=0", "u2=0.3");
  CAPTURE(epsilon, harvest);
  check_labels(classify(load_model("five_mode"), {}, {"lambda=2", epsilon, harvest}), Outcome::unbounded,
               Attractor::unbounded);
}

TEST_CASE("Growth that is followed until rounding errors outweigh it is not taken for a cycle") {
  RunOptions options;
  options.t_max = 1e12;
  const std::string epsilon = GENERATE("epsilon=0.001", "epsilon=0.002", "epsilon=0.005", "epsilon=0.01");
  const Outcome outcome =
      classify(load_model("five_mode"), options, {"lambda=2.5", "m=0.75", "x1=2.5", "x2=1", epsilon}).outcome;
  CAPTURE(epsilon);
  CHECK((outcome == Outcome::unbounded || outcome == Outcome::undecided));
}

TEST_CASE("The controls of Theorems 2, 3 and 5 preserve random starts in their sets") {
  const RunOptions options = each_integrator();
  Random random(7);
  std::vector<Patch> patches(options.integrator == Integrator::taylor ? 2000 : 60);
  SECTION("Theorem 2 on Pi") {
    for (Patch& p : patches) {
      p = random_start(random, true, false);
      p.u1 = p.a - p.b * p.x2;
      p.u2 = p.k * p.b * p.x1 - p.m;
    }
  }
  SECTION("Theorem 3 on K1") {
    for (Patch& p : patches) {
      p = random_start(random, true, true);
      harvest_along_line(p, p.k * p.b * p.x1 - p.m + p.x1 * (p.b * p.x2 - p.a) / (p.lambda * p.x2), random);
    }
  }
  SECTION("Theorem 5 on K2") {
    for (Patch& p : patches) {
      do {
        p = random_start(random, false, false);
      } while (p.epsilon <= p.m / (p.b * (1 + p.k * p.lambda)));
      harvest_along_line(p, 0, random);
    }
  }
  check_all_preserved(patches, options);
}

}  // namespace
}  // namespace regimap::test
