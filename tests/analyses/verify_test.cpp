#include <hdf5.h>

#include "tests/analyses/maps.hpp"

namespace regimap::test {
namespace {

const std::string kRefuge = "model = 'refuge'\n" + axis("m", 0.2, 2.9, 8);
const std::string kPlain = kRefuge + axis("lambda", 0.3, 3.1, 8);

/// Changes one value of map.h5, as a fault in the integrator would have.
void falsify(const Scratch& folder, const std::string& field, std::size_t cell, double factor, double shift = 0) {
  std::vector<double> values = ResultReader(folder.path() / "map.h5").read(field);
  values.at(cell) = values.at(cell) * factor + shift;
  const hid_t file = H5Fopen((folder.path() / "map.h5").c_str(), H5F_ACC_RDWR, H5P_DEFAULT);
  const hid_t dataset = H5Dopen2(file, field.c_str(), H5P_DEFAULT);
  REQUIRE(H5Dwrite(dataset, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, values.data()) >= 0);
  H5Dclose(dataset);
  H5Fclose(file);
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
