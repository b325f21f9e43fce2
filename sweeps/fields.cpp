#include "sweeps/fields.hpp"

#include <algorithm>
#include <set>

namespace regimap {
namespace {

class Catalogue {
 public:
  explicit Catalogue(const Sweep& sweep) : sweep_(sweep), states_(sweep.model.states) {
    taken_.insert(sweep.derived.begin(), sweep.derived.end());
    for (const Axis& axis : sweep.axes) {
      taken_.insert(axis.name);
      taken_.insert(axis.names.begin(), axis.names.end());
    }
  }

  std::vector<FieldSource> list() {
    add_verdict();
    for (std::size_t i = 0; i < sweep_.derived.size(); ++i)
      sources_.push_back({{sweep_.derived[i], FieldType::float64, sweep_.derived[i]}, Quantity::derived, i});
    add_analysis();
    in_first_release_ = false;
    if (sweep_.basins) add_fractions(kFirstReleaseOutcomes, kOutcomeNames.size());
    add_evidence();
    add_observations();
    if (sweep_.carried_axis()) add_starts();
    return std::move(sources_);
  }

 private:
  void add(Field field, Quantity quantity, std::size_t index = 0) {
    const bool renamed = taken_.contains(field.name);
    while (!taken_.insert(field.name).second) field.name += kTakenSuffix;
    sources_.push_back({std::move(field), quantity, index, in_first_release_, renamed});
  }
  void add_real(std::string name, std::string meaning, Quantity quantity, std::size_t index = 0) {
    add({std::move(name), FieldType::float64, std::move(meaning)}, quantity, index);
  }
  void add_labels(std::string name, std::string meaning, Quantity quantity, std::span<const std::string_view> labels) {
    add({std::move(name), FieldType::int8, std::move(meaning), {labels.begin(), labels.end()}}, quantity);
  }
  void add_for_states(const std::string& prefix, const std::string& meaning, Quantity quantity) {
    for (std::size_t i = 0; i < states_.size(); ++i)
      if (states_[i].species || quantity != Quantity::growth)
        add_real(prefix + states_[i].name, states_[i].name + meaning, quantity, i);
  }

  void add_verdict() {
    add_labels("outcome", "outcome", Quantity::outcome, kOutcomeNames);
    add_labels("attractor", "kind of attractor", Quantity::attractor, kAttractorNames);
    add_labels("reason", "why a cell is skipped, failed or undecided", Quantity::reason, kReasonNames);
    for (std::size_t i = 0; i < states_.size(); ++i)
      if (const std::string& name = states_[i].name; states_[i].species)
        add({"extinct_" + name, FieldType::int8, "1 if " + name + " died out"}, Quantity::extinct, i);
    add_for_states("final_", " where integration stopped", Quantity::final);
    add_real("t_end", "time at which integration stopped", Quantity::t_end);
    add_for_states("min_", kLeast, Quantity::min);
    add_for_states("max_", kGreatest, Quantity::max);
    add_for_states("mean_", kMean, Quantity::mean);
    add_real("period", "period of the attractor", Quantity::period);
    add_real("sliding_fraction", "fraction of time spent sliding on the attractor", Quantity::sliding_fraction);
    add_real("t_lost", "time at which the preserve condition first failed", Quantity::t_lost);
    add_real("lyapunov", "largest Lyapunov exponent", Quantity::lyapunov);
    add({"switches", FieldType::int64, "number of switching events"}, Quantity::switches);
    add({"steps", FieldType::int64, "number of integration steps"}, Quantity::steps);
  }

  void add_fractions(std::size_t first, std::size_t end) {
    for (std::size_t code = first; code < end; ++code) {
      const std::string outcome(kOutcomeNames.at(code));
      add_real("fraction_" + outcome, "share of starts with the outcome " + outcome, Quantity::fraction, code);
    }
  }

