#include "engine/model/reader.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "engine/embedded.hpp"
#include "engine/model/data_reader.hpp"
#include "engine/model/definitions.hpp"
#include "engine/model/import/import.hpp"
#include "engine/model/variables.hpp"
#include "engine/text/decode.hpp"
#include "engine/text/spelling.hpp"

namespace regimap {
namespace {

/// The place among `items` of the one called `name`, which `entry` asks for.
template <class Items>
std::size_t index_of(const Items& items, const std::string& name, std::string_view what, const Entry& entry) {
  std::vector<std::string> names;
  for (const auto& item : items) {
    if (item.name == name) return names.size();
    names.push_back(item.name);
  }
  entry.fail(fmt::format("unknown {} {}{}", what, in_quotes(name), suggestion(name, names)));
}

void check_count(std::span<const Entry> entries, std::size_t limit, std::string_view what) {
  if (entries.size() > limit)
    entries[limit].fail(fmt::format("{} {} are more than the limit of {}", entries.size(), what, limit));
}

[[noreturn]] void refuse_below_top(const Entry& entry) {
  entry.fail(in_quotes(entry.key) + " belongs at the top of the file, before the first [table]");
}

/// TOML puts a key into the table above it, where one of these would pass for a name and silently do nothing.
void refuse_misplaced_key(const Entry& entry) {
  const std::string key = folded(entry.key);
  if (key == "preserve" || key == "require" || key == "forcing_period" ||
      ((key == "species" || key == "angles") && entry.kind == Entry::Kind::list))
    refuse_below_top(entry);
}

/// The state that a key of [equations] stands for: x, x' and dx/dt are the same.
std::string state_of(const std::string& key) {
  for (const std::string_view prime : {"'", "’", "′"})
    if (key.ends_with(prime)) return std::string(trimmed(key.substr(0, key.size() - prime.size())));
  if (key.starts_with('d') && key.ends_with("/dt")) return std::string(trimmed(key.substr(1, key.size() - 4)));
  return key;
}

/// Calls `change` on every formula that is followed along an orbit.
template <class Change>
void for_moving_formulas(Model& model, Change change) {
  for (auto& [name, value] : model.definitions) change(value);
  for (auto& [name, function] : model.functions) change(function.body);
  for (Mode& mode : model.modes)
    for (Expr& rate : mode.rates) change(rate);
  for (Transition& transition : model.transitions) {
    change(transition.when);
    for (Reset& reset : transition.resets) change(reset.value);
  }
  if (model.preserve) change(*model.preserve);
}

/// Gives each of `parameters` a state that does not move, which the moving formulas then read in its place.
void add_parameter_states(const std::vector<std::size_t>& parameters, Model& model) {
  if (parameters.empty()) return;
  Graph& graph = *model.graph;
  std::unordered_map<std::size_t, Expr> inputs{
      {model.time_input(), graph.input(model.time_input() + parameters.size())}};
  for (const std::size_t parameter : parameters) {
    inputs.emplace(parameter, graph.input(model.cell_size()));
    model.states.push_back(
        {.name = model.parameters[parameter].name, .initial = graph.input(parameter), .parameter = parameter});
    for (Mode& mode : model.modes) mode.rates.push_back(graph.number(0));
  }
  std::vector<Expr> formulas;
  for_moving_formulas(model, [&](Expr formula) { formulas.push_back(formula); });
  formulas = substitute(formulas, inputs);
  std::size_t next = 0;
  for_moving_formulas(model, [&](Expr& formula) { formula = formulas[next++]; });
}

class ModelReader {
 public:
  ModelReader(std::string_view text, const std::string& file, const DataFiles& files)
      : files_(files),
        document_(parse_document(text, file)),
        root_(refuse_sweep(document_), "a model file",
              {"title", "species", "require", "preserve", "forcing_period", "start", "parameters", "states",
               "definitions", "equations", "modes", "transitions", "angles", "data", "observables", "labels"}),
        scope_(*model_.graph) {
    model_.file = file;
    model_.text = text;
  }

