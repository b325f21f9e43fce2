#include "sweeps/sweep_names.hpp"

#include <fmt/core.h>
#include <spdlog/spdlog.h>

#include <algorithm>
#include <utility>

#include "engine/model/reader.hpp"
#include "engine/text/spelling.hpp"
#include "sweeps/fields.hpp"
#include "sweeps/sweep_options.hpp"

namespace regimap {
namespace {

bool contains(const std::vector<std::string>& names, const std::string& name) {
  return std::find(names.begin(), names.end(), name) != names.end();
}

/// Which of the sweep's variables can change an orbit or a field.
std::vector<bool> influential(const Sweep& sweep) {
  const Model& model = sweep.model;
  std::vector<Expr> roots = sweep.derived_values;
  roots.insert(roots.end(), model.requirements.begin(), model.requirements.end());
  for (const Observable& observable : model.observables) roots.push_back(observable.value);
  for (const Mode& mode : model.modes) roots.insert(roots.end(), mode.rates.begin(), mode.rates.end());
  for (const Transition& transition : model.transitions) {
    roots.push_back(transition.when);
    for (const Reset& reset : transition.resets) roots.push_back(reset.value);
  }
  for (const std::optional<Expr>& formula : {model.preserve, model.forcing_period, sweep.where})
    if (formula) roots.push_back(*formula);
  for (std::size_t state = 0; state < model.states.size(); ++state)
    roots.push_back(model.graph->input(model.state_input(state)));
  std::vector<bool> reached(sweep.variables.size());
  while (!roots.empty()) {
    for (const Expr node : reachable(std::exchange(roots, {}))) {
      if (node.op() != Op::input || reached[node.input()]) continue;
      reached[node.input()] = true;
      roots.push_back(sweep.variables[node.input()].value);
    }
  }
  return reached;
}

class Binder {
 public:
  Binder(const Section& root, Sweep& sweep, bool one_cell) : root_(root), sweep_(sweep), one_cell_(one_cell) {}

  void bind() {
    use_model({});
    claim_axes();
    find_new_names();
    read_moving_formulas();
    read_variables();
    refuse_unused_names();
    if (!one_cell_) warn_of_idle_axes();
    read_output(root_, sweep_);
    refuse_collisions();
    read_threshold_condition(root_, sweep_);
    read_labels();
    warn_of_initial_values();
  }

 private:
  /// A name that the sweep moves or introduces, and which is a mistake unless some formula reads it.
  struct Claim {
    std::string name;
    const Entry* entry;
    std::string role;
    double first_value = 0;
  };

  const Entry* run_entry(std::string_view key) const {
    const Entry* run = root_.find("run");
    return run != nullptr ? Section::find_key(*run, key) : nullptr;
  }

  void use_model(const std::vector<std::string>& more_parameters) {
    ModelFile file = reread_model(sweep_.model, more_parameters);
    sweep_.model = std::move(file.model);
    scope_.emplace(scope_of(sweep_.model));
    scope_->used = std::move(file.used);
  }

  void claim_axes() {
    for (std::size_t place = 0; place < sweep_.axes.size(); ++place) {
      const Axis& axis = sweep_.axes[place];
      const Entry& table = root_.list("axis")[place];
      const Entry* name = Section::find_key(table, "name");
      if (axis.paired) add_axis_name(axis.name, name != nullptr ? *name : table);
      for (std::size_t at = 0; at < axis.names.size(); ++at) {
        const Entry& entry = axis.paired || name == nullptr ? table : *name;
        add_axis_name(axis.names[at], entry);
        claims_.push_back({axis.names[at], &entry, axis.paired ? "the axis column" : "the axis", axis.columns[at][0]});
      }
    }
  }

  void add_axis_name(const std::string& name, const Entry& entry) {
    if (!axis_names_.emplace(name, &entry).second) entry.fail(in_quotes(name) + " is on two axes, or twice on one");
  }

  void find_new_names() {
    const auto claim = [&](const Range& range, const std::string& table) {
      claims_.push_back({range.name, root_.find(table), "the [" + table + "] name", range.from});
    };
    if (sweep_.threshold) claim(sweep_.threshold->range, "threshold");
    if (sweep_.continuation) claim(sweep_.continuation->range, "continuation");
    if (sweep_.continuation && sweep_.continuation->second) claim(*sweep_.continuation->second, "continuation");
    for (const Entry& entry : root_.table("parameters"))
      if (!scope_->names.contains(entry.key)) claims_.push_back({entry.key, &entry, "the unknown parameter"});
    if (claims_.size() + root_.table("derived").size() > kMaxParameters)
      throw InputError({sweep_.source.file},
                       fmt::format("more than the limit of {} new and derived names", kMaxParameters));
    for (const Claim& claimed : claims_) {
      check_new_name(claimed.name, *claimed.entry);
      refuse_definition(claimed.name, *claimed.entry);
    }
  }

