#include "engine/model/variables.hpp"

#include <algorithm>

#include "engine/text/spelling.hpp"

namespace regimap {
namespace {

struct Visit {
  std::size_t variable = 0, next_need = 0;
};

[[noreturn]] void refuse_circle(std::span<const Variable> variables, std::span<const Visit> path, std::size_t again) {
  while (path.front().variable != again) path = path.subspan(1);
  std::string circle;
  for (const Visit& visit : path) circle += variables[visit.variable].name + " -> ";
  // A circle that a sweep closes runs through the model's defaults too, which have no line to point to.
  const auto blamed = std::find_if(path.begin(), path.end() - 1,
                                   [&](const Visit& visit) { return variables[visit.variable].origin.line > 0; });
  throw InputError(variables[blamed->variable].origin,
                   "circular definition: " + printable(circle + variables[again].name, 400));
}

}  // namespace

std::vector<Variable> variables_of(const Model& model) {
  std::vector<Variable> variables;
  variables.reserve(model.cell_size() + 1);
  for (const Parameter& parameter : model.parameters)
    variables.push_back({parameter.name, parameter.value, {model.file}});
  for (const State& state : model.states) variables.push_back({state.name, state.initial, {model.file}});
  variables.push_back({"t", model.graph->number(0), {model.file}});
  return variables;
}

Scope scope_of(const Model& model) {
  Scope scope(*model.graph);
  scope.names = model.definitions;
  scope.functions = model.functions;
  const std::vector<Variable> variables = variables_of(model);
  for (std::size_t input = 0; input < model.cell_size(); ++input)
    scope.names.emplace(variables[input].name, model.graph->input(input));
  return scope;
}

std::vector<std::size_t> dependency_order(std::span<const Variable> variables,
                                          const std::vector<std::vector<std::size_t>>& needs) {
  enum Mark : std::uint8_t { kUnseen, kOnPath, kPlaced };
  std::vector<Mark> marks(variables.size(), kUnseen);
  std::vector<std::size_t> order;
  std::vector<Visit> path;
  const auto enter = [&](std::size_t variable) {
    if (marks[variable] == kOnPath) refuse_circle(variables, path, variable);
    if (marks[variable] == kPlaced) return;
    marks[variable] = kOnPath;
    path.push_back({variable});
  };
  for (std::size_t root = 0; root < variables.size(); ++root) {
    for (enter(root); !path.empty();) {
      Visit& visit = path.back();
      if (visit.next_need < needs[visit.variable].size()) {
        enter(needs[visit.variable][visit.next_need++]);
      } else {
        marks[visit.variable] = kPlaced;
        order.push_back(visit.variable);
        path.pop_back();
      }
    }
  }
  return order;
}

std::vector<Expr> with_inputs(std::span<const Expr> formulas, Graph& target, std::span<const Expr> values) {
  return rewrite(formulas, target, [&](Expr node, std::span<const Expr>) {
    return node.op() == Op::input ? values[node.input()] : Expr{};
  });
}

std::vector<Expr> resolve(std::span<const Variable> variables, Graph& target,
                          const std::unordered_map<std::size_t, Expr>& given) {
  std::vector<std::vector<std::size_t>> needs(variables.size());
  for (std::size_t at = 0; at < variables.size(); ++at)
    if (!given.contains(at)) needs[at] = inputs_of(variables[at].value);
  std::vector<Expr> resolved(variables.size());
  for (const std::size_t at : dependency_order(variables, needs))
    resolved[at] = given.contains(at) ? given.at(at) : with_inputs({&variables[at].value, 1}, target, resolved)[0];
  return resolved;
}

std::vector<double> evaluate(std::span<const Variable> variables) {
  Graph scratch;
  std::vector<double> values;
  for (const Expr value : resolve(variables, scratch)) values.push_back(value.number());
  return values;
}

Entry parse_setting(const std::string& setting) {
  const std::string origin = "--set " + printable(setting);
  const std::size_t equals = setting.find('=');
  if (equals == std::string::npos) throw InputError({origin}, "write NAME=VALUE");
  return formula_entry(plain_spelling(setting.substr(0, equals)), setting.substr(equals + 1), origin);
}

}  // namespace regimap
