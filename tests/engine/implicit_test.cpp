// The implicit method, against CVODE and closed forms.
#include <cmath>

#include "bench/peers/cvode.hpp"
#include "bench/peers/kinetics.hpp"
#include "engine/integrators/driver.hpp"
#include "engine/integrators/implicit/radau.hpp"
#include "engine/model/reader.hpp"
#include "engine/model/variables.hpp"
#include "engine/orbit/statistics.hpp"
#include "tests/support/catch.hpp"
#include "tests/support/program.hpp"

namespace regimap::test {
namespace {

constexpr double kTolerance = 1e-9, kPi = 3.141592653589793;

/// Orbits of a model, followed as any caller would.
class Bench {
 public:
  explicit Bench(const std::string& text)
      : model_(parse_model(text, "model.toml")),
        system_(model_, 0),
        driver_(make_taylor_driver(system_, kTolerance, false)) {}

  /// `first` replaces the first parameters and initial values.
  Orbit start(const std::vector<double>& first = {}) const {
    std::vector<double> cell = evaluate(variables_of(model_));
    std::copy(first.begin(), first.end(), cell.begin());
    Orbit orbit(system_, cell);
    Leg leg;
    REQUIRE_FALSE(begin(orbit, leg));
    return orbit;
  }

  /// With far fewer steps than an explicit method would need.
  static Leg leg(double until) { return {.until = until, .last_step = 100'000, .tolerance = kTolerance}; }

  std::vector<Halt> follow(std::span<Orbit> orbits, const Leg& pattern) const {
    std::vector<Halt> halts(orbits.size());
    const auto task = [&](std::size_t cell, Request& request) -> Task<bool> {
      Leg leg = pattern;
      halts[cell] = co_await request.follow(orbits[cell], leg);
      co_return true;
    };
    driver_->run(orbits.size(), std::cref(task), nullptr);
    return halts;
  }
  Halt follow(Orbit& orbit, const Leg& leg) const { return follow({&orbit, 1}, leg)[0]; }
  Orbit at(double t, const std::vector<double>& first = {}) const {
    Orbit orbit = start(first);
    REQUIRE(follow(orbit, leg(t)) == Halt::arrived);
    return orbit;
  }

 private:
  Model model_;
  System system_;
  std::unique_ptr<Driver> driver_;
};

std::string bench_model(const std::string& name) { return read_file(source_dir() / "bench/models" / (name + ".toml")); }

void check_close(double value, double expected, double relative) {
  INFO(value << " should be " << expected << ", and is off by " << value / expected - 1);
  CHECK(std::abs(value - expected) <= relative * std::abs(expected));
}

template <class System>
void check_against_cvode(const Orbit& orbit, const System& system, double relative) {
  const auto expected = peer::Cvode<System>(1e-13, 1e-25).integrate(system, System::kStart, orbit.t());
  for (std::size_t i = 0; i < expected.size(); ++i) check_close(orbit.value(i), expected[i], relative);
}

struct VanDerPol {
  static constexpr int kStates = 2;
  static constexpr std::array<double, 2> kStart{2, 0.5};
  double mu = 1000;

  void field(const double* y, double* rates) const {
    rates[0] = y[1];
    rates[1] = mu * (1 - y[0] * y[0]) * y[1] - y[0];
  }
  std::array<double, 4> jacobian(const double* y) const {
    return {0, 1, -2 * mu * y[0] * y[1] - 1, mu * (1 - y[0] * y[0])};
  }
};
const std::string kVanDerPol = "states = { x = 2, y = 0.5 }\nequations = { x = 'y', y = '1000*(1 - x^2)*y - x' }";

/// Fast prey and a slow predator.
struct FoodChain {
  static constexpr int kStates = 2;
  static constexpr std::array<double, 2> kStart{1, 0.1};

  void field(const double* y, double* rates) const {
    rates[0] = 1e6 * y[0] * (1 - y[0] - y[1] / (2 + y[0]));
    rates[1] = y[1] * (y[0] / (2 + y[0]) - 0.2);
  }
  std::array<double, 4> jacobian(const double* y) const {
    const double eaten = y[0] / (2 + y[0]), slope = 2 / ((2 + y[0]) * (2 + y[0]));
    return {1e6 * (1 - 2 * y[0] - y[1] * slope), -1e6 * eaten, y[1] * slope, eaten - 0.2};
  }
};

TEST_CASE("The Radau tables differentiate polynomials of degree 7, and integrate those of degree 12") {
  using namespace radau;
  const auto times = [](const Square& matrix, const Row& vector) {
    Row product{};
    for (int i = 0; i < kStages; ++i)
      for (int j = 0; j < kStages; ++j) product[i] += matrix[i][j] * vector[j];
    return product;
  };
  for (int power = 1; power <= kStages; ++power) {
    Row values{};
    for (int node = 0; node < kStages; ++node) values[node] = std::pow(kNodes[node], power);
    const Row w = times(kFromStages, values);
    Row scaled{kEigenvalues[0] * w[0]};
    for (int k = 1; k < kStages; k += 2) {
      scaled[k] = kEigenvalues[k] * w[k] - kEigenvalues[k + 1] * w[k + 1];
      scaled[k + 1] = kEigenvalues[k] * w[k + 1] + kEigenvalues[k + 1] * w[k];
    }
    for (int node = 0; node < kStages; ++node)
      CHECK(std::abs(times(kToStages, scaled)[node] - power * std::pow(kNodes[node], power - 1)) < 1e-12);
  }
  // The product of x - node is then orthogonal to every polynomial of degree 5.
  std::array<double, kStages + 1> product{1};
  for (const double node : kNodes)
    for (int k = kStages; k >= 0; --k) product[k] = (k > 0 ? product[k - 1] : 0) - node * product[k];
  for (int power = 0; power < kStages - 1; ++power) {
    double integral = 0;
    for (int k = 0; k <= kStages; ++k) integral += product[k] / (k + power + 1);
    CHECK(std::abs(integral) < 1e-15);
  }
}

TEST_CASE("Stiff orbits agree with CVODE") {
  SECTION("Robertson's reactions, far into their tail") {
    const Bench bench(bench_model("robertson"));
    for (const double t : {40.0, 1e5, 1e11}) {
      const Orbit orbit = bench.at(t);
      CHECK(orbit.steps < 600);
      CHECK(std::abs(orbit.value(0) + orbit.value(1) + orbit.value(2) - 1) < 1e-11);
      check_against_cvode(orbit, peer::Robertson{}, t < 1e6 ? 1e-8 : 1e-5);
    }
    CHECK(bench.at(1e14).value(0) > 0);
  }
  SECTION("the Oregonator") { check_against_cvode(Bench(bench_model("oregonator")).at(360), peer::Oregonator{}, 1e-7); }
  SECTION("van der Pol's relaxation cycle") { check_against_cvode(Bench(kVanDerPol).at(3000), VanDerPol{}, 1e-7); }
  SECTION("species that are logarithms, beside one that is absent") {
    const Orbit orbit = Bench(R"toml(species = ["x", "y", "z"]
      states = { x = 1, y = 0.1, z = 0 }
      equations = { x = "1e6*x*(1 - x - y/(2 + x))", y = "y*(x/(2 + x) - 0.2 - z)", z = "z*(1e5*y - 1)" })toml")
                            .at(30);
    check_against_cvode(orbit, FoodChain{}, 1e-8);
    CHECK(orbit.absent(2));
  }
}

TEST_CASE("An orbit is implicit only while it is stiff, whatever the units") {
  const double unit = GENERATE(1e-6, 1.0, 1e9);
  // The relaxation of x is fast from t = 20 to t = 40.
  const Bench bench(R"toml(parameters = { T = 1 }
    states = { x = "1/T", u = 1, v = 0 }
    equations = { x = "if(t > 20*T and t < 40*T, 1e7, 1)*(u/T - x)/T", u = "-v/T", v = "u/T" })toml");
  CHECK_FALSE(bench.at(19 * unit, {unit, 1 / unit}).stiffness.implicit);
  CHECK(bench.at(39 * unit, {unit, 1 / unit}).stiffness.implicit);
  const Orbit orbit = bench.at(100 * unit, {unit, 1 / unit});
  CHECK_FALSE(orbit.stiffness.implicit);
  CHECK(orbit.steps < 700);
  check_close(orbit.value(0) * unit, (std::cos(100) + std::sin(100)) / 2, 1e-6);
}

TEST_CASE("Chaos and small oscillations stay with Taylor steps") {
  for (const char* text : {"states = { x = 1, y = 1, z = 20 }\n"
                           "equations = { x = '10*(y - x)', y = 'x*(28 - z) - y', z = 'x*y - 8*z/3' }",
                           "states = { x = 1.001, y = 1 }\nequations = { x = '20*(1 - y)', y = '20*(x - 1)' }"}) {
    const Orbit orbit = Bench(text).at(200);
    CHECK(orbit.steps > 1000);
    CHECK(orbit.stiffness.since == 0);
  }
}

TEST_CASE("Statistics see between the nodes of a stiff step") {
  // x = sin(t) exactly. At the nodes, a stiff component would be right however long the step.
  const Bench bench("states = { x = 0 }\nequations = { x = '1e8*(sin(t) - x) + cos(t)' }");
  Orbit orbit = bench.at(2 * kPi);
  Statistics statistics(orbit);
  Leg leg = Bench::leg(3 * kPi + 10 * kPi);
  leg.statistics = &statistics;
  REQUIRE(bench.follow(orbit, leg) == Halt::arrived);
  CHECK(orbit.steps < 500);
  check_close(statistics.highest(0), 1, 1e-8);
  check_close(statistics.lowest(0), -1, 1e-8);
  check_close(statistics.mean(0), 2 / (11 * kPi), 1e-8);
}

TEST_CASE("Implicit steps find resets, sliding, sections and brief pulses") {
  // In each, f follows x closely and makes the model stiff.
  const std::string stiff = "states = { x = 0, f = 0 }\n[equations]\nf = '1e9*(x - f)'\n";
  std::vector<Event> events;
  Leg leg = Bench::leg(10);
  leg.events = &events;
  SECTION("integrate and fire") {
    const Bench bench(stiff + "x = '2 - x'\n[[transitions]]\nwhen = 'x >= 1'\nreset = { x = 0 }");
    Orbit orbit = bench.start();
    REQUIRE(bench.follow(orbit, leg) == Halt::arrived);
    std::erase_if(events, [](const Event& event) { return event.kind != EventKind::transition; });
    REQUIRE(events.size() == 14);
    check_close(events.back().after.t, 14 * std::log(2), 1e-8);
  }
  SECTION("sliding that begins and ends") {
    // It slides on x = 1 from t = 2 - sqrt(2) until t = 2.
    const Bench bench(stiff + "x = 'if(x < 1, 2 - t, -1)'");
    Orbit orbit = bench.start();
    REQUIRE(bench.follow(orbit, leg) == Halt::arrived);
    REQUIRE(events.size() == 2);
    check_close(events[0].after.t, 2 - std::sqrt(2), 1e-8);
    check_close(events[1].after.t, 2, 1e-8);
    check_close(orbit.value(1), 1 - 32, 1e-8);
  }
  SECTION("a section") {
    const Bench bench(stiff + "x = '2 - x'");
    Orbit orbit = bench.start();
    const std::array normal{1.0, 0.0};
    const PoincareSection section{{normal.begin(), normal.end()}, 1.5};
    leg.section = &section;
    leg.section_side = -1;
    REQUIRE(bench.follow(orbit, leg) == Halt::returned);
    check_close(orbit.t(), std::log(4), 1e-8);
  }
  SECTION("a pulse after a long rest") {
    check_close(Bench(stiff + "x = 'exp(-(t - 5000)^2)'").at(1e4).value(1), std::sqrt(kPi), 1e-8);
  }
  SECTION("a guard that turns while the states rest") {
    check_close(Bench(stiff + "x = 'if(sin(t) > 0.999, 1, 0)'").at(40 * kPi).value(1), 40 * std::acos(0.999), 1e-6);
  }
}

TEST_CASE("Implicit steps carry tangents") {
  const Bench bench(bench_model("oregonator"));
  Orbit orbit = bench.start();
  orbit.tangents = Tangents(3, 3);
  for (std::size_t i = 0; i < 3; ++i) orbit.tangents[i][i] = 1;
  REQUIRE(bench.follow(orbit, Bench::leg(360)) == Halt::arrived);
  CHECK(orbit.steps < 3000);
  peer::Cvode<peer::Oregonator> cvode(1e-13, 1e-25);
  for (std::size_t column = 0; column < 3; ++column) {
    constexpr double kShift = 1e-3;
    auto above = peer::Oregonator::kStart, below = above;
    above[column] += kShift;
    below[column] -= kShift;
    above = cvode.integrate({}, above, 360);
    below = cvode.integrate({}, below, 360);
    for (std::size_t row = 1; row < 3; ++row)
      check_close(orbit.tangents[column][row], (above[row] - below[row]) / (2 * kShift), 1e-4);
  }
}

TEST_CASE("Long implicit steps do not hide a mode that grows") {
  // The rest point repels from t = 1000 on. The orbit is within 1e-20 of it then, so no error estimate would object.
  const Orbit orbit = Bench(R"toml(states = { x = 1, y = 0, f = 1 }
    definitions = { g = "if(t > 1000, 0.1, -0.1) - x^2 - y^2" }
    equations = { x = "g*x - y + 1e-22*(t + 1)", y = "x + g*y", f = "1e6*(x - f)" })toml")
                          .at(3000);
  check_close(std::hypot(orbit.value(0), orbit.value(1)), std::sqrt(0.1), 1e-6);
}

TEST_CASE("A stiff orbit has the same bits alone, among others, and as a copy") {
  const Bench bench(bench_model("oregonator"));
  std::vector<Orbit> crowd;
  for (int cell = 0; cell < 11; ++cell) {
    Orbit& orbit = crowd.emplace_back(bench.start({20.0 + 10 * cell}));
    orbit.tangents = Tangents(cell % 3, 3);
    for (int vector = 0; vector < cell % 3; ++vector) orbit.tangents[vector][vector] = 1;
  }
  for (const double until : {150.0, 360.0}) {
    std::vector<Orbit> alone = crowd;
    bench.follow(crowd, Bench::leg(until));
    for (std::size_t cell = 0; cell < crowd.size(); ++cell) {
      REQUIRE(bench.follow(alone[cell], Bench::leg(until)) == Halt::arrived);
      CHECK(alone[cell].stiffness.since > 0);
      CHECK(std::equal(alone[cell].state(), alone[cell].state() + 3, crowd[cell].state()));
      for (std::size_t vector = 0; vector < cell % 3; ++vector)
        CHECK(std::equal(alone[cell].tangents[vector], alone[cell].tangents[vector] + 3, crowd[cell].tangents[vector]));
    }
  }
}

TEST_CASE("A stiff orbit that blows up is reported as escaping") {
  const Bench bench("states = { x = 1, f = 1 }\nequations = { x = 'f^2', f = '1e9*(x - f)' }");
  Orbit orbit = bench.start();
  CHECK(bench.follow(orbit, Bench::leg(2)) == Halt::escaped);
  check_close(orbit.t(), 1, 1e-6);
}

}  // namespace
}  // namespace regimap::test
