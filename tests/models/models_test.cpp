// Runs the cases of the models in the folders beside this file. A case is a comment line
//   #> SETTINGS => EXPECTATIONS
// of NAME=VALUE words. A setting is as for --set, t_end or tolerance. An expectation names a field of a result file and
// gives a constant formula or a label, with "|" between labels that are all honest answers; `extinct` lists species. A
// figure that is known only roughly is followed by "~" and its absolute error. The word `stiff` among the settings
// excuses Odeint, which is explicit.
//
// REGIMAP_MODELS=WORD runs only the files that have WORD in their paths.
#include <cstdlib>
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
  std::optional<double> t_end, tolerance;
  bool stiff = false;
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
      } else if (word.starts_with("tolerance=")) {
        next.tolerance = constant(parse_setting(word));
      } else if (word == "stiff") {
        next.stiff = true;
      } else {
        next.settings.push_back(word);
      }
    }
    while (words >> word) next.expectations.push_back(word);
  }
  return cases;
}

void check_expectation(const Model& model, const Simulation& orbit, const std::string& expectation) {
  const std::size_t tilde = expectation.find('~');
  const Entry wanted = parse_setting(expectation.substr(0, tilde));
  const Verdict& verdict = orbit.verdict;
  std::map<std::string, double> figures{
      {"period", verdict.period},       {"sliding_fraction", verdict.sliding_fraction},
      {"t_lost", verdict.t_lost},       {"t_end", verdict.t_end},
      {"stability", verdict.stability}, {"lyapunov", verdict.lyapunov},
      {"survivors", verdict.survivors}};
  std::vector<std::string> extinct;
  for (std::size_t at = 0; at < model.states.size(); ++at) {
    const std::string& state = model.states[at].name;
    const StateSummary& got = orbit.states[at];
    figures.insert({{"final_" + state, got.final},
                    {"min_" + state, got.min},
                    {"max_" + state, got.max},
                    {"mean_" + state, got.mean},
                    {"growth_" + state, got.growth},
                    {"rate_" + state, got.rate}});
    if (has(verdict.extinct, at)) extinct.push_back(state);
  }
  const std::map<std::string, std::string> labels{{"outcome", std::string(name(verdict.outcome))},
                                                  {"attractor", std::string(name(verdict.attractor))},
                                                  {"reason", std::string(name(verdict.reason))},
                                                  {"extinct", joined(extinct, ",")}};
  if (const auto label = labels.find(wanted.key); label != labels.end()) {
    INFO(wanted.key << " is " << label->second << ", with the reason " << name(verdict.reason));
    CHECK(("|" + wanted.text + "|").find("|" + label->second + "|") != std::string::npos);
    return;
  }
  INFO(wanted.key << ", with the attractor " << name(verdict.attractor) << " and the reason " << name(verdict.reason));
  const double tolerance = wanted.key.starts_with("min_") || wanted.key.starts_with("max_") ? 1e-5 : 1e-6;
  const bool rough = tilde != std::string::npos;
  CHECK(figures.at(wanted.key) == Approx(constant(wanted))
                                      .epsilon(rough ? 0 : tolerance)
                                      .margin(rough ? std::stod(expectation.substr(tilde + 1)) : tolerance));
}

void check_models(Integrator integrator) {
  const char* const word = std::getenv("REGIMAP_MODELS");
  std::set<std::filesystem::path> files;
  for (const auto& file : std::filesystem::recursive_directory_iterator(source_dir() / "tests/models"))
    if (file.path().extension() == ".toml" && (word == nullptr || file.path().string().find(word) != std::string::npos))
      files.insert(file.path());
  REQUIRE_FALSE(files.empty());
  for (const std::filesystem::path& file : files) {
    const Model model = load_model(file);
    RunOptions options;
    options.integrator = integrator;
    // Chaos and undecided cells run to the horizon, and Odeint takes twenty steps for each Taylor step.
    if (integrator == Integrator::odeint) options.max_steps /= 8;
    const Solver solver(model, options);
    for (const Case& next : cases_of(model)) {
      if (next.stiff && integrator == Integrator::odeint) continue;
      INFO(file.filename() << " " << next.line);
      RunOptions own = options;
      own.tolerance = next.tolerance.value_or(options.tolerance);
      const auto other = next.tolerance ? std::make_unique<Solver>(model, own) : nullptr;
      const Simulation orbit = (other ? *other : solver).simulate(default_cell(model, next.settings), next.t_end);
      for (const std::string& expectation : next.expectations) check_expectation(model, orbit, expectation);
    }
  }
}

}  // namespace

TEST_CASE("Models give their known answers with Taylor steps", "[taylor]") { check_models(Integrator::taylor); }
TEST_CASE("Models give their known answers with Odeint", "[odeint]") { check_models(Integrator::odeint); }

}  // namespace regimap::test
