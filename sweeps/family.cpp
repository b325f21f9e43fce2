#include "sweeps/family.hpp"

#include <fmt/core.h>

#include <cmath>

#include "engine/text/spelling.hpp"
#include "sweeps/grid.hpp"

namespace regimap {
namespace {

const Range& first_range(const Sweep& sweep) {
  if (!sweep.continuation)
    throw InputError({sweep.source.file},
                     "`continue` needs a sweep file with a [continuation] table: name, from and to; or a finished map");
  return sweep.continuation->range;
}

/// Of a name while the first parameter has the value `first`.
double held_value(const Sweep& sweep, const std::vector<std::string>& free, const std::string& name, double first) {
  const Grid held(sweep, free);
  const Expr formula = held.formula(name);
  double value = 0;
  Tape({&formula, 1})(&first, &value);
  return value;
}

}  // namespace

ContinuationResult continue_sweep(const Sweep& sweep, ContinuationOptions options) {
  const Origin file{sweep.source.file};
  const Range& first = first_range(sweep);
  for (const std::string& setting : sweep.source.settings)
    if (plain_spelling(setting.substr(0, setting.find('='))) == first.name)
      throw InputError(file, in_quotes(first.name) + " is what [continuation] moves, so --set cannot fix it");

  Family family{sweep.model, {}, {{first.name, first.from, first.to}}, 0};
  std::vector<std::string> names{first.name};
  if (const std::optional<Range>& second = sweep.continuation->second) {
    family.second_value = held_value(sweep, names, second->name, options.start.value.value_or(first.from));
    if (!std::isfinite(family.second_value))
      throw InputError(file, in_quotes(second->name) + " has no finite value at the start");
    family.parameters.push_back({second->name, second->from, second->to});
    names.push_back(second->name);
  }
  const Grid grid(sweep, names);
  family.cell = grid.cell_formulas();
  options.run = sweep.run;
  ContinuationResult result = continue_family(family, options);
  result.diagram.title = sweep.title;
  return result;
}

ContinuationStart start_at_point(const Sweep& sweep, const Diagram& saved, std::size_t point,
                                 std::vector<std::string>& settings) {
  const Range& first = first_range(sweep);
  if (point >= saved.points.size())
    throw InputError(
        fmt::format("there is no point {}: the saved diagram has {}, counted from 0", point, saved.points.size()));
  const std::vector<State>& states = sweep.model.states;
  const Solution& solution = saved.points[point].solution;
  if (!std::equal(states.begin(), states.end(), saved.states.begin(), saved.states.end(),
                  [](const State& state, const std::string& name) { return state.name == name; }) ||
      solution.mode >= sweep.model.modes.size())
    throw InputError({sweep.source.file}, "its model has other states or modes than that of the saved diagram");
  ContinuationStart start;
  // A homoclinic orbit is saved as its saddle.
  start.from = std::isfinite(solution.period) ? ContinuationStart::From::cycle : ContinuationStart::From::rest_point;
  start.period = solution.period;
  start.state = solution.state;
  start.time = solution.time;
  start.mode = solution.mode;
  for (std::size_t which = 0; which < saved.parameters.size(); ++which) {
    const std::string& name = saved.parameters[which].name;
    if (name == first.name) {
      start.value = solution.parameters.at(which);
    } else {
      settings.insert(settings.begin(), fmt::format("{}={}", name, solution.parameters.at(which)));
    }
  }
  if (!start.value) start.value = held_value(sweep, {}, first.name, 0);
  return start;
}

std::pair<std::string, double> parse_number_setting(const std::string& option, const std::string& text) {
  const std::size_t equals = text.find('=');
  if (equals == std::string::npos) throw InputError(fmt::format("{} {}: expected NAME=VALUE", option, in_quotes(text)));
  const std::optional<double> value = parse_number(plain_spelling(text.substr(equals + 1)));
  if (!value) throw InputError(fmt::format("{}: {} is not a number", option, in_quotes(text.substr(equals + 1))));
  return {plain_spelling(text.substr(0, equals)), *value};
}

}  // namespace regimap
