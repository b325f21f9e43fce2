// Motion on several surfaces at once, against closed forms and against Euler's method, whose delay in switching needs
// no theory of sliding.
#include <fmt/format.h>

#include <random>
#include <thread>

#include "engine/orbit/corner.hpp"
#include "tests/engine/orbits.hpp"

namespace regimap::test {
namespace {

std::vector<double> by_euler(const Model& model, double until, int steps) {
  const Tape rates(model.modes[0].rates);
  std::vector<double> inputs = default_cell(model), rate(model.states.size());
  inputs.push_back(0);
  for (int step = 0; step < steps; ++step) {
    rates(inputs.data(), rate.data());
    for (std::size_t i = 0; i < rate.size(); ++i) inputs[model.state_input(i)] += rate[i] * until / steps;
    inputs.back() += until / steps;
  }
  return {inputs.end() - 1 - static_cast<std::ptrdiff_t>(rate.size()), inputs.end() - 1};
}

double value_of_patch(int patch) { return 0.5 - 0.02 * patch; }
double growth_in_patch(int patch) { return 1.5 - 0.09 * (5 * patch % 12); }

/// A consumer that feeds only in the best patch, which it finds by comparing pairs or from the maximum.
std::string foraging(int patches, bool by_pairs, const std::string& capacity) {
  std::string species, states, definitions, equations, gain, all;
  for (int i = 0; i < patches; ++i) all += fmt::format("{}w{}", i > 0 ? ", " : "", i);
  for (int i = 0; i < patches; ++i) {
    std::string best = by_pairs ? "1" : fmt::format("w{} == max({})", i, all);
    for (int j = 0; j < patches && by_pairs; ++j)
      if (j != i) best += fmt::format(" and w{} {} w{}", i, j < i ? ">=" : ">", j);
    species += fmt::format("'R{}', ", i);
    states += fmt::format("R{} = {}\n", i, 1 + 0.2 * (7 * i % patches));
    definitions += fmt::format("w{0} = '{1}*R{0}'\nu{0} = 'if({2}, 1, 0)'\n", i, value_of_patch(i), best);
    equations += fmt::format("R{0} = 'R{0}*({1}*(1 - R{0}/({2})) - u{0}*C)'\n", i, growth_in_patch(i), capacity);
    gain += fmt::format("u{0}*w{0} + ", i);
  }
  return fmt::format("species = [{}'C']\n[states]\n{}C = 1\n[definitions]\n{}[equations]\n{}C = 'C*({}-0.5)'\n",
                     species, states, definitions, equations, gain);
}

/// Relays that each outweigh the others' effect on their own state, under forces that keep pulling them off.
std::string coupled_relays(int count, std::mt19937& random) {
  const auto any = [&] { return static_cast<double>(random() % 2001) / 1000 - 1; };
  std::string states, equations;
  for (int i = 0; i < count; ++i) {
    const double start = any(), phase = 3 * any();
    states += fmt::format("x{} = {}\n", i, start);
    equations += fmt::format("x{0} = '1.3*sin(t + {1}) - sign(x{0})", i, phase);
    for (int j = 0; j < count; ++j)
      if (j != i) equations += fmt::format(" + {}*sign(x{})", 0.9 * any() / count, j);
    equations += "'\n";
  }
  return "[states]\n" + states + "[equations]\n" + equations;
}

/// Each state is drawn towards each other one at a fixed speed.
std::string pairwise_pull(int count) {
  std::string states, equations;
  for (int i = 0; i < count; ++i) {
    states += fmt::format("x{} = {}\n", i, 0.3 * i);
    equations += fmt::format("x{} = '{}*sin(t + {})", i, 0.55 * count, 0.7 * i * i);
    for (int j = 0; j < count; ++j)
      if (j != i) equations += fmt::format(" + sign(x{} - x{})/2", j, i);
    equations += "'\n";
  }
  return "[states]\n" + states + "[equations]\n" + equations;
}

TEST_CASE("Corners of every shape give their closed forms") {
  const bool taylor = GENERATE(false, true);
  // Two switches that multiply. On y = 0 and x > 0 the mean of sign(y) is 1/4, so x leaves at t = 7.4.
  check_end(R"m(states = { x = 1, y = -2 }
equations = { x = "t/8 - sign(x) + 0.3*sign(x)*sign(y)", y = "0.2 - sign(y) + 0.2*sign(x)*sign(y)" })m",
            taylor, 10, {2.6 * 2.6 / 16, 0});
  // Three fields at a junction, with the weights 0.5, 0.325 and 0.175 from t = 1 + 1.7/0.65.
  check_end(R"m(states = { x = 1, y = -2, z = 0 }
equations = { x = "if(x > 0, -1, 1)", y = "if(x > 0, 0.3, if(y > 0, -1, 1))", z = "if(x > 0, 1, if(y > 0, 2, 4))" })m",
            taylor, 10, {0, 0, 1 + 2.5 * 1.7 / 0.65 + 1.85 * (9 - 1.7 / 0.65)});
  // A spiral that crosses both surfaces, and arrives at a Zeno point. The changes in x and y fix the integral z.
  check_end(R"m(states = { x = 1, y = -2, z = 0 }
equations = { x = "-sign(x) + 2*sign(y) + 0.1", y = "-2*sign(x) - sign(y)", z = "sign(x)" })m",
            taylor, 10, {0, 0, -0.4});
}