  void refuse_definition(const std::string& name, const Entry& entry) const {
    if (sweep_.model.definitions.contains(name))
      entry.fail(in_quotes(name) + " is a definition of the model; only parameters and initial values can be set");
  }

  /// `preserve` and observables are followed along orbits, so the new names that they read become parameters of the
  /// model.
  void read_moving_formulas() {
    const Entry* preserve = run_entry("preserve");
    std::set<std::string> mentioned;
    const auto note_names = [&](const Entry& entry) {
      for (const std::string& name : mentioned_names(entry)) mentioned.insert(name);
    };
    if (preserve != nullptr) note_names(*preserve);
    for (const Entry& entry : root_.table("observables")) note_names(entry);
    std::vector<std::string> more;
    for (const Claim& claim : claims_)
      if (mentioned.contains(claim.name) && !scope_->names.contains(claim.name) &&
          promoted_.emplace(claim.name, claim.first_value).second)
        more.push_back(claim.name);
    if (!more.empty()) use_model(more);

    Scope moving = *scope_;
    moving.names.emplace("t", sweep_.model.graph->input(sweep_.model.time_input()));
    add_observables(root_.table("observables"), moving, sweep_.model);
    for (const auto& [name, value] : sweep_.model.observables) moving.names.emplace(name, value);
    if (preserve != nullptr) sweep_.model.preserve = along_orbit(sweep_.model, moving.condition(*preserve));
    scope_->used = std::move(moving.used);
  }

  /// Returns false if the name is taken.
  bool declare(const std::string& name, double value, const Entry& entry) {
    if (!scope_->names.emplace(name, scope_->graph.input(sweep_.variables.size())).second) return false;
    sweep_.variables.push_back({name, scope_->graph.number(value), entry.origin()});
    return true;
  }

  Variable& variable(const std::string& name) { return sweep_.variables[scope_->names.at(name).input()]; }
  void assign(const Entry& entry) { variable(entry.key) = {entry.key, scope_->formula(entry), entry.origin()}; }

  void read_variables() {
    sweep_.variables = variables_of(sweep_.model);
    for (const auto& [name, value] : promoted_) variable(name).value = scope_->graph.number(value);
    for (const Claim& claim : claims_) declare(claim.name, claim.first_value, *claim.entry);
    settable_ = sweep_.variables.size();
    std::set<std::string> readable;
    for (const Entry& entry : root_.table("derived")) {
      check_new_name(entry.key, entry);
      if (declare(entry.key, 0, entry)) readable.insert(entry.key);
    }
    for (const Entry& entry : root_.table("parameters")) read_value(entry, false);
    for (const Entry& entry : root_.table("initial")) read_value(entry, true);
    // A derived name that is also a parameter's, as in m = "m", only stores a field.
    for (const Entry& entry : root_.table("derived")) {
      if (readable.contains(entry.key)) assign(entry);
      sweep_.derived.push_back(entry.key);
      sweep_.derived_values.push_back(scope_->formula(entry));
    }
    if (const Entry* where = run_entry("where")) sweep_.where = scope_->condition(*where);
    for (const Axis& axis : sweep_.axes) choose_row(axis, 0);
    read_settings();
    evaluate(sweep_.variables);  // refuses circles
  }

  void read_value(const Entry& entry, bool initial) {
    std::vector<std::string> states;
    for (const State& state : sweep_.model.states)
      if (!state.parameter) states.push_back(state.name);
    refuse_definition(entry.key, entry);
    const std::string name = in_quotes(entry.key);
    if (!initial && contains(states, entry.key)) entry.fail(name + " is a state; its initial value goes in [initial]");
    if (initial && !contains(states, entry.key)) {
      entry.fail(scope_->names.contains(entry.key) ? name + " is not a state; its value goes in [parameters]"
                                                   : "unknown state " + name + suggestion(entry.key, states));
    }
    if (axis_names_.contains(entry.key)) entry.fail(name + " is on an axis, so it cannot be given a value here too");
    assign(entry);
  }

  void choose_row(const Axis& axis, std::size_t row) {
    for (std::size_t at = 0; at < axis.names.size(); ++at)
      variable(axis.names[at]).value = scope_->graph.number(axis.columns[at][row]);
  }

  std::vector<std::string> settable_names() const {
    std::vector<std::string> names;
    for (std::size_t at = 0; at < settable_; ++at)
      if (at != sweep_.model.time_input()) names.push_back(sweep_.variables[at].name);
    return names;
  }

