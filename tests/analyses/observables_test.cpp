// Observables and peaks against closed forms, and the names of fields.
#include <cmath>
#include <numbers>

#include "analysis/time_course.hpp"
#include "tests/analyses/maps.hpp"

namespace regimap::test {
namespace {

constexpr double kPi = std::numbers::pi;

constexpr std::string_view kHarvest = R"toml(species = ["x"]
parameters = {effort = 0.5, limit = 0.3}
states = {x = 0.9}
equations = {x = "x*(1 - x) - if(x > limit, effort*x, 0)"}
observables = {catch = "if(x > limit, effort*x, 0)"}
)toml";

/// The unit circle, gone round at the rate 1.
constexpr std::string_view kCircle = R"toml(states = {x = 0.5, y = 0, total = 0}
equations = {x = "x*(1 - x^2 - y^2) - y", y = "y*(1 - x^2 - y^2) + x", total = "1"}
)toml";

ResultReader run_model(const Scratch& folder, std::string_view model, const std::string& sweep) {
  folder.write("model.toml", model);
  return run_map(folder, "model = 'model.toml'\n" + sweep);
}

std::vector<double> numbers_in(std::vector<double> values) {
  std::erase_if(values, [](double value) { return std::isnan(value); });
  return values;
}

TEST_CASE("The catch is right on both sides of the border to sliding") {
  const std::string integrator = GENERATE(as<std::string>{}, "taylor", "odeint");
  const Scratch folder;
  const ResultReader map = run_model(
      folder, kHarvest,
      axis("effort", 0.05, 1.45, 8) + axis("limit", 0.1, 0.8, 8) + "[run]\nintegrator = '" + integrator + "'");
  for (const char* field : {"min_catch", "max_catch", "mean_catch"}) {
    const std::vector<double> efforts = map.read("effort"), limits = map.read("limit"), catches = map.read(field);
    for (std::size_t cell = 0; cell < catches.size(); ++cell) {
      const double stock = std::max(1 - efforts[cell / 8], limits[cell % 8]);
      CAPTURE(field, efforts[cell / 8], limits[cell % 8]);
      CHECK(catches[cell] == Approx(stock * (1 - stock)).epsilon(1e-8));
    }
  }
  if (integrator == "taylor") check_same_however_divided(folder);
}

TEST_CASE("On a cycle that slides, the catch is what growth supplies") {
  // The stock is held at the limit while the season's growth is positive, and the catch then equals that growth.
  const Scratch folder;
  const ResultReader map = run_model(folder, R"toml(forcing_period = "2*pi"
states = {x = 0}
equations = {x = "0.5 + sin(t) - if(x > 0, 5, 0)"}
observables = {catch = "if(x > 0, 5, 0)"}
)toml",
                                     "");
  CHECK(map.read("mean_catch")[0] == Approx(0.5).epsilon(1e-7));
  CHECK(map.read("min_catch")[0] == Approx(0).margin(1e-7));
  CHECK(map.read("max_catch")[0] == Approx(1.5).epsilon(1e-7));
}

TEST_CASE("Observables on a circle have their closed forms, with switches of their own") {
  const Scratch folder;
  const ResultReader map = run_model(folder, kCircle, R"toml([[axis]]
name = "level"
values = [0.5, -0.2]
[observables]
above = "if(x > level, 1, 0)"
square = "x^2 + x*y"
waves = "x + 3*(x^2 - y^2)"
undefined = "log(x)"
drifting = "total + x"
[output]
peaks = {waves = 4, y = 2}
)toml");
  CHECK(map.read("mean_above")[0] == Approx(std::acos(0.5) / kPi).epsilon(1e-7));
  CHECK(map.read("mean_above")[1] == Approx(std::acos(-0.2) / kPi).epsilon(1e-7));
  CHECK(map.read("mean_square")[0] == Approx(0.5).epsilon(1e-7));
  CHECK(map.read("min_square")[0] == Approx((1 - std::sqrt(2)) / 2).epsilon(1e-7));
  CHECK(map.read("max_square")[0] == Approx((1 + std::sqrt(2)) / 2).epsilon(1e-7));
  CHECK(std::isnan(map.read("mean_undefined")[0]));
  CHECK(std::isnan(map.read("mean_drifting")[0]));
  CHECK(map.shape("peaks_waves") == Shape{2, 4});
  CHECK_THAT(numbers_in(map.read("peaks_waves")),
             Catch::Matchers::Approx(std::vector<double>{2, 4, 2, 4}).epsilon(1e-7));
  CHECK_THAT(numbers_in(map.read("peaks_y")), Catch::Matchers::Approx(std::vector<double>{1, 1}).epsilon(1e-7));
}

