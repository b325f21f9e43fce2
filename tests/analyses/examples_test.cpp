// Every example on a coarse grid. scripts/test-slow runs them as they are.
#include <cmath>
#include <set>

#include "tests/analyses/maps.hpp"

namespace regimap::test {
namespace {

std::string with_counts(std::string sweep, int count) {
  const std::string key = "\ncount = ";
  for (std::size_t at = sweep.find(key); at != std::string::npos; at = sweep.find(key, at)) {
    at += key.size();
    sweep.replace(at, sweep.find('\n', at) - at, std::to_string(count));
  }
  return sweep;
}

double share(const ResultReader& map, Outcome outcome) {
  return static_cast<double>(map.outcome_counts().at(static_cast<std::size_t>(outcome))) /
         static_cast<double>(cell_count(map.layout().shape()));
}

void check_refuge(const ResultReader& map) {
  const std::vector<double> outcome = map.read("outcome"), x = map.read("mean_x"), y = map.read("mean_y");
  const std::vector<double> ratios = map.read("ratio");
  std::size_t cell = 0, wrong = 0;
  for (const double lambda : map.read("lambda")) {
    for (const double ratio : ratios) {
      const double critical = ratio / (1 - ratio / 5), sliding_y = (lambda - ratio) / (0.2 * lambda * lambda);
      const auto [wanted, rest_x, rest_y] =
          ratio >= 5          ? std::tuple(Outcome::extinction, 5.0, 0.0)
          : lambda < critical ? std::tuple(Outcome::preserved, ratio, 1 - ratio / 5)
                              : std::tuple(Outcome::pseudo_equilibrium, lambda * sliding_y, sliding_y);
      const auto got = static_cast<Outcome>(outcome[cell]);
      const bool near = std::abs(ratio / 5 - 1) < 1e-3 || std::abs(lambda / critical - 1) < 1e-3;
      const bool at_rest = std::abs(x[cell] - rest_x) < 1e-6 && std::abs(y[cell] - rest_y) < 1e-6;
      if (near ? got != wanted && got != Outcome::undecided : got != wanted || !at_rest) ++wrong;
      ++cell;
    }
  }
  CHECK(wrong == 0);
}

void check_theorems(const ResultReader& map) {
  const std::vector<double> outcome = map.read("outcome"), set = map.read("set");
  std::set<double> preserved, lost;
  for (std::size_t cell = 0; cell < set.size(); ++cell) {
    const std::string_view got = outcome_name(outcome[cell]);
    if (got != "skipped") (got == "preserved" ? preserved : lost).insert(set[cell]);
  }
  preserved.erase(3);
  lost.erase(3);
  CHECK(preserved == std::set<double>{0, 1, 2});
  CHECK(lost.empty());
}

/// Definition 2 asks for no more than the paper's minimum, and that for no more than the theorem's harvest.
void check_harvests_in_order(const ResultReader& map, const std::string& theorem) {
  const std::vector<double> outcome = map.read("outcome"), least = map.read("threshold"), most = map.read(theorem);
  std::size_t wrong = 0;
  for (std::size_t cell = 0; cell < least.size(); cell += 2)
    if (outcome_name(outcome[cell]) != "skipped" && !(least[cell] <= least[cell + 1] && least[cell + 1] <= most[cell]))
      ++wrong;
  CHECK(wrong == 0);
}

std::size_t distinct(const std::vector<double>& values) { return std::set(values.begin(), values.end()).size(); }

void check_claims(const std::string& name, const ResultReader& map) {
  CHECK(share(map, Outcome::failed) == 0);
  CHECK(share(map, Outcome::undecided) <= 0.05);
  if (name == "refuge") check_refuge(map);
  if (name == "five_mode_theorems") check_theorems(map);
  if (name == "five_mode_least_u2") check_harvests_in_order(map, "theorem_3");
  if (name == "five_mode_least_u1") check_harvests_in_order(map, "theorem_5");
  if (name == "nash_migration") CHECK(distinct(map.read("region")) == 4);
  if (name == "two_patch") CHECK(distinct(map.read("region")) == 9);
}

void check_examples(bool full) {
  std::set<std::string> names;
  for (const auto& file : std::filesystem::directory_iterator(source_dir() / "examples"))
    if (file.path().extension() == ".toml") names.insert(file.path().stem());
  const std::string name = GENERATE_REF(from_range(names));
  const std::string sweep = example(name);
  if (sweep.find("[[axis]]") == std::string::npos) return;  // only for `continue` or `simulate`
  INFO(name);
  const bool costly = sweep.find("[basins]") != std::string::npos;
  const Scratch folder;
  copy(source_dir() / "examples/models", folder.path() / "models");
  check_claims(name, run_map(folder, full ? sweep : with_counts(sweep, costly ? 2 : 10)));
  succeed(folder, full     ? "regimap verify map.h5"
                  : costly ? "regimap verify map.h5 --samples 1"
                           : "regimap verify map.h5 --samples 12");
}

TEST_CASE("The examples show what they say, and Odeint agrees") { check_examples(false); }

TEST_CASE("The examples at full size", "[.full]") { check_examples(true); }

}  // namespace
}  // namespace regimap::test