TEST_CASE("A corner whose motion is not unique is refused, and may still be a point of rest") {
  const auto halted = [](const char* text, bool rests) {
    const Flow flow(text, true);
    Orbit orbit(flow.system, flow.cell());
    CHECK(flow.follow(orbit, 10) == Halt::cornered);
    CHECK(rests_in_corner(orbit) == rests);
  };
  halted(R"m(states = { x = 1, y = -2, z = 0 }
equations = { x = "-sign(x)", y = "-sign(y)", z = "sign(x)*sign(y)" })m",
         false);
  halted(R"m(states = { x = 0, y = 0, z = 0 }
equations = { x = "0.3*sign(y)*sign(z) - sign(x)", y = "0.2*sign(x)*sign(z) - sign(y)", z = "0.1*sign(x)*sign(y) - sign(z)" })m",
         true);
  // This spiral repels.
  halted(R"m(states = { x = 0, y = 0 }
equations = { x = "sign(x) + 2*sign(y) + 0.1", y = "sign(y) - 2*sign(x)" })m",
         false);
}

TEST_CASE("Foraging among twelve patches ends in the ideal free distribution") {
  const double capacity = GENERATE(10.0, 1.3);
  const Flow flow(foraging(12, GENERATE(true, false), fmt::format("{}", capacity)), true);
  Orbit orbit(flow.system, flow.cell());
  REQUIRE(flow.follow(orbit, 2000) == Halt::arrived);
  double consumers = 0;
  for (int i = 0; i < 12; ++i) {
    const double resource = std::min(0.5 / value_of_patch(i), capacity);
    CHECK(orbit.value(i) == Approx(resource).epsilon(1e-8));
    consumers += growth_in_patch(i) * (1 - resource / capacity);
  }
  CHECK(orbit.value(12) == Approx(consumers).epsilon(1e-8));
}

TEST_CASE("Entries into corners and exits from them agree with Euler's method") {
  std::mt19937 random(12);
  std::vector<std::string> models{foraging(4, true, "1.3 + 0.8*sin(t)"), foraging(5, false, "1.3 + 0.8*sin(t)")};
  for (const int count : {3, 4, 5}) models.push_back(pairwise_pull(count));
  for (const int count : {2, 3, 3, 4, 5}) models.push_back(coupled_relays(count, random));
  for (const std::string& text : models) {
    INFO(text);
    const Flow flow(text, true);
    Orbit orbit(flow.system, flow.cell());
    REQUIRE(flow.follow(orbit, 12) == Halt::arrived);
    CHECK(orbit.switches > 4);
    const std::vector<double> expected = by_euler(flow.model, 12, 120'000);
    for (std::size_t i = 0; i < expected.size(); ++i) CHECK(orbit.value(i) == Approx(expected[i]).margin(2e-3));
  }
}

TEST_CASE("Motions do not depend on the order in which orbits need them") {
  const std::string text = foraging(5, true, "1.3 + 0.8*sin(t)");
  const Flow alone(text, true), shared(text, true);
  const auto end_of = [](const Flow& flow, std::size_t richest) {
    std::vector<double> cell = flow.cell();
    cell[richest] = 4;
    Orbit orbit(flow.system, cell);
    flow.follow(orbit, 15);
    return orbit.sample().state;
  };
  std::array<std::vector<double>, 5> ends;
  {
    std::vector<std::jthread> threads;
    for (std::size_t k = ends.size(); k-- > 0;) threads.emplace_back([&, k] { ends[k] = end_of(shared, k); });
  }
  for (std::size_t k = 0; k < ends.size(); ++k) CHECK(end_of(alone, k) == ends[k]);
}

}  // namespace
}  // namespace regimap::test
