#include "analysis/attractors/descent.hpp"

#include "analysis/attractors/simplex.hpp"
#include "tests/attractors/trial.hpp"

namespace regimap::test {
namespace {

bool declines(Trial& trial, const Face& face, std::initializer_list<double> growth) {
  const Numbers rates(growth.begin(), growth.end());
  return trial.run([&] { return declines_all_the_way(trial.inquiry, trial.orbit, face, 1, rates); });
}

TEST_CASE("A species that falls when common and when rare may still grow in between") {
  const double allee = GENERATE(0.0, 2.2);
  Trial trial("species = ['n']\nparameters.a = 0\nstates.n = 1e4\nequations.n = '0.01*n*(a*n/(1 + n^2) - 1)'",
              {fmt::format("a={}", allee)});
  trial.follow_to(1);
  CHECK(declines(trial, without({0}), {-0.01}) == (allee == 0));
}

TEST_CASE("A pest does not vanish with sterile males that die faster than it does") {
  const double death = GENERATE(0.9, 1.1);
  Trial trial(
      "species = ['x', 's']\nparameters.d = 1\nstates = { x = 1, s = 1e6 }\n"
      "equations = { x = 'x*(2*x/(x + s) - 1)', s = '-d*s' }",
      {fmt::format("d={}", death)});
  trial.follow_to(1);
  CHECK(declines(trial, without({0, 1}), {-1, -death}) == (death < 1));
}

TEST_CASE("Only a sum that the field keeps makes a simplex to leave") {
  const auto has_left = [](const std::string& equations) {
    Trial trial("species = ['x', 'y']\nstates = { x = 0.2, y = 0.3 }\nequations = " + equations);
    trial.orbit.state()[0] = trial.orbit.state()[1] = std::log(0.6);
    return has_left_its_simplex(trial.inquiry, trial.orbit);
  };
  CHECK(has_left("{ x = 'x*(2 - 2*x - y)', y = 'y*(1 - 2*x - y)' }"));
  CHECK_FALSE(has_left("{ x = 'x*(2 - x - y)', y = 'y*(1 - 2*x - y)' }"));
}

}  // namespace
}  // namespace regimap::test
