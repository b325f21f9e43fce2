#include "sweeps/sweep_options.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <limits>

#include "engine/text/spelling.hpp"
#include "sweeps/fields.hpp"

namespace regimap {
namespace {

constexpr std::int64_t kLargest = std::numeric_limits<std::int64_t>::max();
constexpr std::int64_t kMaxSamples = 1'000'000;
constexpr std::int64_t kMaxLevels = 16;
constexpr std::int64_t kMaxPeaks = 1024;

double number_within(const Entry& entry, double least, double most) {
  const double value = constant(entry);
  if (value < least || value > most)
    entry.fail(fmt::format("'{}' must be from {} to {}, not {}", folded(entry.key), least, most, value));
  return value;
}

Range read_range(const Section& section) {
  Range range{section.require("name").name(), constant(section.require("from")), constant(section.require("to"))};
  if (range.from == range.to) section.require("to").fail("'from' and 'to' are equal, so the range is empty");
  return range;
}

void refuse_axis(const Sweep& sweep, const std::string& name, const Entry& entry, std::string_view table) {
  for (const Axis& axis : sweep.axes)
    if (std::find(axis.names.begin(), axis.names.end(), name) != axis.names.end())
      entry.fail(fmt::format("{} is on an axis, so {} cannot move it too", in_quotes(name), table));
}

Threshold read_threshold(const Entry& table, const Sweep& sweep) {
  const Section section(table, "[threshold]", {"name", "from", "to", "outcome", "scan", "tolerance", "when"});
  Threshold threshold{read_range(section)};
  refuse_axis(sweep, threshold.range.name, section.require("name"), "[threshold]");
  if (const Entry* outcome = section.find("outcome"))  // any but not_run, which is the first
    threshold.outcome = static_cast<Outcome>(1 + outcome->keyword({kOutcomeNames.begin() + 1, kOutcomeNames.end()}));
  if (const Entry* scan = section.find("scan")) threshold.scan = whole_number(*scan, 1, kMaxSamples);
  if (const Entry* tolerance = section.find("tolerance")) threshold.tolerance = number_within(*tolerance, 1e-15, 0.1);
  return threshold;
}

Refine read_refine(const Entry& table, const Sweep& sweep) {
  const Section section(table, "[refine]", {"levels"});
  if (sweep.axes.empty()) table.fail("[refine] needs an axis to refine");
  return {static_cast<int>(whole_number(section.require("levels"), 0, kMaxLevels))};
}

Basins read_basins(const Entry& table, const Sweep& sweep) {
  const Section section(table, "[basins]", {"samples", "seed", "box"});
  Basins basins;
  if (const Entry* samples = section.find("samples")) basins.samples = whole_number(*samples, 1, kMaxSamples);
  if (const Entry* seed = section.find("seed")) basins.seed = whole_number(*seed, 0, kLargest);
  std::vector<std::string> states;
  for (const State& state : sweep.model.states) states.push_back(state.name);
  const auto place = [&](const std::string& name) { return std::find(states.begin(), states.end(), name); };
  for (const Entry& side : section.require("box").table()) {
    if (place(side.key) == states.end())
      side.fail("unknown state " + in_quotes(side.key) + suggestion(side.key, states));
    refuse_axis(sweep, side.key, side, "[basins]");
    if (side.list().size() != 2 || constant(side.list()[0]) > constant(side.list()[1]))
      side.fail("the box needs [least, greatest] for " + in_quotes(side.key));
    basins.box.push_back({side.key, constant(side.list()[0]), constant(side.list()[1])});
  }
  if (basins.box.empty()) section.require("box").fail("the box is empty: give a range for at least one state");
  std::sort(basins.box.begin(), basins.box.end(),
            [&](const Range& a, const Range& b) { return place(a.name) < place(b.name); });
  return basins;
}

Continuation read_continuation(const Entry& table) {
  const Section section(table, "[continuation]", {"name", "from", "to", "second"});
  Continuation continuation{read_range(section), {}};
  if (const Entry* second = section.find("second")) {
    continuation.second = read_range(Section(*second, "'second'", {"name", "from", "to"}));
    if (continuation.second->name == continuation.range.name)
      second->fail("'second' needs another name than the first");
  }
  return continuation;
}

void read_peaks(std::span<const Entry> entries, Sweep& sweep) {
  std::vector<std::string> known;
  for (const State& state : sweep.model.states) known.push_back(state.name);
  for (const Observable& observable : sweep.model.observables) known.push_back(observable.name);
  for (const Entry& entry : entries) {
    if (std::find(known.begin(), known.end(), entry.key) == known.end())
      entry.fail("unknown state or observable " + in_quotes(entry.key) + suggestion(entry.key, known));
    sweep.run.peaks.push_back({entry.key, static_cast<std::size_t>(whole_number(entry, 1, kMaxPeaks))});
  }
}

}  // namespace

std::vector<std::string> run_keys() {
  return {"t_max", "tolerance", "stop_early", "extinction_threshold", "integrator", "max_steps", "where", "preserve"};
}

void set_run_option(const Entry& entry, RunOptions& options) {
  const std::string key = folded(entry.key);
  if (key == "t_max") {
    options.t_max = constant(entry);
    if (*options.t_max <= 0) entry.fail("'t_max' must be above 0");
  } else if (key == "extinction_threshold") {
    options.extinction_threshold = constant(entry);
    if (options.extinction_threshold < 0) entry.fail("'extinction_threshold' cannot be negative");
  } else if (key == "tolerance") {
    options.tolerance = number_within(entry, 1e-16, 0.1);
  } else if (key == "stop_early") {
    options.stop_early = entry.boolean();
  } else if (key == "integrator") {
    options.integrator = entry.keyword({"taylor", "odeint"}) == 0 ? Integrator::taylor : Integrator::odeint;
  } else if (key == "max_steps") {
    // The margin lets an integrator scale the budget without overflow.
    options.max_steps = whole_number(entry, 1, 1'000'000'000'000'000);
  }
}

void read_run(const Entry& table, RunOptions& options) {
  const Section section(table, "[run]", run_keys());
  for (const std::string& key : run_keys())
    if (const Entry* entry = section.find(key)) set_run_option(*entry, options);
}

void read_analyses(const Section& root, Sweep& sweep) {
  const Entry* chosen = nullptr;
  for (const char* key : {"threshold", "refine", "basins"}) {
    const Entry* table = root.find(key);
    if (table != nullptr && chosen != nullptr)
      table->fail(fmt::format("[{}] cannot be combined with [{}]; run them as two sweeps", key, folded(chosen->key)));
    if (table != nullptr && sweep.carried_axis())
      table->fail(fmt::format("[{}] cannot be combined with an axis that has carry = true", key));
    if (table != nullptr) chosen = table;
  }
  if (const Entry* table = root.find("threshold")) sweep.threshold = read_threshold(*table, sweep);
  if (const Entry* table = root.find("refine")) sweep.refine = read_refine(*table, sweep);
  if (const Entry* table = root.find("basins")) sweep.basins = read_basins(*table, sweep);
  if (const Entry* table = root.find("continuation")) sweep.continuation = read_continuation(*table);
}

void read_output(const Section& root, Sweep& sweep) {
  const Entry* table = root.find("output");
  const Entry* fields = nullptr;
  if (table != nullptr) {
    const Section section(*table, "[output]", {"fields", "peaks"});
    fields = section.find("fields");
    read_peaks(section.table("peaks"), sweep);
  }
  sweep.fields = available_fields(sweep);
  if (fields == nullptr) return;
  if (fields->list().empty()) fields->fail("'fields' is empty, so nothing would be written");
  std::set<std::string> chosen;
  for (const Entry& field : fields->list()) {
    const std::string name = plain_spelling(field.string());
    const std::string stored = sweep.writes(name) ? name : name + std::string(kTakenSuffix);
    if (!sweep.writes(stored)) field.fail("unknown field " + in_quotes(name) + suggestion(name, sweep.fields));
    chosen.insert(stored);
  }
  for (const FieldSource& source : field_catalogue(sweep))
    if (source.quantity != Quantity::peaks && !chosen.contains(source.field.name))
      std::erase(sweep.fields, source.field.name);
}

void read_threshold_condition(const Section& root, Sweep& sweep) {
  const Entry* when = sweep.threshold ? Section::find_key(*root.find("threshold"), "when") : nullptr;
  if (when == nullptr) return;
  Threshold& threshold = *sweep.threshold;
  Scope scope(*sweep.model.graph);
  for (const FieldSource& source : field_catalogue(sweep)) {
    if (source.quantity >= Quantity::peaks || !source.field.labels.empty()) continue;
    scope.names.emplace(source.field.name, scope.graph.input(threshold.reads.size()));
    threshold.reads.push_back(source.field.name);
  }
  threshold.when = scope.condition(*when);
  threshold.when_text = when->label();
  threshold.both = Section::find_key(*root.find("threshold"), "outcome") != nullptr;
}

bool Sweep::writes(std::string_view field) const {
  return std::find(fields.begin(), fields.end(), field) != fields.end();
}

}  // namespace regimap
