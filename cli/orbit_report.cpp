#include "cli/orbit_report.hpp"

#include <fmt/core.h>
#include <spdlog/spdlog.h>

#include <algorithm>
#include <cmath>

#include "cli/json.hpp"
#include "engine/formula/printer.hpp"
#include "engine/formula/tape.hpp"
#include "engine/model/reader.hpp"
#include "engine/text/spelling.hpp"

namespace regimap::cli {
namespace {

/// A summary shows this many events from each end of a longer list.
constexpr std::size_t kEventsShown = 8;

std::vector<std::string> extinct_species(const Model& model, const Verdict& verdict) {
  std::vector<std::string> names;
  for (std::size_t state = 0; state < model.states.size(); ++state)
    if (has(verdict.extinct, state)) names.push_back(model.states[state].name);
  return names;
}

std::string state_table(const Model& model, const std::vector<StateSummary>& states) {
  std::size_t width = 10;
  for (const State& state : model.states) width = std::max(width, state.name.size());
  const bool ranges = std::any_of(states.begin(), states.end(), [](const auto& s) { return !std::isnan(s.mean); });
  std::string text = fmt::format("\n{:{}} {:>17}", "state", width, "final");
  text += ranges ? fmt::format(" {:>17} {:>17} {:>17}\n", "min", "max", "mean") : "\n";
  for (std::size_t at = 0; at < states.size(); ++at) {
    const StateSummary& state = states[at];
    text += fmt::format("{:{}} {:>17.10g}", model.states[at].name, width, state.final);
    text += ranges ? fmt::format(" {:>17.10g} {:>17.10g} {:>17.10g}\n", state.min, state.max, state.mean) : "\n";
  }
  return text;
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

std::string orbit_summary(const Model& model, const Simulation& simulation) {
  const Verdict& verdict = simulation.verdict;
  std::string text;
  const auto word = [&](std::string_view key, std::string_view value) { text += fmt::format("{:17}{}\n", key, value); };
  const auto figure = [&](std::string_view key, double value) {
    if (!std::isnan(value)) word(key, fmt::format("{:.10g}", value));
  };
  word("outcome", name(verdict.outcome));
  if (verdict.extinct != 0) word("extinct", joined(extinct_species(model, verdict)));
  if (verdict.reason != Reason::none) word("reason", name(verdict.reason));
  if (verdict.outcome == Outcome::skipped) return text;
  word("attractor", name(verdict.attractor));
  figure("period", verdict.period);
  if (verdict.sliding_fraction != 0) figure("sliding_fraction", verdict.sliding_fraction);
  figure("lyapunov", verdict.lyapunov);
  figure("t_lost", verdict.t_lost);
  figure("t_end", verdict.t_end);
  word("steps", std::to_string(verdict.steps));
  word("switches", std::to_string(verdict.switches));
  text += state_table(model, simulation.states);
  return simulation.trajectory.events.empty() ? text : text + event_table(simulation.trajectory.events);
}

std::string orbit_json(const Model& model, std::span<const double> cell, const Simulation& simulation) {
  const Verdict& verdict = simulation.verdict;
  const auto over_states = [&](double StateSummary::*member) {
    return by_name(model.states, [&](std::size_t at) { return simulation.states[at].*member; });
  };
  std::vector<std::string> extinct = extinct_species(model, verdict), events;
  for (std::string& species : extinct) species = json::string(species);
  for (const Event& event : simulation.trajectory.events)
    events.push_back(
        json::object({{"t", json::number(event.after.t)},
                      {"kind", json::string(name(event.kind))},
                      {"name", json::string(event.name)},
                      {"state", by_name(model.states, [&](std::size_t at) { return event.after.state[at]; })}}));
  const json::Members members{
      {"t_end", json::number(verdict.t_end)},
      {"state", over_states(&StateSummary::final)},
      {"outcome", json::string(name(verdict.outcome))},
      {"attractor", json::string(name(verdict.attractor))},
      {"reason", json::string(name(verdict.reason))},
      {"period", json::number(verdict.period)},
      {"extinct", json::array(extinct)},
      {"t_lost", json::number(verdict.t_lost)},
      {"sliding_fraction", json::number(verdict.sliding_fraction)},
      {"lyapunov", json::number(verdict.lyapunov)},
      {"min", over_states(&StateSummary::min)},
      {"max", over_states(&StateSummary::max)},
      {"mean", over_states(&StateSummary::mean)},
      {"steps", std::to_string(verdict.steps)},
      {"switches", std::to_string(verdict.switches)},
      {"parameters", by_name(model.parameters, [&](std::size_t at) { return cell[at]; })},
      {"initial", by_name(model.states, [&](std::size_t at) { return cell[model.state_input(at)]; })},
      {"events", json::array(events, 2)}};
  return json::object(members, 0) + "\n";
}

void orbit_csv(const Model& model, const Simulation& simulation, const std::function<void(std::string_view)>& write) {
  const std::vector<Sample>& samples = simulation.trajectory.samples;
  std::vector<std::string> header{"t"};
  for (const State& state : model.states) header.push_back(state.name);
  for (std::string column : {"mode", "sliding"}) {
    while (std::find(header.begin(), header.end(), column) != header.end()) column += '_';
    header.push_back(column);
  }
  write(joined(header, ",") + "\n");
  for (const Sample& sample : samples) {
    std::string line = fmt::format("{}", sample.t);
    for (const double value : sample.state) line += fmt::format(",{}", value);
    write(line + fmt::format(",{},{}\n", sample.mode + 1, sample.sliding ? *sample.sliding + 1 : 0));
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

}  // namespace regimap::cli