TEST_CASE("The means on a torus reach the integrator's accuracy") {
  const Scratch folder;
  const ResultReader map = run_model(folder, R"toml(states = {x = 0.5, y = 0, u = 0.5, v = 0}
observables = {mixed = "(x + u)^2"}
[equations]
x = "x*(1 - x^2 - y^2) - y"
y = "y*(1 - x^2 - y^2) + x"
u = "u*(1 - u^2 - v^2) - sqrt(2)*v"
v = "v*(1 - u^2 - v^2) + sqrt(2)*u"
)toml",
                                     "");
  CHECK(map.read("mean_mixed")[0] == Approx(1).epsilon(1e-6));
}

TEST_CASE("Rossler's system doubles its peaks, and they change no verdict") {
  const Scratch folder;
  const std::string model = read_file(source_dir() / "examples/models/rossler.toml");
  const std::string sweep = "[[axis]]\nname = 'c'\nvalues = [2.5, 3.5, 4, 5.7]\n";
  const std::vector<double> steps = run_model(folder, model, sweep).read("steps");
  const ResultReader map = run_model(folder, model, sweep + "[output]\npeaks = {x = 16}\n[observables]\nr = 'x^2'");
  const std::vector<double> peaks = map.read("peaks_x");
  const std::array<std::size_t, 4> counts{1, 2, 4, 16};
  for (std::size_t cell = 0; cell < counts.size(); ++cell) {
    const std::vector<double> own = numbers_in({&peaks[16 * cell], &peaks[16 * cell] + 16});
    REQUIRE(own.size() == counts.at(cell));
    if (cell < 3) CHECK(own.back() == Approx(map.read("max_x")[cell]).epsilon(1e-6));
  }
  CHECK(map.read("steps") == steps);
  CHECK(folder.shell("regimap export map.h5 --field peaks_x | head -1").out.starts_with("c,peaks_x_1,peaks_x_2,"));
}

TEST_CASE("Peaks ignore noise, repeats and the seam of a cycle") {
  CHECK(distinct_peaks({3, 0, 1, 0.999, 1.001, 0, 2, 1, 2.002, 1, 3}, true, 0.01, 8) ==
        std::vector<double>{1.001, 2, 3});
  CHECK(distinct_peaks({3, 0, 1, 0, 2, 1, 3}, false, 0.01, 8) == std::vector<double>{1, 2});
  CHECK(distinct_peaks({0, 5, 0, 4, 0, 3, 0}, false, 0.01, 2) == std::vector<double>{4, 5});
}

TEST_CASE("A threshold can be sought on an observable") {
  const Scratch folder;
  const ResultReader map = run_model(folder, kHarvest, R"toml([[axis]]
name = "limit"
values = [0.2, 0.9]
[threshold]
name = "effort"
from = 0
to = 0.5
when = "mean_catch >= 0.2"
)toml");
  CHECK(map.read("threshold")[0] == Approx((1 - std::sqrt(0.2)) / 2).epsilon(1e-7));
  CHECK(map.read("mean_catch")[0] == Approx(0.2).epsilon(1e-7));
  CHECK(std::isnan(map.read("threshold")[1]));
}

TEST_CASE("A derived value of a state keeps its meaning, with a warning") {
  const Scratch folder;
  CHECK(run_model(folder, kHarvest, "[derived]\nyield = 'effort*x'").read("yield")[0] == 0.45);
  CHECK_THAT(folder.shell("regimap run sweep.toml -o map.h5").err, Catch::Contains("initial value of x"));
}

TEST_CASE("An axis may have the name of any field") {
  const std::string name = GENERATE(as<std::string>{}, "period", "steps", "t_end", "outcome", "stability", "mean_x");
  const Scratch folder;
  const ResultReader map =
      run_model(folder, kHarvest, "[parameters]\neffort = '" + name + "'\n" + axis(name, 0.1, 0.4, 4));
  CHECK(map.read(name) == std::vector<double>{0.1, 0.2, 0.3, 0.4});
  CHECK(map.find_field(name)->name == name + "_field");
  CHECK(map.read("max_x")[3] == Approx(0.6));
  succeed(folder, "regimap export map.h5 --field " + name + " | grep -qx " + name + "," + name + "_field");
}

TEST_CASE("The best harvest of five_mode has the yield of its closed form") {
  const Scratch folder;
  std::string sweep = example("five_mode_yield");
  for (const char* count : {"count = 121", "count = 151"})
    sweep.replace(sweep.find(count), std::strlen(count), "count = 7");
  const ResultReader map = run_map(folder, sweep);
  const std::vector<double> outcomes = map.read("outcome"), yields = map.read("mean_yield");
  int preserved = 0;
  for (std::size_t cell = 0; cell < yields.size(); ++cell) {
    if (outcome_name(outcomes[cell]) != "preserved") continue;
    const double u1 = map.read("u1")[cell / 7], u2 = map.read("u2")[cell % 7];
    CHECK(yields[cell] == Approx(u1 * (1 + 2 * u2) + u2 * (1 - u1)).epsilon(1e-7));
    ++preserved;
  }
  CHECK(preserved > 5);
}

}  // namespace
}  // namespace regimap::test
