#include <cmath>
#include <regimap/regimap.hpp>

#include "tests/support/catch.hpp"
#include "tests/support/program.hpp"

namespace regimap::test {
namespace {

template <class Work>
void check_refused(const Work& work, const std::string& cause) {
  CAPTURE(cause);
  std::string message;
  try {
    work();
  } catch (const BadInput& error) {
    message = error.what();
  }
  CAPTURE(message);
  CHECK(message.find(cause) != std::string::npos);
}

TEST_CASE("The library gives the refuge model's closed-form limits") {
  const System refuge = System::load("refuge");
  CHECK(refuge.states() == std::vector<std::string>{"x", "y"});
  CHECK(refuge.parameters().size() == 6);
  CHECK(refuge.classify({}).empty());

  const std::vector<Fate> fates = refuge.classify({{}, {{"lambda", 2}}, {{"λ", 2.5}}, {{"m", 3}, {"x", 1}}});
  CHECK(fates[0].outcome == "preserved");
  CHECK(fates[0].states[1].mean == Approx(0.8));
  CHECK(fates[1].outcome == "pseudo_equilibrium");
  CHECK(fates[1].states[1].mean == Approx(1.25));
  CHECK(fates[2].states[1].mean == Approx(1.2));
  CHECK(fates[3].outcome == "extinction");
  CHECK(!fates[3].states[0].extinct);
  CHECK(fates[3].states[1].extinct);
}

TEST_CASE("Defaults that are formulas follow the values given") {
  Settings settings;
  settings.integrator = "odeint";
  const System decay = System::parse("[parameters]\na = 1\n[states]\nx = '2*a'\n[equations]\nx = '-x'", settings);
  const Path path = decay.simulate({{"a", 3}}, 1);
  CHECK(path.samples.front().state[0] == 6);
  CHECK(path.fate.states[0].final == Approx(6 * std::exp(-1)));
}

TEST_CASE("The library gives the evidence for a fate, and the observables") {
  const System pair = System::parse(R"toml(species = ["x", "y"]
states = {x = 0.5, y = 1, z = 0}
equations = {x = "x*(1 - x)", y = "y*(x - 3)", z = "4*x"}
observables = {total = "2*x + y"})toml");
  const Assessment found = pair.assess({{}}).at(0);
  CHECK(found.fate.outcome == "extinction");
  CHECK(found.observables.at("total").mean == Approx(2));
  CHECK(found.stability == Approx(-1));
  CHECK(found.survivors == 1);
  CHECK(found.growth[1] == Approx(-2));
  CHECK(found.rate[2] == Approx(4));
  CHECK(pair.spectrum().at(0).real() == Approx(-1));
}

TEST_CASE("The library computes a map and reads it back") {
  const Scratch scratch;
  const std::string sweep =
      scratch.write("s.toml", "model = 'refuge'\naxis = [{name = 'lambda', values = [0.5, 1, 2]}]");
  const std::string result = scratch.path() / "map.h5";
  const std::map<std::string, std::uint64_t> counts{{"preserved", 2}, {"pseudo_equilibrium", 1}};
  CHECK(compute_map(sweep, result) == counts);
  CHECK(compute_map(sweep, result) == counts);

  const Dataset outcome = read_dataset(result, "outcome");
  CHECK(outcome.shape == std::vector<std::uint64_t>{3});
  CHECK(outcome.labels.at(static_cast<std::size_t>(outcome.values[2])) == "pseudo_equilibrium");
  CHECK(read_dataset(result, "lambda").values == std::vector<double>{0.5, 1, 2});
  check_refused([&] { read_dataset(result, "outcom"); }, "did you mean 'outcome'");
  check_refused([&] { read_dataset(sweep, "outcome"); }, "s.toml");
  check_refused([&] { compute_map(sweep, sweep); }, "s.toml");
}

TEST_CASE("The library refuses bad input with its cause") {
  check_refused([] { System::load("refug"); }, "refuge");
  check_refused([] { System::parse("[states]\nx = 1\n[equations]\nx = '-y'"); }, "model text:4");
  Settings settings;
  settings.tolerance = -1;
  check_refused([&] { System::load("refuge", settings); }, "tolerance");

  const System refuge = System::load("refuge");
  check_refused([&] { refuge.classify({{{"lamda", 1}}}); }, "did you mean 'lambda'");
  check_refused([&] { refuge.classify({{{"lambda", 1}, {"λ", 2}}}); }, "twice");
  check_refused([&] { refuge.simulate({{"m", std::nan("")}}); }, "finite");
  check_refused([&] { refuge.simulate({}, -1); }, "t_end");
}

}  // namespace
}  // namespace regimap::test