  ModelFile read(const std::vector<std::string>& more_parameters) {
    if (const Entry* title = root_.find("title")) model_.title = title->label();
    declare_names(more_parameters);
    check_count(root_.table("data"), kMaxDataTables, "data tables");
    read_data_tables(root_.table("data"), files_, scope_, model_);
    read_definitions(root_.table("definitions"), scope_, model_);
    read_defaults();
    read_modes();
    check_count(root_.list("transitions"), kMaxTransitions, "transitions");
    for (const Entry& transition : root_.list("transitions")) read_transition(transition);
    read_properties();
    add_parameter_states(reset_parameters_, model_);
    read_observables();
    add_labels(root_.table("labels"), model_);
    return {std::move(model_), std::move(scope_.used)};
  }

 private:
  static const Entry& refuse_sweep(const Entry& document) {
    const Entry* model = Section::find_key(document, "model");
    if (model != nullptr) model->fail("'model' makes this a sweep file, but a model file is needed here");
    return document;
  }

  void declare(const Entry& entry, Expr meaning) {
    refuse_misplaced_key(entry);
    check_new_name(entry.key, entry);
    if (!scope_.names.emplace(entry.key, meaning).second)
      entry.fail(in_quotes(entry.key) + " is declared twice; parameters, states and definitions need different names");
  }

  void declare_names(const std::vector<std::string>& more_parameters) {
    Graph& graph = *model_.graph;
    check_count(root_.table("parameters"), kMaxParameters, "parameters");
    check_count(root_.table("states"), kMaxStates, "states");
    check_count(root_.table("definitions"), kMaxDefinitions, "definitions");
    if (root_.table("states").empty()) document_.fail("a model needs [states], with the initial value of each");
    for (const Entry& entry : root_.table("parameters")) {
      declare(entry, graph.input(model_.cell_size()));
      model_.parameters.push_back({entry.key, {}});
    }
    for (const std::string& name : more_parameters) model_.parameters.push_back({name, graph.number(0)});
    for (const Entry& entry : root_.table("states")) {
      declare(entry, graph.input(model_.cell_size()));
      model_.states.push_back({entry.key, {}});
    }
    scope_.names.emplace("t", graph.input(model_.time_input()));
    for (const Entry& entry : root_.table("definitions"))
      if (!defines_function(entry)) declare(entry, {});
  }

  /// Passes on the `formula` of `entry` if it reads no input from number `end` on.
  Expr limited_to(std::size_t end, Expr formula, const Entry& entry) const {
    const std::vector<std::size_t> inputs = inputs_of(formula);
    if (inputs.empty() || inputs.back() < end) return formula;
    const bool time = inputs.back() == model_.time_input();
    entry.fail(fmt::format("{} cannot depend on {}; formulas that change along an orbit go in [definitions]",
                           in_quotes(entry.key),
                           time ? "time" : "the state " + in_quotes(input_names(model_)[inputs.back()])));
  }

  void read_defaults() {
    std::vector<Origin> origins(model_.cell_size() + 1);
    std::size_t at = 0;
    for (const Entry& entry : root_.table("parameters")) {
      origins[at] = entry.origin();
      model_.parameters[at++].value = limited_to(model_.parameters.size(), scope_.formula(entry), entry);
    }
    at = 0;
    for (const Entry& entry : root_.table("states")) {
      origins[model_.state_input(at)] = entry.origin();
      model_.states[at++].initial = limited_to(model_.cell_size(), scope_.formula(entry), entry);
    }
    std::vector<Variable> variables = variables_of(model_);
    for (at = 0; at < variables.size(); ++at) variables[at].origin = origins[at];
    evaluate(variables);  // refuses circles
  }

  void read_rates(std::span<const Entry> equations, std::vector<Expr>& rates) {
    std::set<std::size_t> given;
    for (const Entry& entry : equations) {
      if (entry.key == "start" && !scope_.names.contains("start")) refuse_below_top(entry);
      refuse_misplaced_key(entry);
      const std::size_t state = index_of(model_.states, state_of(entry.key), "state", entry);
      if (!given.insert(state).second) entry.fail(in_quotes(model_.states[state].name) + " has two equations");
      rates[state] = scope_.formula(entry);
    }
  }

  void add_mode(Mode mode, const Entry* table) {
    for (std::size_t state = 0; state < mode.rates.size(); ++state) {
      if (mode.rates[state].graph != nullptr) continue;
      const std::string cause = "the state " + in_quotes(model_.states[state].name) + " has no equation";
      if (table != nullptr) table->fail(cause + " in the mode " + in_quotes(mode.name) + ", nor in [equations]");
      root_.table("states")[state].fail(cause + " in [equations]");
    }
    model_.modes.push_back(std::move(mode));
  }

