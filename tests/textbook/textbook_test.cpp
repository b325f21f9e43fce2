// Runs the cases of the models in models/ and more_models/. A case is a comment line
//   #> SETTINGS => EXPECTATIONS
// of NAME=VALUE words. A setting is as for --set, or t_end. An expectation names a field of a result file and gives a
// constant formula or a label, with "|" between labels that are all honest answers; `extinct` lists species.
#include <sstream>

#include "analysis/solver.hpp"
#include "engine/formula/parser.hpp"
#include "engine/model/reader.hpp"
#include "engine/model/variables.hpp"
#include "engine/text/spelling.hpp"
#include "tests/support/catch.hpp"
#include "tests/support/program.hpp"

namespace regimap::test {
namespace {

struct Case {
  std::string line;
  std::vector<std::string> settings, expectations;
  std::optional<double> t_end;
};

std::vector<Case> cases_of(const Model& model) {
  std::vector<Case> cases;
  std::istringstream lines(model.text);
  for (std::string line, word; std::getline(lines, line);) {
    if (!line.starts_with("#>")) continue;
    Case& next = cases.emplace_back();
    next.line = line;
    std::istringstream words(line.substr(2));
    while (words >> word && word != "=>") {
      if (word.starts_with("t_end=")) {
        next.t_end = constant(parse_setting(word));
      } else {
        next.settings.push_back(word);
      }
    }
    while (words >> word) next.expectations.push_back(word);
  }
  return cases;
}

void check_expectation(const Model& model, const Simulation& orbit, const Entry& wanted) {
  const Verdict& verdict = orbit.verdict;
  std::map<std::string, double> figures{{"period", verdict.period},
                                        {"sliding_fraction", verdict.sliding_fraction},
                                        {"t_lost", verdict.t_lost},
                                        {"t_end", verdict.t_end}};
  std::vector<std::string> extinct;
  for (std::size_t at = 0; at < model.states.size(); ++at) {
    const std::string& state = model.states[at].name;
    const StateSummary& got = orbit.states[at];
    figures.insert({{"final_" + state, got.final},
                    {"min_" + state, got.min},
                    {"max_" + state, got.max},
                    {"mean_" + state, got.mean}});
    if ((verdict.extinct >> at & 1) != 0) extinct.push_back(state);
  }
  const std::map<std::string, std::string> labels{{"outcome", std::string(name(verdict.outcome))},
                                                  {"attractor", std::string(name(verdict.attractor))},
                                                  {"extinct", joined(extinct, ",")}};
  if (const auto label = labels.find(wanted.key); label != labels.end()) {
    INFO(wanted.key << " is " << label->second << ", with the reason " << name(verdict.reason));
    CHECK(("|" + wanted.text + "|").find("|" + label->second + "|") != std::string::npos);
    return;
  }
  INFO(wanted.key);
  const double tolerance = wanted.key.starts_with("min_") || wanted.key.starts_with("max_") ? 1e-5 : 1e-6;
  CHECK(figures.at(wanted.key) == Approx(constant(wanted)).epsilon(tolerance).margin(tolerance));
}

void check_models(const std::string& folder) {
  const Integrator integrator = GENERATE(Integrator::taylor, Integrator::odeint);
  INFO((integrator == Integrator::taylor ? "taylor" : "odeint"));
  std::size_t checked = 0;
  for (const auto& file : std::filesystem::directory_iterator(source_dir() / "tests/textbook" / folder)) {
    const Model model = load_model(file.path());
    RunOptions options;
    options.integrator = integrator;
    const Solver solver(model, options);
    for (const Case& next : cases_of(model)) {
      INFO(file.path().filename() << " " << next.line);
      const Simulation orbit = solver.simulate(default_cell(model, next.settings), next.t_end);
      for (const std::string& expectation : next.expectations)
        check_expectation(model, orbit, parse_setting(expectation));
      checked += next.expectations.size();
    }
  }
  CHECK(checked > 0);
}

}  // namespace

TEST_CASE("textbook models give their known answers") { check_models("models"); }

// Each model compiles a kernel, so these are left out of the ordinary run.
TEST_CASE("more textbook models give their known answers", "[.][more]") { check_models("more_models"); }

}  // namespace regimap::test
