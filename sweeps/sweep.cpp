#include "sweeps/sweep.hpp"

#include <fmt/core.h>
#include <spdlog/spdlog.h>

#include <algorithm>

#include "engine/model/reader.hpp"
#include "engine/text/decode.hpp"
#include "engine/text/spelling.hpp"
#include "sweeps/sweep_axes.hpp"
#include "sweeps/sweep_options.hpp"

namespace regimap {
namespace {

enum class Reading : std::uint8_t { from_texts, from_files, one_cell };

bool contains(const std::vector<std::string>& names, const std::string& name) {
  return std::find(names.begin(), names.end(), name) != names.end();
}

bool is_sweep(const Entry& document) {
  const auto has = [&](std::string_view key) { return Section::find_key(document, key) != nullptr; };
  return has("model") || (!has("states") && (has("axis") || has("run") || has("initial") || has("continuation")));
}

const Entry& refuse_misplaced_keys(const Entry& document) {
  for (const Entry& entry : document.items) {
    const std::string key = folded(entry.key);
    if (contains(run_keys(), key)) entry.fail(fmt::format("unknown key '{}' here; it belongs in [run]", key));
    if (key == "states") entry.fail("unknown key 'states' in a sweep file; initial values go in [initial]");
  }
  return document;
}

class SweepReader {
 public:
  SweepReader(SweepSource source, Entry document, Reading reading)
      : reading_(reading),
        document_(std::move(document)),
        root_(refuse_misplaced_keys(document_), "a sweep file",
              {"model", "title", "parameters", "initial", "axis", "run", "derived", "output", "threshold", "refine",
               "basins", "continuation"}) {
    sweep_.source = std::move(source);
  }

  Sweep read() {
    read_model_text();
    use_model({});
    if (const Entry* run = root_.find("run")) run_.emplace(*run, "[run]", run_keys());
    for (const Entry& option : root_.table("run")) set_run_option(option, sweep_.run);
    read_axes();
    read_analyses(root_, sweep_);
    find_new_names();
    read_preserve();
    read_variables();
    refuse_unused_names();
    read_output(root_, sweep_);
    refuse_collisions();
    const Entry* title = root_.find("title");
    sweep_.title = title != nullptr ? title->label() : sweep_.model.title;
    if (reading_ == Reading::one_cell) sweep_.axes.clear();
    return std::move(sweep_);
  }

 private:
  /// A name that the sweep moves or introduces, and which is a mistake unless some formula reads it.
  struct Claim {
    std::string name;
    const Entry* entry;
    std::string role;
    double first_value = 0;
  };

  const Entry* run_entry(std::string_view key) const { return run_ ? run_->find(key) : nullptr; }

  /// Reads the file that `entry` names; if it cannot, the line that names it is to blame.
  template <class Read>
  static auto read_named_file(const Entry& entry, Read read) {
    const std::string name(trimmed(entry.string()));
    if (printable(name, name.size()) != name)
      entry.fail(in_quotes(name) + " has a control character; write / for \\ in a path");
    try {
      return read(name);
    } catch (const InputError& error) {
      entry.fail(error.what());
    }
  }

  void read_model_text() {
    SweepSource& source = sweep_.source;
    if (source.text.empty()) return;
    const Entry& entry = root_.require("model");
    if (reading_ == Reading::from_texts) return;
    NamedText model =
        read_named_file(entry, [&](const std::string& name) { return find_model(name, folder_of(source.file)); });
    source.model_file = std::move(model.file);
    source.model_text = std::move(model.text);
  }

  void use_model(const std::vector<std::string>& more_parameters) {
    ModelFile file = read_model(sweep_.source.model_text, sweep_.source.model_file, more_parameters);
    sweep_.model = std::move(file.model);
    scope_.emplace(scope_of(sweep_.model));
    scope_->used = std::move(file.used);
  }

  const std::string& table_text(const Entry& file) {
    SweepSource& source = sweep_.source;
    if (const auto known = source.tables.find(file.string()); known != source.tables.end()) return known->second;
    if (reading_ == Reading::from_texts) file.fail("the text of the table " + in_quotes(file.string()) + " is missing");
    std::string text = read_named_file(
        file, [&](const std::string& name) { return read_text(locate(name, folder_of(source.file)), kMaxTableBytes); });
    return source.tables[file.string()] = std::move(text);
  }

