#include "engine/model/reader.hpp"

#include <fmt/core.h>

#include "engine/embedded.hpp"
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
      (key == "species" && entry.kind == Entry::Kind::list))
    refuse_below_top(entry);
}

class ModelReader {
 public:
  ModelReader(std::string_view text, const std::string& file)
      : document_(parse_document(text, file)),
        root_(refuse_sweep(document_), "a model file",
              {"title", "species", "require", "preserve", "forcing_period", "start", "parameters", "states",
               "definitions", "equations", "modes", "transitions"}),
        scope_(*model_.graph) {
    model_.file = file;
    model_.text = text;
  }

  ModelFile read(const std::vector<std::string>& more_parameters) {
    if (const Entry* title = root_.find("title")) model_.title = title->label();
    declare_names(more_parameters);
    read_definitions();
    read_defaults();
    read_modes();
    check_count(root_.list("transitions"), kMaxTransitions, "transitions");
    for (const Entry& transition : root_.list("transitions")) read_transition(transition);
    read_properties();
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
    for (const Entry& entry : root_.table("definitions")) declare(entry, {});
  }

  void read_definitions() {
    const std::span<const Entry> entries = root_.table("definitions");
    std::vector<Variable> definitions;
    std::map<std::string, std::size_t> places;
    for (const Entry& entry : entries) {
      places.emplace(entry.key, definitions.size());
      definitions.push_back({entry.key, {}, entry.origin()});
    }
    std::vector<std::vector<std::size_t>> needs(entries.size());
    for (std::size_t at = 0; at < entries.size(); ++at)
      for (const std::string& name : mentioned_names(entries[at]))
        if (places.contains(name)) needs[at].push_back(places[name]);
    for (const std::size_t at : dependency_order(definitions, needs))
      scope_.names[entries[at].key] = model_.definitions[entries[at].key] = scope_.formula(entries[at]);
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
    for (const Entry& entry : equations) {
      if (entry.key == "start" && !scope_.names.contains("start")) refuse_below_top(entry);
      refuse_misplaced_key(entry);
      const std::size_t state = index_of(model_.states, entry.key, "state", entry);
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

  void read_transition(const Entry& table) {
    const Section section(table, "[[transitions]]", {"name", "from", "to", "when", "reset"});
    Transition transition;
    if (const Entry* name = section.find("name")) transition.name = name->label(kMaxNameLength);
    if (transition.name.empty()) transition.name = fmt::format("transition_{}", model_.transitions.size() + 1);
    if (const Entry* from = section.find("from")) transition.from = mode_named(*from);
    if (const Entry* to = section.find("to")) transition.to = mode_named(*to);
    transition.when = scope_.condition(section.require("when"));
    for (const Entry& reset : section.table("reset"))
      transition.resets.push_back({index_of(model_.states, reset.key, "state", reset), scope_.formula(reset)});
    model_.transitions.push_back(std::move(transition));
  }

  void read_properties() {
    for (const Entry& species : root_.list("species"))
      model_.states[index_of(model_.states, species.name(), "state", species)].species = true;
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

  const Entry document_;
  const Section root_;
  Model model_;
  Scope scope_;
};

}  // namespace

ModelFile read_model(std::string_view text, const std::string& file, const std::vector<std::string>& more_parameters) {
  return ModelReader(text, file).read(more_parameters);
}

Model parse_model(std::string_view text, const std::string& file) { return read_model(text, file, {}).model; }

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
  return {path, std::move(text)};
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
