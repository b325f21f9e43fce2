#include <hdf5.h>

#include "tests/analyses/maps.hpp"

namespace regimap::test {
namespace {

const std::string kRefuge = "model = 'refuge'\n" + axis("m", 0.2, 2.9, 8);
const std::string kPlain = kRefuge + axis("lambda", 0.3, 3.1, 8);

void store(const Scratch& folder, const std::string& field, const std::vector<double>& values) {
  const hid_t file = H5Fopen((folder.path() / "map.h5").c_str(), H5F_ACC_RDWR, H5P_DEFAULT);
  const hid_t dataset = H5Dopen2(file, field.c_str(), H5P_DEFAULT);
  REQUIRE(H5Dwrite(dataset, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, values.data()) >= 0);
  H5Dclose(dataset);
  H5Fclose(file);
}

/// Changes one value of map.h5, as a fault in the integrator or the classifier would have.
void falsify(const Scratch& folder, const std::string& field, std::size_t cell, double factor, double shift = 0) {
  std::vector<double> values = ResultReader(folder.path() / "map.h5").read(field);
  values.at(cell) = values.at(cell) * factor + shift;
  store(folder, field, values);
}

void check_verify(const Scratch& folder, const std::string& arguments, int status, const std::string& text) {
  const Finished verify = folder.shell("regimap verify " + arguments);
  INFO(verify.out << verify.err);
  CHECK(verify.status == status);
  CHECK((verify.out + verify.err).find(text) != std::string::npos);
}

TEST_CASE("verify needs only the result file, and names a cell with a wrong label") {
  const Scratch folder;
  run_map(folder, kPlain);
  std::filesystem::remove(folder.path() / "sweep.toml");
  check_verify(folder, "map.h5", 0, " 64 agree");
  falsify(folder, "outcome", 0, 0, static_cast<double>(Outcome::cycle));
  check_verify(folder, "map.h5", 1, "--set m=0.2 --set lambda=0.3\n  outcome is cycle, but Odeint gives preserved");
  // The rarest outcome is always in the sample.
  check_verify(folder, "map.h5 --samples 8", 1, " 1 disagree");
}

TEST_CASE("verify finds a wrong number in every kind of map") {
  const auto [sweep, field, shift] = GENERATE(table<std::string, std::string, double>({
      {kPlain, "mean_x", 1e-3},
      {kPlain, "max_y", kNaN},
      {kPlain + "[run]\nstop_early = false\nt_max = 5\n[output]\nfields = ['final_x']\n", "final_x", 1e-3},
      {"model = 'lotka_volterra'\n" + axis("x1", 2, 3, 2), "period", 1e-3},
      {"model = 'five_mode'\n" + axis("x1", 2, 3, 2), "t_lost", 1e-3},
      {kRefuge + "[refine]\nlevels = 3\n", "mean_y", 1e-3},
      {kRefuge + "[threshold]\nname = 'lambda'\nfrom = 0.1\nto = 8\noutcome = 'pseudo_equilibrium'\n", "threshold",
       1e-3},
      {kRefuge + "[basins]\nsamples = 16\nbox = { x = [1, 3] }\n", "attractor_count", 1},
  }));
  INFO(sweep);
  const Scratch folder;
  run_map(folder, sweep);
  check_verify(folder, "map.h5", 0, " 0 disagree");
  falsify(folder, field, 0, 1, shift);
  check_verify(folder, "map.h5", 1, "  " + field + " is ");
}

const std::string kHopf = R"toml(states = { x = 0.5, y = 0 }
equations = { x = "mu*x - y - x*(x^2 + y^2)", y = "x + mu*y - y*(x^2 + y^2)" }
)toml";
const std::string kLorenz = R"toml(states = { x = 1, y = 1, z = 20 }
equations = { x = "10*(y - x)", y = "x*(28 - z) - y", z = "x*y - 8*z/3" })toml";
const std::string kTorus = R"toml(states = { x = 1, y = 0, u = 1, v = 0 }
[equations]
x = "x*(1 - x^2 - y^2) - y"
y = "y*(1 - x^2 - y^2) + x"
u = "u*(1 - u^2 - v^2) - sqrt(2)*v"
v = "v*(1 - u^2 - v^2) + sqrt(2)*u")toml";
const std::string kRing = R"toml(species = ["a", "b", "c"]
states = { a = 0.5, b = 0.3, c = 0.2 }
equations = { a = "a*(1 - a - 0.8*b - 1.3*c)", b = "b*(1 - b - 0.8*c - 1.3*a)", c = "c*(1 - c - 0.8*a - 1.3*b)" })toml";
const std::string kPredation = R"toml(species = ["x", "y"]
states = { x = 1, y = 1 }
equations = { x = "x*(1 - x/K) - x*y/(1 + x)", y = "y*(x/(1 + x) - 0.5)" }
)toml";

