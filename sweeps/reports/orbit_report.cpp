#include "sweeps/reports/orbit_report.hpp"

#include <fmt/core.h>
#include <spdlog/spdlog.h>

#include <algorithm>
#include <cmath>

#include "engine/formula/printer.hpp"
#include "engine/formula/tape.hpp"
#include "engine/model/reader.hpp"
#include "engine/text/spelling.hpp"
#include "sweeps/reports/json.hpp"

namespace regimap {
namespace {

/// A summary shows this many events from each end of a longer list.
constexpr std::size_t kEventsShown = 8;
/// And this many eigenvalues, multipliers or peaks.
constexpr std::size_t kNumbersShown = 8;

std::vector<std::string> extinct_species(const Model& model, const Verdict& verdict) {
  std::vector<std::string> names;
  for (std::size_t state = 0; state < model.states.size(); ++state)
    if (has(verdict.extinct, state)) names.push_back(model.states[state].name);
  return names;
}

/// A row for each of `items`, and those of the `columns` that any of them has a value in.
template <class Items>
std::string summary_table(std::string_view heading, const Items& items, const std::vector<StateSummary>& summaries) {
  using Column = std::pair<std::string_view, double StateSummary::*>;
  std::vector<Column> columns{{"final", &StateSummary::final},   {"min", &StateSummary::min},
                              {"max", &StateSummary::max},       {"mean", &StateSummary::mean},
                              {"growth", &StateSummary::growth}, {"rate", &StateSummary::rate}};
  std::erase_if(columns, [&](const Column& column) {
    return std::ranges::all_of(summaries, [&](const StateSummary& one) { return std::isnan(one.*column.second); });
  });
  if (columns.empty()) return "";
  std::size_t width = 10;
  for (const auto& item : items) width = std::max(width, item.name.size());
  std::string text = fmt::format("\n{:{}}", heading, width);
  for (const auto& [title, member] : columns) text += fmt::format(" {:>17}", title);
  for (std::size_t at = 0; at < summaries.size(); ++at) {
    text += fmt::format("\n{:{}}", items[at].name, width);
    for (const auto& [title, member] : columns) text += fmt::format(" {:>17.10g}", summaries[at].*member);
  }
  return text + "\n";
}

bool is_cycle(Attractor attractor) {
  return attractor == Attractor::limit_cycle || attractor == Attractor::neutral_cycle;
}

std::string spectrum_name(const Verdict& verdict) {
  return is_cycle(verdict.attractor) ? "multipliers" : "eigenvalues";
}

/// The first few of `numbers`.
template <class Number, class Text>
std::string short_list(const std::vector<Number>& numbers, Text text) {
  std::vector<std::string> words;
  for (const Number& number : std::span(numbers).first(std::min(numbers.size(), kNumbersShown)))
    words.push_back(text(number));
  if (numbers.size() > words.size()) words.push_back(fmt::format("and {} more", numbers.size() - words.size()));
  return joined(words);
}

std::string complex_text(std::complex<double> z) {
  return z.imag() == 0 ? fmt::format("{:.6g}", z.real()) : fmt::format("{:.6g}{:+.6g}i", z.real(), z.imag());
}

/// JSON has no infinity, and `null` would lose the sign, which is what an exponent is read for.
std::string exponent_json(double exponent) {
  return json::number(std::clamp(exponent, std::numeric_limits<double>::lowest(), std::numeric_limits<double>::max()));
}

/// The members that follow those which every release has given.
json::Members evidence_json(const Model& model, const Simulation& simulation, std::span<const Peaks> peaks) {
  json::Members growth, rate, found;
  for (std::size_t at = 0; at < model.states.size(); ++at) {
    const State& state = model.states[at];
    if (state.species) growth.emplace_back(state.name, exponent_json(simulation.states[at].growth));
    rate.emplace_back(state.name, json::number(simulation.states[at].rate));
  }
  json::Members members{{"stability", exponent_json(simulation.verdict.stability)},
                        {"survivors", json::number(simulation.verdict.survivors)},
                        {"growth", json::object(growth)},
                        {"rate", json::object(rate)}};
  const Attractor attractor = simulation.verdict.attractor;
  if (is_cycle(attractor) || attractor == Attractor::equilibrium || attractor == Attractor::pseudo_equilibrium)
    members.emplace_back(spectrum_name(simulation.verdict), json::complex_numbers(simulation.spectrum));
  for (std::size_t at = 0; at < std::min(peaks.size(), simulation.observation.peaks.size()); ++at) {
    std::vector<std::string> values;
    for (const double peak : simulation.observation.peaks[at]) values.push_back(json::number(peak));
    found.emplace_back(peaks[at].name, json::array(values));
  }
  if (!simulation.failure.empty()) members.emplace_back("failure", json::string(simulation.failure));
  if (!peaks.empty()) members.emplace_back("peaks", json::object(found));
  return members;
}

std::string event_table(const std::vector<Event>& events) {
  std::string text = fmt::format("\n{:>17}  {:11}  {}\n", "t", "event", "name");
  for (std::size_t at = 0; at < events.size(); ++at) {
    if (at == kEventsShown && events.size() > 2 * kEventsShown + 1) {
      text += fmt::format("{:>17}  {} more, which --json lists\n", "...", events.size() - 2 * kEventsShown);
      at = events.size() - kEventsShown;
    }
    text += fmt::format("{:>17.10g}  {:11}  {}\n", events[at].after.t, name(events[at].kind), events[at].name);
  }
  return text;
}

/// `value(i)` under the name of each of `items`.
template <class Items, class Value>
std::string by_name(const Items& items, Value value) {
  json::Members members;
  for (std::size_t at = 0; at < items.size(); ++at) members.emplace_back(items[at].name, json::number(value(at)));
  return json::object(members);
}

double value_at_start(Expr formula, std::span<const double> cell) {
  std::vector<double> inputs(cell.begin(), cell.end());
  inputs.push_back(0);
  double value = 0;
  Tape({&formula, 1})(inputs.data(), &value);
  return value;
}

}  // namespace

std::string orbit_summary(const Model& model, const Simulation& simulation, std::span<const Peaks> peaks) {
  const Verdict& verdict = simulation.verdict;
  std::string text;
  const auto word = [&](std::string_view key, std::string_view value) { text += fmt::format("{:17}{}\n", key, value); };
  const auto figure = [&](std::string_view key, double value) {
    if (!std::isnan(value)) word(key, fmt::format("{:.10g}", value));
  };
  word("outcome", name(verdict.outcome));
  if (verdict.extinct != 0) word("extinct", joined(extinct_species(model, verdict)));
  if (verdict.reason != Reason::none) word("reason", name(verdict.reason));
  if (!simulation.failure.empty()) word("failure", simulation.failure);
  if (verdict.outcome == Outcome::skipped) return text;
  word("attractor", name(verdict.attractor));
  figure("period", verdict.period);
  if (verdict.sliding_fraction != 0) figure("sliding_fraction", verdict.sliding_fraction);
  figure("lyapunov", verdict.lyapunov);
  figure("stability", verdict.stability);
  if (!simulation.spectrum.empty()) word(spectrum_name(verdict), short_list(simulation.spectrum, complex_text));
  if (verdict.extinct != 0) figure("survivors", verdict.survivors);
  for (std::size_t at = 0; at < std::min(peaks.size(), simulation.observation.peaks.size()); ++at)
    word("peaks_" + peaks[at].name + " ",
         short_list(simulation.observation.peaks[at], [](double peak) { return fmt::format("{:.7g}", peak); }));
  figure("t_lost", verdict.t_lost);
  figure("t_end", verdict.t_end);
  word("steps", std::to_string(verdict.steps));
  word("switches", std::to_string(verdict.switches));
  text += summary_table("state", model.states, simulation.states);
  text += summary_table("observable", model.observables, simulation.observation.observables);
  return simulation.trajectory.events.empty() ? text : text + event_table(simulation.trajectory.events);
}

std::string orbit_json(const Model& model, std::span<const double> cell, const Simulation& simulation,
                       std::span<const Peaks> peaks) {
  const Verdict& verdict = simulation.verdict;
  const std::vector<StateSummary>& observed = simulation.observation.observables;
  const auto with_observables = [&](double StateSummary::*member) {
    json::Members members;
    for (std::size_t at = 0; at < model.states.size(); ++at)
      members.emplace_back(model.states[at].name, json::number(simulation.states[at].*member));
    for (std::size_t at = 0; at < model.observables.size(); ++at)
      members.emplace_back(model.observables[at].name,
                           json::number(at < observed.size() ? observed[at].*member : kNaN));
    return json::object(members);
  };
  std::vector<std::string> extinct = extinct_species(model, verdict), events;
  for (std::string& species : extinct) species = json::string(species);
  for (const Event& event : simulation.trajectory.events)
    events.push_back(
        json::object({{"t", json::number(event.after.t)},
                      {"kind", json::string(name(event.kind))},
                      {"name", json::string(event.name)},
                      {"state", by_name(model.states, [&](std::size_t at) { return event.after.state[at]; })}}));
  json::Members members{{"t_end", json::number(verdict.t_end)},
                        {"state", by_name(model.states, [&](std::size_t at) { return simulation.states[at].final; })},
                        {"outcome", json::string(name(verdict.outcome))},
                        {"attractor", json::string(name(verdict.attractor))},
                        {"reason", json::string(name(verdict.reason))},
                        {"period", json::number(verdict.period)},
                        {"extinct", json::array(extinct)},
                        {"t_lost", json::number(verdict.t_lost)},
                        {"sliding_fraction", json::number(verdict.sliding_fraction)},
                        {"lyapunov", json::number(verdict.lyapunov)},
                        {"min", with_observables(&StateSummary::min)},
                        {"max", with_observables(&StateSummary::max)},
                        {"mean", with_observables(&StateSummary::mean)},
                        {"steps", std::to_string(verdict.steps)},
                        {"switches", std::to_string(verdict.switches)},
                        {"parameters", by_name(model.parameters, [&](std::size_t at) { return cell[at]; })},
                        {"initial", by_name(model.states, [&](std::size_t at) { return cell[model.state_input(at)]; })},
                        {"events", json::array(events, 2)}};
  for (auto& member : evidence_json(model, simulation, peaks)) members.push_back(std::move(member));
  return json::object(members, 0) + "\n";
}

void orbit_csv(const Model& model, std::span<const std::vector<Sample>> orbits, std::span<const std::string> columns,
               const std::function<void(std::string_view)>& write) {
  std::vector<std::string> header{"t"}, later{"mode", "sliding"};
  for (const State& state : model.states) header.push_back(state.name);
  later.insert(later.end(), columns.begin(), columns.end());
  if (orbits.size() > 1) later.emplace_back("start");
  for (std::string column : later) {
    while (std::find(header.begin(), header.end(), column) != header.end()) column += '_';
    header.push_back(column);
  }
  write(joined(header, ",") + "\n");
  for (std::size_t orbit = 0; orbit < orbits.size(); ++orbit) {
    for (const Sample& sample : orbits[orbit]) {
      const std::span<const double> values = sample.state;
      std::string line = fmt::format("{}", sample.t);
      for (const double value : values.first(model.states.size())) line += fmt::format(",{}", value);
      line += fmt::format(",{},{}", sample.mode + 1, sample.sliding ? *sample.sliding + 1 : 0);
      for (const double value : values.subspan(model.states.size())) line += fmt::format(",{}", value);
      write(line + (orbits.size() > 1 ? fmt::format(",{}\n", orbit + 1) : "\n"));
    }
  }
}

void warn_about_start(const Model& model, std::span<const double> cell) {
  const std::vector<std::string> names = input_names(model);
  for (std::size_t at = 0; at < cell.size(); ++at) {
    const bool species = at >= model.parameters.size() && model.states[at - model.parameters.size()].species;
    if (!std::isfinite(cell[at])) return spdlog::warn("{} = {}, which is not a finite number", names[at], cell[at]);
    if (species && cell[at] < 0) spdlog::warn("{} = {}, but a species cannot be negative", names[at], cell[at]);
  }
  for (const Expr requirement : model.requirements) {
    if (value_at_start(requirement, cell) != 0) continue;
    std::vector<std::string> values;
    for (const std::size_t at : inputs_of(requirement)) values.push_back(fmt::format("{} = {}", names[at], cell[at]));
    spdlog::warn("the model requires {}, but {}", to_text(requirement, names), joined(values));
  }
  for (std::size_t state = 0; state < model.states.size(); ++state)
    if (const double rate = value_at_start(model.modes[model.start_mode].rates[state], cell); !std::isfinite(rate))
      spdlog::warn("the equation of {} gives {} at the start", model.states[state].name, rate);
}

}  // namespace regimap