  void read_axes() {
    const std::span<const Entry> tables = root_.list("axis");
    if (tables.size() > kMaxAxes) tables[kMaxAxes].fail(fmt::format("more than the limit of {} axes", kMaxAxes));
    double cells = 1;
    for (const Entry& table : tables) {
      const Axis& axis = sweep_.axes.emplace_back(
          read_axis(table, [this](const Entry& file) -> const std::string& { return table_text(file); }));
      const Entry* name = Section::find_key(table, "name");
      if (axis.paired) add_axis_name(axis.name, name != nullptr ? *name : table);
      for (std::size_t at = 0; at < axis.names.size(); ++at) {
        const Entry& entry = axis.paired || name == nullptr ? table : *name;
        add_axis_name(axis.names[at], entry);
        claims_.push_back({axis.names[at], &entry, axis.paired ? "the axis column" : "the axis", axis.columns[at][0]});
      }
      cells *= static_cast<double>(axis.size());
      if (cells > static_cast<double>(kMaxCells))
        table.fail(fmt::format("with this axis the sweep has {:g} cells, more than the limit of {:g}", cells,
                               static_cast<double>(kMaxCells)));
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
      document_.fail(fmt::format("more than the limit of {} new and derived names", kMaxParameters));
    for (const Claim& claimed : claims_) {
      check_new_name(claimed.name, *claimed.entry);
      refuse_definition(claimed.name, *claimed.entry);
    }
  }

  void refuse_definition(const std::string& name, const Entry& entry) const {
    if (sweep_.model.definitions.contains(name))
      entry.fail(in_quotes(name) + " is a definition of the model; only parameters and initial values can be set");
  }

  /// The condition is followed along orbits, so the new names that it reads become parameters of the model.
  void read_preserve() {
    const Entry* entry = run_entry("preserve");
    if (entry == nullptr) return;
    std::vector<std::string> more = mentioned_names(*entry);
    std::erase_if(more, [&](const std::string& name) {
      return scope_->names.contains(name) ||
             std::none_of(claims_.begin(), claims_.end(), [&](const Claim& claim) { return claim.name == name; });
    });
    if (!more.empty()) use_model(more);
    for (const Claim& claim : claims_)
      if (contains(more, claim.name)) promoted_.emplace(claim.name, claim.first_value);
    scope_->names.emplace("t", sweep_.model.graph->input(sweep_.model.time_input()));
    sweep_.model.preserve = scope_->condition(*entry);
    scope_->names.erase("t");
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
    for (const State& state : sweep_.model.states) states.push_back(state.name);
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
      if (axis_names_.contains(entry.key) && reading_ != Reading::one_cell)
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
        if (reading_ == Reading::one_cell && !given.contains(axis.name) && !given.contains(axis.names[at]))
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

  /// Axes, their columns and fields are all datasets in one group of the result file.
  void refuse_collisions() const {
    const std::vector<std::string> available = available_fields(sweep_);
    for (const Entry& entry : root_.table("derived"))
      if (axis_names_.contains(entry.key) || std::count(available.begin(), available.end(), entry.key) > 1)
        entry.fail(in_quotes(entry.key) + " already names an axis or a field of the result; choose another name");
    for (const auto& [name, entry] : axis_names_) {
      if (reading_ == Reading::one_cell || !(sweep_.writes(name) || name == "outcome")) continue;
      entry->fail(fmt::format(
          "'{0}' also names a field of the result; call the axis '{0}_value' and write {0} = \"{0}_value\" in "
          "[parameters], or leave the field out of [output]",
          name));
    }
  }

  const Reading reading_;
  const Entry document_;
  const Section root_;
  std::optional<Section> run_;
  Sweep sweep_;
  std::optional<Scope> scope_;
  std::vector<Claim> claims_;
  std::map<std::string, const Entry*> axis_names_;
  std::map<std::string, double> promoted_;  ///< new names that became parameters, with their first values
  std::size_t settable_ = 0;                ///< the variables before the derived ones
};

Sweep load(const std::string& name_or_path, const std::vector<std::string>& settings, Reading reading) {
  NamedText found = find_model(name_or_path);
  Entry document = parse_document(found.text, found.file);
  SweepSource source;
  source.file = found.file;
  source.settings = settings;
  if (is_sweep(document)) {
    source.text = std::move(found.text);
  } else {
    source.model_file = found.file;
    source.model_text = std::move(found.text);
    document.items.clear();
  }
  return SweepReader(std::move(source), std::move(document), reading).read();
}

}  // namespace

Sweep load_sweep(const std::string& name_or_path, const std::vector<std::string>& settings) {
  return load(name_or_path, settings, Reading::from_files);
}

Sweep load_one_cell(const std::string& name_or_path, const std::vector<std::string>& settings) {
  return load(name_or_path, settings, Reading::one_cell);
}

Sweep parse_sweep(const SweepSource& source) {
  return SweepReader(source, parse_document(source.text, source.file), Reading::from_texts).read();
}

std::uint64_t Sweep::cell_count() const {
  std::uint64_t count = 1;
  for (const Axis& axis : axes) count *= axis.size();
  return count;
}

}  // namespace regimap