/// Writes a map of one cell that holds these values, whatever the classifier would say.
void write_claims(const Scratch& folder, const std::string& model, const std::map<std::string, double>& claims) {
  std::string fields;
  for (const auto& [field, value] : claims) fields += "'" + field + "', ";
  folder.write("model.toml", model);
  run_map(folder, "model = 'model.toml'\n[run]\nmax_steps = 2\n[output]\nfields = [" + fields + "]\n");
  for (const auto& [field, value] : claims) store(folder, field, {value});
}

template <class Label>
double code(Label label) {
  return static_cast<double>(label);
}

TEST_CASE("verify accepts the true label of a known orbit, and refuses a false one") {
  using enum Outcome;
  const auto [model, truth, lie] = GENERATE(table<std::string, Outcome, Outcome>({
      {kHopf + "parameters = { mu = -0.1 }", preserved, cycle},
      {kHopf + "parameters = { mu = 0.1 }", cycle, preserved},
      {kLorenz, aperiodic, quasiperiodic},
      {kPredation + "parameters = { K = 0.8 }", extinction, preserved},
      {kPredation + "parameters = { K = 30 }", cycle, extinction},  // the prey's troughs are below 1e-20
      {"states = { x = 1 }\nequations = { x = '1 - 3*heav(x)' }", pseudo_equilibrium, preserved},
      {"states = { x = 1 }\nequations = { x = 'x' }", unbounded, preserved},
      // Each seems to be at rest for a long time first.
      {"species = ['x']\nstates = { x = 1, s = 1 }\nequations = { x = 'x*(s - x)', s = 'if(t > 900, -1, 1) - s' }",
       extinction, preserved},
      {"species = ['x', 'y']\nstates = { x = 1, y = 1e-200 }\nequations = { x = 'x*(1 - x - 2*y)', y = 'y*(1 - y)' }",
       extinction, preserved},
  }));
  INFO(model);
  const Scratch folder;
  write_claims(folder, model, {{"outcome", code(truth)}});
  check_verify(folder, "map.h5", 0, " 1 agree");
  store(folder, "outcome", {code(lie)});
  check_verify(folder, "map.h5", 1, fmt::format("outcome is {}, but Odeint gives {}", name(lie), name(truth)));
}

TEST_CASE("verify tells a limit cycle from one of a family by nudging it") {
  const Scratch folder;
  write_claims(folder, kHopf + "parameters = { mu = 1 }", {{"attractor", code(Attractor::neutral_cycle)}});
  check_verify(folder, "map.h5", 1, "but Odeint gives limit_cycle");
  write_claims(folder, kPredation + "parameters = { K = 8 }", {{"attractor", code(Attractor::neutral_cycle)}});
  check_verify(folder, "map.h5", 1, "but Odeint gives limit_cycle");
  write_claims(folder, "states = { x = 1, y = 0 }\nequations = { x = 'y', y = '-x - x^3' }",
               {{"attractor", code(Attractor::limit_cycle)}});
  check_verify(folder, "map.h5", 1, "but Odeint gives neutral_cycle");
}

TEST_CASE("verify raises no alarm at the borders of the five-mode model") {
  const auto [settings, outcome, attractor] = GENERATE(table<std::string, Outcome, Attractor>({
      // It slides for ever along x1 = 2 x2, where x2 - 1 decays as exp(-t/11), towards the centre of interaction.
      {"lambda = 2\nm = 0.7\nu2 = 0.3", Outcome::pseudo_equilibrium, Attractor::pseudo_equilibrium},
      // The predator leaves and returns while x1 stands still, so there is such a cycle for each x1.
      {"lambda = 1.725\nm = 0.6375\nepsilon = 1.5\nu1 = 0.1\nu2 = 0.6", Outcome::extinction, Attractor::neutral_cycle},
  }));
  const Scratch folder;
  const ResultReader map = run_map(folder, "model = 'five_mode'\n[parameters]\n" + settings);
  CHECK(map.read("outcome") == std::vector{code(outcome)});
  CHECK(map.read("attractor") == std::vector{code(attractor)});
  check_verify(folder, "map.h5", 0, " 1 agree");
}