  void read_modes() {
    std::vector<Expr> common(model_.states.size());
    read_rates(root_.table("equations"), common);
    check_count(root_.table("modes"), kMaxModes, "modes");
    for (const Entry& table : root_.table("modes")) {
      Mode mode{printable(table.key, kMaxNameLength), common};
      read_rates(table.table(), mode.rates);
      add_mode(std::move(mode), &table);
    }
    if (model_.modes.empty()) add_mode({"main", common}, nullptr);
    if (const Entry* start = root_.find("start")) model_.start_mode = mode_named(*start);
  }

  std::size_t mode_named(const Entry& entry) const {
    return index_of(model_.modes, plain_spelling(entry.string()), "mode", entry);
  }

  /// The state that `reset` sets. That of a parameter is one which add_parameter_states will make.
  std::size_t target_of(const Entry& reset) {
    const auto known = scope_.names.find(reset.key);
    if (model_.definitions.contains(reset.key))
      reset.fail(in_quotes(reset.key) + " is a definition; only states and parameters can be reset");
    if (known == scope_.names.end() || known->second.input() >= model_.parameters.size())
      return index_of(model_.states, reset.key, "state", reset);
    const std::size_t parameter = known->second.input();
    const std::size_t place =
        std::find(reset_parameters_.begin(), reset_parameters_.end(), parameter) - reset_parameters_.begin();
    if (place == reset_parameters_.size()) reset_parameters_.push_back(parameter);
    if (model_.states.size() + place >= kMaxStates)
      reset.fail(fmt::format("the states and the parameters that are reset are more than the limit of {}", kMaxStates));
    return model_.states.size() + place;
  }

  void read_transition(const Entry& table) {
    const Section section(table, "[[transitions]]", {"name", "from", "to", "when", "reset", "at_start"});
    Transition transition;
    if (const Entry* name = section.find("name")) transition.name = name->label(kMaxNameLength);
    if (transition.name.empty()) transition.name = fmt::format("transition_{}", model_.transitions.size() + 1);
    if (const Entry* from = section.find("from")) transition.from = mode_named(*from);
    if (const Entry* to = section.find("to")) transition.to = mode_named(*to);
    transition.when = scope_.condition(section.require("when"));
    if (const Entry* at_start = section.find("at_start")) transition.at_start = at_start->boolean();
    for (const Entry& reset : section.table("reset"))
      transition.resets.push_back({target_of(reset), scope_.formula(reset)});
    model_.transitions.push_back(std::move(transition));
  }

  void read_properties() {
    for (const Entry& species : root_.list("species"))
      model_.states[index_of(model_.states, species.name(), "state", species)].species = true;
    for (const Entry& angle : root_.list("angles")) {
      State& state = model_.states[index_of(model_.states, angle.name(), "state", angle)];
      if (state.species) angle.fail(in_quotes(state.name) + " cannot be both a species and an angle");
      state.angle = true;
    }
    check_count(root_.list("require"), kMaxParameters, "requirements");
    for (const Entry& requirement : root_.list("require"))
      model_.requirements.push_back(limited_to(model_.cell_size(), scope_.condition(requirement), requirement));
    if (const Entry* preserve = root_.find("preserve")) model_.preserve = scope_.condition(*preserve);
    if (const Entry* entry = root_.find("forcing_period")) {
      const Expr period = limited_to(model_.parameters.size(), scope_.formula(*entry), *entry);
      if (period.op() == Op::number && period.number() <= 0) entry->fail("'forcing_period' must be above 0");
      model_.forcing_period = period;
    }
  }

  /// These come last, when the inputs have their final places.
  void read_observables() {
    if (root_.table("observables").empty()) return;
    Scope scope = scope_of(model_);
    scope.names.emplace("t", model_.graph->input(model_.time_input()));
    add_observables(root_.table("observables"), scope, model_);
    scope_.used.merge(scope.used);
  }