  void read_settings() {
    std::set<std::string> given;
    for (const std::string& setting : sweep_.source.settings) {
      const Entry entry = parse_setting(setting);
      given.insert(entry.key);
      if (axis_names_.contains(entry.key) && !one_cell_)
        entry.fail(in_quotes(entry.key) + " is on an axis of the sweep; change the axis instead");
      const auto paired = std::find_if(sweep_.axes.begin(), sweep_.axes.end(),
                                       [&](const Axis& axis) { return axis.paired && axis.name == entry.key; });
      if (paired != sweep_.axes.end()) {
        choose_row(*paired, whole_number(entry, 0, static_cast<std::int64_t>(paired->size()) - 1));
        continue;
      }
      refuse_definition(entry.key, entry);
      if (!contains(settable_names(), entry.key))
        entry.fail("unknown parameter or state " + in_quotes(entry.key) + suggestion(entry.key, settable_names()));
      assign(entry);
    }
    for (const Axis& axis : sweep_.axes)
      for (std::size_t at = 0; at < axis.names.size(); ++at)
        if (one_cell_ && !given.contains(axis.name) && !given.contains(axis.names[at]))
          spdlog::info("{0} = {1}, the first value of its axis; --set {0}=VALUE chooses another", axis.names[at],
                       axis.columns[at][0]);
  }

  void refuse_unused_names() const {
    const Model& model = sweep_.model;
    for (const Claim& claim : claims_) {
      const std::size_t input = scope_->names.at(claim.name).input();
      if (scope_->used.contains(claim.name) || (input >= model.parameters.size() && input < model.cell_size()))
        continue;
      const std::string cause = fmt::format("nothing uses {} {}", claim.role, in_quotes(claim.name));
      if (input < model.cell_size()) claim.entry->fail(cause + ": it is in none of the model's formulas");
      std::vector<std::string> names = input_names(model);
      names.pop_back();
      claim.entry->fail(cause + ": it is not in the model, and no formula reads it" + suggestion(claim.name, names));
    }
  }

  /// Such as one whose only reader has been overridden.
  void warn_of_idle_axes() const {
    const std::vector<bool> matters = influential(sweep_);
    for (const Axis& axis : sweep_.axes)
      for (const std::string& name : axis.names)
        if (!matters[scope_->names.at(name).input()])
          spdlog::warn("{}:{}: the axis '{}' changes nothing in the map", sweep_.source.file,
                       axis_names_.at(name)->line, name);
  }

  /// Axes keep their names whatever fields there are. A derived name is the user's own choice, so it gives way to the
  /// fields that have always been there; later ones give way to it.
  void refuse_collisions() const {
    std::set<std::string> reserved;
    for (const FieldSource& source : field_catalogue(sweep_))
      if (source.in_first_release && source.renamed) reserved.emplace(source.field.usual_name());
    for (const Entry& entry : root_.table("derived"))
      if (axis_names_.contains(entry.key) || reserved.contains(entry.key))
        entry.fail(in_quotes(entry.key) + " already names an axis or a field of the result; choose another name");
  }

  /// Users expect such a formula to describe the attractor, unless they have chosen the initial values themselves.
  void warn_of_initial_values() const {
    const Model& model = sweep_.model;
    const std::span<const Entry> entries = root_.table("derived");
    for (std::size_t at = 0; at < entries.size(); ++at) {
      for (const std::size_t input : inputs_of(sweep_.derived_values[at])) {
        if (input < model.parameters.size() || input >= model.cell_size()) continue;
        const std::string& state = sweep_.variables[input].name;
        if (axis_names_.contains(state) || (sweep_.threshold && sweep_.threshold->range.name == state)) continue;
        spdlog::warn(
            "{}:{}: [derived] '{}' uses the initial value of {}; for its range and mean on the attractor, put it in "
            "[observables]",
            sweep_.source.file, entries[at].line, entries[at].key, state);
        break;
      }
    }
  }

  /// A label that nothing will show is most likely misspelt.
  void read_labels() {
    add_labels(root_.table("labels"), sweep_.model);
    std::vector<std::string> known = available_fields(sweep_);
    for (const auto& [name, value] : scope_->names) known.push_back(name);
    for (const Observable& observable : sweep_.model.observables) known.push_back(observable.name);
    for (const Axis& axis : sweep_.axes) known.push_back(axis.name);
    for (const Mode& mode : sweep_.model.modes) known.push_back(mode.name);
    known.insert(known.end(), kOutcomeNames.begin(), kOutcomeNames.end());
    known.insert(known.end(), kAttractorNames.begin(), kAttractorNames.end());
    known.insert(known.end(), kReasonNames.begin(), kReasonNames.end());
    known.insert(known.end(), {"t", "community", "basin", "preservation"});
    for (const Entry& entry : root_.table("labels"))
      if (!contains(known, entry.key))
        spdlog::warn("{}:{}: the label of {} names nothing in this sweep", sweep_.source.file, entry.line,
                     in_quotes(entry.key));
  }

  const Section& root_;
  Sweep& sweep_;
  const bool one_cell_;
  std::optional<Scope> scope_;
  std::vector<Claim> claims_;
  std::map<std::string, const Entry*> axis_names_;
  std::map<std::string, double> promoted_;  ///< new names that became parameters, with their first values
  std::size_t settable_ = 0;                ///< the variables before the derived ones
};

}  // namespace

void bind_names(const Section& root, Sweep& sweep, bool one_cell) { Binder(root, sweep, one_cell).bind(); }

}  // namespace regimap