  void add_analysis() {
    if (sweep_.threshold) {
      add_real("threshold", "first " + sweep_.threshold->range.name + " that gives " + sweep_.threshold->goal(),
               Quantity::threshold);
      add_real("threshold_error", "distance to the last value known not to give the outcome",
               Quantity::threshold_error);
      add_labels("threshold_flags", "doubts about the threshold", Quantity::threshold_flags, kDoubts);
    }
    if (sweep_.refine)
      add_labels("computed", "whether the cell's own orbit was computed", Quantity::computed, kComputed);
    if (sweep_.basins) {
      add_fractions(static_cast<std::size_t>(Outcome::skipped), kFirstReleaseOutcomes);
      add({"attractor_count", FieldType::int64, "number of distinct attractors"}, Quantity::attractor_count);
      add_real("largest_basin", "share of starts that reach the commonest attractor", Quantity::largest_basin);
    }
  }

  void add_evidence() {
    add_real("stability", "leading exponent of the attractor; negative if it attracts", Quantity::stability);
    add_for_states("growth_", ": long-run growth rate per head, where it tends to zero", Quantity::growth);
    add_real("survivors", "number of species that were present and do not die out", Quantity::survivors);
    add_for_states("rate_", ": mean gain per unit time, if it is an angle or accumulates", Quantity::rate);
  }

  void add_observations() {
    for (std::size_t i = 0; i < sweep_.model.observables.size(); ++i) {
      const std::string& name = sweep_.model.observables[i].name;
      add_real("min_" + name, name + kLeast, Quantity::observable_min, i);
      add_real("max_" + name, name + kGreatest, Quantity::observable_max, i);
      add_real("mean_" + name, name + kMean, Quantity::observable_mean, i);
    }
    for (std::size_t i = 0; i < sweep_.run.peaks.size(); ++i) {
      const auto& [name, count] = sweep_.run.peaks[i];
      add({"peaks_" + name, FieldType::float64, name + ": distinct local maxima on the attractor", {}, count},
          Quantity::peaks, i);
    }
  }

  void add_starts() {
    add_for_states("start_", " where the cell's orbit began", Quantity::start);
    if (sweep_.model.modes.size() > 1)
      add({"start_mode", FieldType::int64, "mode in which the cell's orbit began, from 1"}, Quantity::start_mode);
  }

  static constexpr const char *kLeast = ": least value on the attractor",
                              *kGreatest = ": greatest value on the attractor",
                              *kMean = ": time average on the attractor";
  static constexpr auto kDoubts = std::to_array<std::string_view>(
      {"none", "several_changes", "undecided_runs", "several_changes_and_undecided_runs"});
  static constexpr auto kComputed = std::to_array<std::string_view>({"inferred", "computed"});

  const Sweep& sweep_;
  const std::vector<State>& states_;
  std::set<std::string> taken_;
  std::vector<FieldSource> sources_;
  bool in_first_release_ = true;
};

}  // namespace

std::vector<FieldSource> field_catalogue(const Sweep& sweep) { return Catalogue(sweep).list(); }

std::vector<std::string> available_fields(const Sweep& sweep) {
  std::vector<std::string> names;
  for (const FieldSource& source : field_catalogue(sweep)) names.push_back(source.field.name);
  return names;
}

std::vector<FieldSource> written_fields(const Sweep& sweep) {
  std::vector<FieldSource> sources = field_catalogue(sweep);
  const std::set<std::string> written(sweep.fields.begin(), sweep.fields.end());
  std::erase_if(sources, [&](const FieldSource& source) { return !written.contains(source.field.name); });
  return sources;
}

std::vector<Field> fields_of(const std::vector<FieldSource>& sources) {
  std::vector<Field> fields(sources.size());
  std::transform(sources.begin(), sources.end(), fields.begin(), [](const FieldSource& one) { return one.field; });
  return fields;
}

double value_of(const FieldSource& source, const Verdicts& verdicts, std::size_t cell) {
  double value = kNaN;
  with_reader(source, verdicts, [&](auto read) { value = static_cast<double>(read(cell)); });
  return value;
}

Sweep as_first_release(Sweep sweep) {
  constexpr double kFixedHorizon = 10000;
  sweep.run.t_max = sweep.run.t_max.value_or(kFixedHorizon);
  for (const FieldSource& source : field_catalogue(sweep))
    if (!source.in_first_release) std::erase(sweep.fields, source.field.name);
  return sweep;
}

}  // namespace regimap
