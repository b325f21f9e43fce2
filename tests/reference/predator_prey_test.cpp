// lotka_volterra, logistic, refuge and nash_migration against their closed forms.
#include <fmt/core.h>

#include <cmath>

#include "tests/reference/orbits.hpp"

namespace regimap::test {
namespace {

struct Limit {
  Outcome outcome;
  double x, y;
};

struct Refuge {
  double a = 1, b = 1, c = 0.2, k = 0.5, m = 0.5, lambda = 1, x = 3, y = 1;

  double critical_lambda() const { return m * b / (a * k * b - c * m); }
  Limit limit() const {
    if (a * k * b <= c * m) return {Outcome::extinction, a / c, 0};
    if (lambda < critical_lambda()) return {Outcome::preserved, m / (k * b), (a * k * b - c * m) / (k * b * b)};
    const double predators = (a * k * lambda - m) / (k * c * lambda * lambda);
    return {Outcome::pseudo_equilibrium, lambda * predators, predators};
  }
  bool near_boundary() const {
    return std::abs(c * m / (a * k * b) - 1) < 1e-3 || std::abs(lambda / critical_lambda() - 1) < 1e-3;
  }
  std::string text() const {
    return fmt::format("a={} b={} c={} k={} m={} lambda={} x={} y={}", a, b, c, k, m, lambda, x, y);
  }
};

Refuge random_refuge(Random& random) {
  return {random(0.3, 3), random(0.3, 3), random(0.05, 1), random(0.1, 0.95),
          random(0.1, 2), random(0.1, 6), random(0.05, 8), random(0.05, 5)};
}

Verdicts solve(const std::vector<Refuge>& cases, const RunOptions& options) {
  Cells cells(load_model("refuge"));
  for (const auto& [a, b, c, k, m, lambda, x, y] : cases) {
    cells.add({{"a", a}, {"b", b}, {"c", c}, {"k", k}, {"m", m}, {"lambda", lambda}, {"x", x}, {"y", y}});
  }
  return cells.solve(options);
}

/// `prey` is the place of the prey among the two states.
void check_closed_form(const std::vector<Refuge>& cases, const Verdicts& verdicts, std::size_t prey = 0) {
  Faults faults;
  for (std::size_t i = 0; i < cases.size(); ++i) {
    const Limit limit = cases[i].limit();
    const double x = verdicts.states(i)[prey].mean, y = verdicts.states(i)[1 - prey].mean;
    const bool labelled = verdicts[i].outcome == limit.outcome;
    if (cases[i].near_boundary() && (labelled || verdicts[i].outcome == Outcome::undecided)) continue;
    if (labelled && within(1e-6, x, limit.x) && within(1e-6, y, limit.y)) continue;
    faults.add(cases[i].text(), verdicts[i],
               fmt::format("{} at ({}, {}), not ({}, {})", name(limit.outcome), limit.x, limit.y, x, y));
  }
  faults.check();
}

/// One species' part of the conserved quantity of Lotka-Volterra, zero at the centre.
struct Well {
  double slope, weight;

