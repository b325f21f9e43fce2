// Published problems. In problems/NAME.toml, a line "#> TYPE VALUE..." gives points that must be found once, to their
// last digit; after "no", points that must not. A line "#> slow" leaves the problem to scripts/test-slow.
#include <sstream>

#include "tests/continuation/diagrams.hpp"

namespace regimap::test {
namespace {

std::vector<std::filesystem::path> problems(bool slow) {
  std::vector<std::filesystem::path> found;
  for (const auto& file : std::filesystem::directory_iterator(source_dir() / "tests/continuation/problems"))
    if (!file.path().stem().has_extension() && (read_file(file).find("#> slow") != std::string::npos) == slow)
      found.push_back(file);
  std::sort(found.begin(), found.end());
  return found;
}

void check_claim(const Diagram& diagram, const std::string& claim) {
  std::istringstream words(claim);
  std::string type;
  words >> type;
  const bool absent = type == "no";
  if (absent) words >> type;
  for (std::string value; words >> value;) {
    // A short number is exact.
    const std::size_t point = value.find('.'), decimals = point == std::string::npos ? 0 : value.size() - point - 1;
    const double margin = decimals < 5 ? 1e-8 : std::pow(10.0, -static_cast<double>(decimals));
    const auto count = std::count_if(diagram.points.begin(), diagram.points.end(), [&](const Bifurcation& one) {
      return name(one.type) == type && one.mirror_of == kNoIndex &&
             one.solution.parameters[0] == near(std::stod(value), margin);
    });
    CAPTURE(type, value);
    CHECK(count == (absent ? 0 : 1));
  }
}

void check_problem(const std::filesystem::path& path) {
  CAPTURE(path.stem());
  const Diagram diagram = continue_sweep(load_one_cell(path)).diagram;
  std::istringstream lines(read_file(path));
  int claims = 0;
  for (std::string line; std::getline(lines, line);) {
    if (!line.starts_with("#> ") || line == "#> slow") continue;
    check_claim(diagram, line.substr(3));
    ++claims;
  }
  CHECK(claims > 0);
  CHECK(std::ssize(diagram.branches) < ContinuationOptions().max_branches);
  for (const Branch& branch : diagram.branches)
    CHECK((branch.start + branch.end).find("the limit") == std::string::npos);
}

TEST_CASE("Published problems end by themselves, with their points") {
  check_problem(GENERATE(from_range(problems(false))));
}

TEST_CASE("Slow published problems do too", "[.slow]") { check_problem(GENERATE(from_range(problems(true)))); }

}  // namespace
}  // namespace regimap::test