TEST_CASE("verify tells a torus from chaos by a neighbouring orbit") {
  const Scratch folder;
  write_claims(folder, kTorus, {{"outcome", code(Outcome::quasiperiodic)}, {"lyapunov", 0.2}});
  check_verify(folder, "map.h5", 0, " 1 agree");
  store(folder, "outcome", {code(Outcome::aperiodic)});
  check_verify(folder, "map.h5", 1, "a neighbouring orbit does not separate");
}

TEST_CASE("verify does not let a species that keeps coming back pass for extinct") {
  const Scratch folder;
  write_claims(folder, kRing, {{"outcome", code(Outcome::heteroclinic)}, {"extinct_a", 0}, {"t_end", 500}});
  check_verify(folder, "map.h5", 0, " 1 agree");
  store(folder, "outcome", {code(Outcome::extinction)});
  store(folder, "extinct_a", {1});
  check_verify(folder, "map.h5", 1, "extinct_a is 1, but the species comes back");
}

TEST_CASE("verify raises no alarm where an orbit settles too slowly for it") {
  const Scratch folder;
  // So near the Hopf point, coming to rest takes thousands of laps.
  write_claims(folder, kHopf + "parameters = { mu = -5e-4 }",
               {{"outcome", code(Outcome::preserved)}, {"mean_x", 0}, {"mean_y", 0}});
  check_verify(folder, "map.h5", 0, " 1 agree");
  // At the point itself it takes for ever, but a false rest point still shows.
  write_claims(folder, kHopf + "parameters = { mu = 0 }",
               {{"outcome", code(Outcome::preserved)}, {"mean_x", 0.01}, {"mean_y", 0}});
  check_verify(folder, "map.h5", 1, "an orbit that starts at the stored point moves away");
  write_claims(folder, kHopf + "parameters = { mu = 1e-8 }", {{"outcome", code(Outcome::cycle)}});
  check_verify(folder, "map.h5", 1, "1 not compared: the plain run had not settled");
}

TEST_CASE("verify tests a stiff cycle, and says that Odeint did not") {
  const Scratch folder;
  // Dorodnitsyn's expansion gives van der Pol's period at mu = 1000 as 1614.4.
  write_claims(folder, "states = { x = 2, y = 0 }\nequations = { x = 'y', y = '1000*(1 - x^2)*y - x' }",
               {{"outcome", code(Outcome::cycle)}, {"period", 1614.4}});
  check_verify(folder, "map.h5", 0, "1 of the cells were too stiff for Odeint");
  store(folder, "period", {1615});
  check_verify(folder, "map.h5", 1, "period is 1615, but a plain run gives 1614.4");
}

TEST_CASE("verify finds an island that refinement missed") {
  const Scratch folder;
  run_map(folder,
          "model = 'logistic'\n[run]\nwhere = 'abs(x - 1.5) > 0.2'\n" + axis("x", 1, 3, 3) + "[refine]\nlevels = 3\n");
  check_verify(folder, "map.h5", 1, "outcome is preserved, but Odeint gives skipped");
}

TEST_CASE("verify does not pass a map in which it could compare nothing") {
  const Scratch folder;
  run_map(folder, "model = 'trap'\n[run]\nmax_steps = 2\n");
  check_verify(folder, "map.h5", 1, "nothing was verified");
}

TEST_CASE("verify refuses bad input") {
  const Scratch folder;
  run_map(folder, kRefuge);
  check_verify(folder, "missing.h5", 2, "missing.h5");
  check_verify(folder, "sweep.toml", 2, "sweep.toml");
  check_verify(folder, "map.h5 --samples 0", 2, "--samples");
  check_verify(folder, "map.h5 --tolerance nan", 2, "--tolerance");
}

}  // namespace
}  // namespace regimap::test