  double centre() const { return weight / slope; }
  double operator()(double x) const { return slope * (x - centre()) - weight * std::log(x / centre()); }
  double reach(double level, double beyond) const {
    return bisect(centre(), beyond, [&](double x) { return (*this)(x) > level; });
  }
  bool spans(const StateSummary& state, double level) const {
    return within(1e-5, state.min, reach(level, 0)) && within(1e-5, state.max, reach(level, 1000));
  }
};

TEST_CASE("Lotka-Volterra has the reference cycle") {
  const auto orbit = classify(load_model("lotka_volterra"), each_integrator());
  check_labels(orbit, Outcome::cycle, Attractor::neutral_cycle);
  CHECK(orbit.period == value(9.912063615));
  check_range(orbit["x1"], 0.178560628, 3);
  check_range(orbit["x2"], 0.324152423, 2.270846545);
}

TEST_CASE("Every Lotka-Volterra orbit is a neutral cycle on its own level, with the centre as its mean") {
  const RunOptions options = each_integrator();
  Random random(1);
  Cells cells(load_model("lotka_volterra"));
  std::vector<std::array<double, 4>> cases(options.integrator == Integrator::taylor ? 1000 : 50);
  for (auto& [u1, u2, x1, x2] : cases) {
    u1 = random(0, 0.8), u2 = random(0, 1), x1 = random(0.1, 6), x2 = random(0.1, 4);
    cells.add({{"u1", u1}, {"u2", u2}, {"x1", x1}, {"x2", x2}});
  }
  const Verdicts verdicts = cells.solve(options);
  Faults faults;
  for (std::size_t i = 0; i < cases.size(); ++i) {
    const auto [u1, u2, x1, x2] = cases[i];
    const Well prey{0.5, 0.5 + u2}, predator{1, 1 - u1};
    const double level = prey(x1) + predator(x2);
    const auto states = verdicts.states(i);
    const bool centred = within(1e-6, states[0].mean, prey.centre()) && within(1e-6, states[1].mean, predator.centre());
    if (verdicts[i].outcome != Outcome::cycle || verdicts[i].attractor != Attractor::neutral_cycle || !centred ||
        !prey.spans(states[0], level) || !predator.spans(states[1], level)) {
      faults.add(fmt::format("u1={} u2={} x1={} x2={}", u1, u2, x1, x2), verdicts[i],
                 fmt::format("a neutral cycle with x1 from {}, mean {}; not {}, {}", prey.reach(level, 0),
                             prey.centre(), states[0].min, states[0].mean));
    }
  }
  faults.check();
}

TEST_CASE("The logistic model rests at its equilibrium, however weak the damping") {
  const RunOptions options = each_integrator();
  for (const double c : {0.004, 0.2, 0.9}) {
    CAPTURE(c);
    const auto orbit = classify(load_model("logistic"), options, {fmt::format("c={}", c)});
    check_labels(orbit, Outcome::preserved, Attractor::equilibrium);
    check_rest(orbit["x"], 1);
    check_rest(orbit["y"], 1 - c);
  }
  const auto starved = classify(load_model("logistic"), options, {"c=1.25"});
  check_labels(starved, Outcome::extinction, Attractor::equilibrium);
  CHECK(starved.extinct == 0b10);
  check_rest(starved["x"], 0.8);
}

TEST_CASE("The refuge holds the orbit on its line at lambda = 2") {
  const auto orbit = classify(load_model("refuge"), each_integrator(), {"lambda=2"});
  check_labels(orbit, Outcome::pseudo_equilibrium, Attractor::pseudo_equilibrium);
  check_rest(orbit["x"], 2.5);
  check_rest(orbit["y"], 1.25);
}

TEST_CASE("The refuge has its closed-form limit for random parameters and starts") {
  const RunOptions options = each_integrator();
  Random random(2);
  std::vector<Refuge> cases(options.integrator == Integrator::taylor ? 30000 : 600);
  for (Refuge& one : cases) one = random_refuge(random);
  check_closed_form(cases, solve(cases, options));
}

TEST_CASE("Cells beside a boundary of the refuge are right, and very near it right or undecided") {
  const RunOptions options = each_integrator();
  Random random(3);
  std::vector<Refuge> cases;
  for (int draw = 0; draw < (options.integrator == Integrator::taylor ? 150 : 6); ++draw) {
    for (const double gap : {-1.1e-3, -1e-4, -1e-6, 1e-6, 1e-4, 1.1e-3}) {
      Refuge one = random_refuge(random);
      const double deadly = one.a * one.k * one.b / one.c;
      one.m = deadly * (1 + gap);
      cases.push_back(one);
      one.m = deadly * random(0.05, 0.9);
      one.lambda = one.critical_lambda() * (1 + gap);
      cases.push_back(one);
    }
  }
  check_closed_form(cases, solve(cases, options));
}

TEST_CASE("The refuge is right on a grid of round numbers, with starts on its line and at its tangencies") {
  std::vector<Refuge> cases;
  for (const double lambda : {0.5, 1.0, 2.0, 4.0}) {
    for (const double m : {0.25, 0.5, 0.7, 1.0, 3.0}) {
      for (const double y : {0.5, 1.0, 2.5, 7.5, 10.0}) {
        for (const double x : {1.0, 5.0, lambda * y}) cases.push_back({.m = m, .lambda = lambda, .x = x, .y = y});
      }
    }
  }
  check_closed_form(cases, solve(cases, each_integrator()));
}

TEST_CASE("The refuge, renamed and rearranged, gives the same map in as many steps") {
  Cells cells(parse_model(R"toml(
    species = ["hare", "lynx"]
    [parameters]
    cover = 1
    death = 0.5
    yield = 0.5
    crowding = 0.2
    attack = 1
    birth = 1
    [states]
    lynx = 1
    hare = 3
    [equations]
    lynx = "-lynx*death + heav(hare - lynx*cover)*hare*lynx*attack*yield"
    hare = "birth*hare - crowding*hare**2 - if(cover*lynx >= hare, 0, lynx*attack*hare)"
  )toml",
                          "hare.toml"));
  Random random(4);
  std::vector<Refuge> cases(5000);
  for (Refuge& one : cases) {
    one = {.m = random(0.05, 3), .lambda = random(0.1, 8)};
    cells.add({{"death", one.m}, {"cover", one.lambda}});
  }
  const Verdicts renamed = cells.solve({}), original = solve(cases, {});
  check_closed_form(cases, renamed, 1);
  double renamed_steps = 0, original_steps = 0;
  for (std::size_t i = 0; i < cases.size(); ++i) {
    renamed_steps += double(renamed[i].steps);
    original_steps += double(original[i].steps);
  }
  CHECK(renamed_steps == Approx(original_steps).epsilon(0.1));
}

TEST_CASE("Nash migration ends on the reference orbits") {
  const RunOptions options = each_integrator();
  const auto above = classify(load_model("nash_migration"), options);
  CHECK(name(above.outcome) == "cycle");
  check_range(above["x1"], 0.6, 1.547404882);
  check_range(above["x2"], 0.702965859, 1.370827071);
  const auto below = classify(load_model("nash_migration"), options, {"mu2=0.7"});
  CHECK(name(below.outcome) == "cycle");
  check_range(below["x1"], 0.504111014, 1.746929405);
  check_range(below["x2"], 0.625782534, 1.5);
}

TEST_CASE("Nash migration ends on the largest Lotka-Volterra orbit that fits, or keeps a smaller one") {
  const RunOptions options = each_integrator();
  Random random(5);
  std::vector<std::array<double, 5>> cases(options.integrator == Integrator::taylor ? 2000 : 80);
  for (auto& one : cases) one = {random(0.2, 1), random(0.1, 1), random(0.05, 1), random(0.1, 5), random(0.1, 4)};
  // Starts on each line and on their corner, and m = mu2.
  for (const double x1 : {0.5, 2.0}) {
    for (const double x2 : {0.5, 1.0, 1.5, 3.0}) {
      for (const double mu2 : {0.25, 0.5}) cases.push_back({0.5, 0.5, mu2, x1, x2});
    }
  }
  Cells cells(load_model("nash_migration"));
  for (const auto& [m, mu1, mu2, x1, x2] : cases) {
    cells.add({{"m", m}, {"mu1", mu1}, {"mu2", mu2}, {"x1", x1}, {"x2", x2}});
  }
  const Verdicts verdicts = cells.solve(options);
  Faults faults;
  for (std::size_t i = 0; i < cases.size(); ++i) {
    const auto [m, mu1, mu2, x1, x2] = cases[i];
    const Well prey{0.5, m}, predator{1, 1};
    double level = std::min(prey(x1) + predator(x2), predator(1 + mu1));
    if (m > mu2) level = std::min(level, prey((m - mu2) / 0.5));
    const auto states = verdicts.states(i);
    if (verdicts[i].outcome != Outcome::cycle || !prey.spans(states[0], level) || !predator.spans(states[1], level)) {
      faults.add(fmt::format("m={} mu1={} mu2={} x1={} x2={}", m, mu1, mu2, x1, x2), verdicts[i],
                 fmt::format("a cycle with x1 from {}, not {}", prey.reach(level, 0), states[0].min));
    }
  }
  faults.check();
}

}  // namespace
}  // namespace regimap::test