  const DataFiles& files_;
  const Entry document_;
  const Section root_;
  Model model_;
  Scope scope_;
  std::vector<std::size_t> reset_parameters_;
};

}  // namespace

Model parse_model(std::string_view text, const std::string& file, const DataFiles& files) {
  return ModelReader(text, file, files).read({}).model;
}

ModelFile reread_model(const Model& model, const std::vector<std::string>& more_parameters) {
  const DataFiles files = [&](const Entry& file) { return model.files.at(file.string()); };
  return ModelReader(model.text, model.file, files).read(more_parameters);
}

Expr along_orbit(const Model& model, Expr formula) {
  std::unordered_map<std::size_t, Expr> present;
  for (std::size_t state = 0; state < model.states.size(); ++state)
    if (const auto parameter = model.states[state].parameter)
      present.emplace(*parameter, model.graph->input(model.state_input(state)));
  return present.empty() ? formula : substitute({&formula, 1}, present)[0];
}

void add_observables(std::span<const Entry> entries, Scope& scope, Model& model) {
  // An observable can read those before it, but no other formula can.
  Scope own = scope;
  for (const Observable& observable : model.observables) own.names.emplace(observable.name, observable.value);
  for (const Entry& entry : entries) {
    refuse_misplaced_key(entry);
    check_new_name(entry.key, entry);
    const auto same_name = [&](const auto& other) { return other.name == entry.key; };
    if (std::any_of(model.states.begin(), model.states.end(), same_name))
      entry.fail(in_quotes(entry.key) + " is a state, which is summarised already; choose another name");
    const Expr value = along_orbit(model, own.formula(entry));
    if (!scope.names.contains(entry.key)) own.names[entry.key] = value;
    const auto old = std::find_if(model.observables.begin(), model.observables.end(), same_name);
    if (old != model.observables.end()) {
      old->value = value;
    } else if (model.observables.size() < kMaxObservables) {
      model.observables.push_back({entry.key, value});
    } else {
      entry.fail(fmt::format("more than the limit of {} observables", kMaxObservables));
    }
  }
  scope.used = std::move(own.used);
}

void add_labels(std::span<const Entry> entries, Model& model) {
  for (const Entry& entry : entries) {
    refuse_misplaced_key(entry);
    model.labels[entry.key] = entry.label();
  }
}

std::string path_in(const Entry& entry) {
  std::string path(trimmed(entry.string()));
  if (printable(path, path.size()) != path)
    entry.fail(in_quotes(path) + " has a control character; write / for \\ in a path");
  return path;
}

NamedText find_model(const std::string& name_or_path, const std::string& folder) {
  std::vector<std::string> names;
  for (const EmbeddedFile& model : built_in_models()) {
    if (model.name == name_or_path) return {name_or_path, std::string(model.text)};
    names.emplace_back(model.name);
  }
  const std::string path = locate(name_or_path, folder);
  if (name_or_path.empty() || (name_or_path.find_first_of("./") == std::string::npos && !file_exists(path))) {
    throw InputError(in_quotes(name_or_path) + " is neither a file nor a built-in model" +
                     (file_exists(path + ".toml") ? "; did you mean " + in_quotes(name_or_path + ".toml") + "?"
                                                  : suggestion(plain_spelling(name_or_path), names)));
  }
  std::string text = read_text(path);
  if (trimmed(text).empty()) throw InputError({path}, "the file is empty");
  return {path, is_importable(path) ? import_model(text, path) : std::move(text)};
}

Model load_model(const std::string& name_or_path) {
  const NamedText found = find_model(name_or_path);
  return parse_model(found.text, found.file);
}

std::vector<double> default_cell(const Model& model, const std::vector<std::string>& settings) {
  std::vector<Variable> variables = variables_of(model);
  Scope scope = scope_of(model);
  for (const std::string& setting : settings) {
    const Entry entry = parse_setting(setting);
    const std::size_t at =
        index_of(std::span(variables).first(model.cell_size()), entry.key, "parameter or state", entry);
    variables[at] = {entry.key, scope.formula(entry), entry.origin()};
  }
  std::vector<double> cell = evaluate(variables);
  cell.resize(model.cell_size());
  return cell;
}

std::vector<std::string> input_names(const Model& model) {
  std::vector<std::string> names;
  names.reserve(model.cell_size() + 1);
  for (const Parameter& parameter : model.parameters) names.push_back(parameter.name);
  for (const State& state : model.states) names.push_back(state.name);
  names.emplace_back("t");
  return names;
}

}  // namespace regimap
