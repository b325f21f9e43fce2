#include "engine/model/import/sbml.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <functional>

#include "engine/formula/calculus.hpp"
#include "engine/formula/printer.hpp"
#include "engine/formula/tape.hpp"
#include "engine/model/import/mathml.hpp"
#include "engine/model/import/sbml_events.hpp"
#include "engine/model/import/sbml_symbols.hpp"
#include "engine/model/reader.hpp"
#include "engine/text/spelling.hpp"

namespace regimap::foreign {
namespace {

/// In characters, with its definitions written out.
constexpr std::size_t kLongestTrigger = 1U << 20U;

using namespace sbml;
using Role = Symbol::Role;

/// The last whose value a double can hold.
constexpr int kLargestFactorial = 170;

/// Where a formula stands.
struct Place {
  int line = 0;
  const Reaction* reaction = nullptr;
  bool at_start = false;    ///< it gives a default, so t is 0
  bool sees_states = true;  ///< a parameter's default does not
  const std::map<std::string, Text>* arguments = nullptr;
};

/// When `trigger` turns true, if it is such as time >= 10.
std::optional<double> onset_of(const Math& trigger) {
  if (trigger.kind != Math::Kind::builtin || trigger.operands.size() != 2) return {};
  const Math &left = trigger.operands[0], &right = trigger.operands[1];
  const bool rises = trigger.name == "gt" || trigger.name == "geq" || trigger.name == "eq";
  const bool timed = left.kind == Math::Kind::builtin && left.name == "time" && right.kind == Math::Kind::number;
  return rises && timed ? std::optional(std::max(right.value, 0.0)) : std::nullopt;
}

class Importer {
 public:
  Importer(std::string_view text, const std::string& file)
      : document_(read_document(text, file)), symbols_(document_, file, names_) {
    draft_.file = file;
    draft_.title = document_.title;
    draft_.notes = {"Imported from SBML."};
    for (const sbml::Function& function : document_.functions) functions_.emplace(function.id, &function);
  }

  Draft translate_all() {
    for (const int line : document_.constraints) draft_.warn(line, "a constraint changes no orbit, and is not checked");
    for (const Reaction& reaction : document_.reactions) add_flows(reaction);
    for (const Symbol& symbol : symbols_.all()) add(symbol);
    std::vector<Jump> jumps;
    for (const Event& event : document_.events) jumps.push_back(jump_of(event, jumps.size()));
    while (!postponed_.empty()) {
      const std::function<void()> work = std::move(postponed_.front());
      postponed_.pop_front();
      work();
    }
    if (draft_.states.empty()) {
      draft_.states.push_back({names_.claim("idle"), number(0), 0, "a model needs a state"});
      draft_.equations.push_back({draft_.states[0].key, number(0)});
    }
    add_events(std::move(jumps), names_, draft_);
    const Model model = draft_.model();
    find_species(model);
    spell_out_edges(model);
    return std::move(draft_);
  }

 private:
  [[noreturn]] void fail(int line, const std::string& cause) const { throw InputError({draft_.file, line}, cause); }

  Text finite(double value, int line) const {
    if (!std::isfinite(value)) fail(line, "numbers that are not finite (INF, NaN) are not supported");
    return number(value);
  }

  /// The name of something that is written once, and only if a formula needs it. `write` runs later, so that a long
  /// chain of such needs takes no deep recursion.
  const std::string& on_demand(const std::string& key, const std::string& wanted,
                               const std::function<void(const std::string&)>& write) {
    const auto [entry, added] = demanded_.emplace(key, "");
    if (!added) return entry->second;
    entry->second = names_.claim_function(wanted);
    postponed_.emplace_back([write, name = entry->second] { write(name); });
    return entry->second;
  }

  Text translate(const Math& math, const Place& place) {
    if (math.kind == Math::Kind::number) return finite(math.value, place.line);
    if (math.kind == Math::Kind::name) {
      if (place.arguments != nullptr && place.arguments->contains(math.name)) return place.arguments->at(math.name);
      return value_of(symbols_.at(math.name, place.line, place.reaction), place);
    }
    const bool builtin = math.kind == Math::Kind::builtin;
    if (builtin && math.name == "time") return place.at_start ? number(0) : Text{"t"};
    if (builtin && math.name == "delay") fail(place.line, "delays ('delay') are not supported");
    if (builtin ? math.name == "rateOf" : functions_.contains(math.name) && functions_.at(math.name)->rate_of)
      return rate_asked(math, place);
    std::vector<Text> operands;
    operands.reserve(math.operands.size());
    for (const Math& operand : math.operands) operands.push_back(translate(operand, place));
    if (!builtin) return call_of(math.name, operands, place);
    if (math.name == "factorial" && operands.size() == 1) return call(factorial(), operands);
    if (std::optional<Text> result = apply_builtin(math.name, std::move(operands))) return std::move(*result);
    fail(place.line, fmt::format("{} with {} operands is not supported", in_quotes(math.name), math.operands.size()));
  }

  Text value_of(const Symbol& symbol, const Place& place) {
    if (!has_value(symbol)) fail(symbol.line, in_quotes(symbol.source->id) + " is used, but has no value");
    const bool by_name = !place.at_start || !symbol.moves || (place.sees_states && symbol.role == Role::state);
    if (by_name && (!place.at_start || symbol.amount.empty())) return {symbol.name};
    return {on_demand("start " + symbol.name, symbol.name + "_initial", [this, &symbol](const std::string& name) {
      const Text value = initial_value(symbol, false);
      draft_.parameters.push_back({name, value, symbol.line, symbol.name + " at the start"});
      // Whatever starts from it follows this parameter, so the state has to as well.
      for (Item& state : draft_.states)
        if (state.key == symbol.name) state.value = {name};
    })};
  }

  Text call_of(const std::string& id, const std::vector<Text>& operands, const Place& place) {
    if (!functions_.contains(id)) fail(place.line, "unknown function " + in_quotes(id));
    const sbml::Function& function = *functions_.at(id);
    if (function.random) fail(function.line, "random numbers and noise (" + in_quotes(id) + ") are not supported");
    if (!function.body) fail(function.line, "the function " + in_quotes(id) + " has no formula");
    const std::string& name =
        on_demand("call " + id, id, [this, &function, &body = *function.body](const std::string& own) {
          Names taken;
          std::map<std::string, Text> bound;
          std::vector<Text> arguments;
          for (const std::string& argument : function.arguments)
            bound[argument] = arguments.emplace_back(Text{taken.claim(argument)});
          const Text value = translate(body, {.line = function.line, .arguments = &bound});
          draft_.definitions.push_back({arguments.empty() ? own : call(own, arguments).words, value, function.line});
        });
    return operands.empty() && function.arguments.empty() ? Text{name} : call(name, operands);
  }

  const std::string& factorial() {
    return on_demand("factorial", "factorial", [this](const std::string& name) {
      DataTable& table = draft_.tables.emplace_back(DataTable{name, {0}, {1}, true, {}});
      for (int n = 1; n <= kLargestFactorial; ++n) {
        table.x.push_back(n);
        table.y.push_back(table.y.back() * n);
      }
    });
  }

  Text rate_asked(const Math& math, const Place& place) {
    if (math.operands.size() != 1 || math.operands[0].kind != Math::Kind::name || place.arguments != nullptr)
      fail(place.line, "'rateOf' is supported only outside functions, and of one name");
    const Symbol& symbol = symbols_.at(math.operands[0].name, place.line, place.reaction);
    if (!symbol.moves) return number(0);
    const bool at_start = place.at_start;
    return {on_demand((at_start ? "start rate " : "rate ") + symbol.name,
                      symbol.name + (at_start ? "_initial_rate" : "_rate"),
                      [this, &symbol, at_start](const std::string& name) {
                        const Text rate = rate_of(symbol, {symbol.line, nullptr, at_start, !at_start});
                        (at_start ? draft_.parameters : draft_.definitions).push_back({name, rate, symbol.line});
                      })};
  }

  Text rate_of(const Symbol& symbol, const Place& place) {
    if (!symbol.moves) return number(0);
    if (symbol.rule != nullptr)
      fail(place.line, "'rateOf' is not supported for " + in_quotes(symbol.name) + ", which has its value from a rule");
    Text rate = carrier_rate(symbol, place);
    if (symbol.amount.empty()) return rate;
    const Text dilution = binary(value_of(symbol, place), "*", rate_of(*symbol.compartment, place));
    return binary(binary(rate, "-", dilution), "/", value_of(*symbol.compartment, place));
  }

  void add_flows(const Reaction& reaction) {
    for (const Participant& participant : reaction.participants) {
      const Symbol& symbol = symbols_.at(participant.species, participant.line);
      if (symbol.species == nullptr) fail(participant.line, in_quotes(participant.species) + " is not a species");
      if (symbol.species->boundary) continue;
      if (symbol.rule != nullptr || symbol.rate != nullptr)
        fail(participant.line, in_quotes(participant.species) + " is changed by both a rule and a reaction");
      if (!reaction.rate) fail(reaction.line, "the reaction " + in_quotes(reaction.id) + " has no kinetic law");
      flows_[&symbol].emplace_back(&reaction, &participant);
    }
  }

  Text stoichiometry(const Participant& participant, Place place) {
    place.line = participant.line;
    if (participant.math) return translate(*participant.math, place);
    if (!participant.id.empty()) return value_of(symbols_.at(participant.id, place.line), place);
    if (!participant.value) fail(place.line, in_quotes(participant.species) + " has no stoichiometry in this reaction");
    return finite(*participant.value, place.line);
  }

  /// The rate of the state that carries `symbol`.
  Text carrier_rate(const Symbol& symbol, const Place& place) {
    if (symbol.rate != nullptr) return translate(*symbol.rate, place);
    std::optional<Text> sum;
    for (const auto& [reaction, participant] : flows_[&symbol]) {
      const Text count = stoichiometry(*participant, place),
                 rate = value_of(symbols_.at(reaction->id, place.line), place);
      const Text flow = count.words == "1" ? rate : binary(count, "*", rate);
      sum = sum                     ? binary(std::move(*sum), participant->produced ? "+" : "-", flow)
            : participant->produced ? flow
                                    : negative(flow);
    }
    if (!sum) return number(0);
    const std::string& own_factor = symbol.species->conversion_factor;
    if (const std::string& factor = own_factor.empty() ? document_.conversion_factor : own_factor; !factor.empty())
      sum = binary(value_of(symbols_.at(factor, symbol.line), place), "*", *sum);
    const bool per_volume = symbol.is_concentration() && symbol.amount.empty();
    return per_volume ? binary(*sum, "/", value_of(*symbol.compartment, place)) : *sum;
  }

  static bool has_value(const Symbol& symbol) {
    return symbol.source->value || symbol.initial != nullptr || symbol.rule != nullptr || symbol.is_compartment ||
           symbol.species != nullptr;
  }

  /// As formulas read it: for a concentration, not its amount.
  Text initial_value(const Symbol& symbol, bool sees_states) {
    const Place place{symbol.line, symbol.reaction, true, sees_states};
    if (const Math* math = symbol.rule != nullptr ? symbol.rule : symbol.initial) return translate(*math, place);
    if (!symbol.source->value) {
      if (!symbol.is_compartment && symbol.species == nullptr)
        fail(symbol.line, in_quotes(symbol.source->id) + " has no value");
      const int guess = symbol.is_compartment ? 1 : 0;
      draft_.warn(symbol.source->line,
                  fmt::format("{} has no value, so it is taken as {}", in_quotes(symbol.name), guess));
      return number(guess);
    }
    Text value = finite(*symbol.source->value, symbol.source->line);
    if (symbol.compartment == nullptr || symbol.species->value_is_amount == symbol.species->is_amount ||
        value.words == "0")
      return value;
    return binary(std::move(value), symbol.species->is_amount ? "*" : "/", value_of(*symbol.compartment, place));
  }

  Text initial_amount(const Symbol& symbol) {
    if (symbol.initial == nullptr && symbol.species->value_is_amount) return initial_number(symbol);
    const bool is_state = symbol.role == Role::state;
    return binary(initial_value(symbol, is_state), "*",
                  value_of(*symbol.compartment, {symbol.line, nullptr, true, is_state}));
  }

  Text initial_number(const Symbol& symbol) const { return finite(symbol.source->value.value_or(0), symbol.line); }

  void add(const Symbol& symbol) {
    const int line = symbol.line;
    const std::string remark = symbol.source->name == symbol.source->id ? "" : symbol.source->name;
    if (symbol.role == Role::definition) {
      if (symbol.rule == nullptr) return;
      draft_.definitions.push_back({symbol.name, translate(*symbol.rule, {line, symbol.reaction}), line, remark});
      return;
    }
    if (symbol.role == Role::parameter && !has_value(symbol) && !symbol.set_by_event) return;
    const bool is_state = symbol.role == Role::state;
    const Text start = symbol.amount.empty() ? initial_value(symbol, is_state) : initial_amount(symbol);
    (is_state ? draft_.states : draft_.parameters).push_back({symbol.carrier(), start, symbol.source->line, remark});
    if (is_state) draft_.equations.push_back({symbol.carrier(), carrier_rate(symbol, {line}), line});
    if (symbol.amount.empty()) return;
    draft_.definitions.push_back({symbol.name, binary({symbol.amount}, "/", {symbol.compartment->name}), line});
    if (draft_.observables.size() < kMaxObservables) draft_.observables.push_back({symbol.name, {symbol.name}, line});
  }

  std::set<std::string> reads_of(const Math& math) const {
    std::set<std::string> names;
    for (const Symbol* symbol : symbols_.roots_of(math)) names.insert(symbol->carrier());
    return names;
  }

  Jump jump_of(const Event& event, std::size_t place) {
    const std::string name = !event.id.empty() ? event.id : fmt::format("event_{}", place + 1);
    Jump jump{{printable(name, kMaxNameLength),
               truth(translate(event.trigger, {event.line})),
               {},
               event.line,
               event.at_start},
              {},
              event.persistent,
              event.values_from_trigger,
              onset_of(event.trigger),
              reads_of(event.trigger),
              {}};
    if (event.priority) jump.priority = translate(*event.priority, {event.line});
    std::map<const Symbol*, Text> values;
    for (const Assignment& assignment : event.assignments) {
      if (!values.emplace(symbols_.find(assignment.target), translate(assignment.math, {assignment.line})).second)
        fail(assignment.line, "the event sets " + in_quotes(assignment.target) + " twice");
    }
    for (const Assignment& assignment : event.assignments) {
      const Symbol& target = *symbols_.find(assignment.target);
      Text value = values.at(&target);
      if (!target.amount.empty()) value = binary(std::move(value), "*", {target.compartment->name});
      jump.transition.resets.push_back({target.carrier(), value});
      jump.value_reads.push_back(reads_of(assignment.math));
    }
    keep_amounts(values, jump);
    return jump;
  }

  /// A concentration that has a rate rule is a state itself, so it has to jump with its compartment.
  void keep_amounts(const std::map<const Symbol*, Text>& values, Jump& jump) const {
    for (const Symbol& symbol : symbols_.all()) {
      if (symbol.rate == nullptr || !symbol.is_concentration() || !symbol.compartment->jumps) continue;
      if (symbol.compartment->rule != nullptr) {
        fail(symbol.line, "a rate rule is not supported for a concentration whose compartment has a rule that jumps");
      }
      if (!values.contains(symbol.compartment)) continue;
      std::vector<Item>& resets = jump.transition.resets;
      if (!values.contains(&symbol)) {
        resets.push_back({symbol.name, {symbol.name}});
        jump.value_reads.emplace_back();
      }
      for (Item& reset : resets)
        if (reset.key == symbol.name)
          reset.value =
              binary(binary(reset.value, "*", {symbol.compartment->name}), "/", values.at(symbol.compartment));
    }
  }

  /// SBML lets a species go below zero, and a model file does not. So only those are declared that cannot.
  void find_species(const Model& model) {
    const std::vector<double> cell = default_cell(model);
    std::set<std::string> candidates;
    for (const Symbol& symbol : symbols_.all())
      if (symbol.species != nullptr && !symbol.set_by_event) candidates.insert(symbol.carrier());
    for (std::size_t state = 0; state < draft_.states.size(); ++state) {
      const std::size_t input = model.state_input(state);
      const Expr rate = model.modes[0].rates[state];
      if (candidates.contains(model.states[state].name) && cell[input] > 0 && !rate.is(0) &&
          quotient(rate, model.graph->input(input)))
        draft_.species.push_back(model.states[state].name);
    }
  }

  /// SBML judges a trigger at the start itself, and a model file just after it, unless it is an equality. So where the
  /// orbit starts on the edge of a >= b, that is written as a > b or a == b.
  void spell_out_edges(const Model& model) {
    std::vector<double> start = default_cell(model);
    start.push_back(0);
    std::vector<std::string> names;
    for (const Parameter& parameter : model.parameters) names.push_back(parameter.name);
    for (const State& state : model.states) names.push_back(state.name);
    names.emplace_back("t");
    const auto rule = [&](Expr node, std::span<const Expr> sides) -> Expr {
      if (node.op() != Op::less_equal) return {};
      const Expr gap = sides[0] - sides[1];
      const auto is_state = [&](std::size_t input) { return input - model.state_input(0) < draft_.states.size(); };
      double value = 0;
      Tape({&gap, 1})(start.data(), &value);
      if (value != 0 || std::ranges::none_of(inputs_of(gap), is_state)) return {};
      return make(Op::logical_or, make(Op::less, sides[0], sides[1]), make(Op::equal, sides[0], sides[1]));
    };
    for (std::size_t at = 0; at < model.transitions.size(); ++at) {
      const Expr when = model.transitions[at].when, spelt = rewrite({&when, 1}, *model.graph, rule)[0];
      if (!model.transitions[at].at_start || spelt == when) continue;
      draft_.transitions[at].when = {to_text(spelt, names, kLongestTrigger), Text::kOr};
      if (draft_.transitions[at].when.words.ends_with("...")) throw TooLong();
    }
  }

  const Document document_;
  Names names_;
  const Symbols symbols_;
  Draft draft_;
  std::map<std::string, const sbml::Function*> functions_;
  std::map<const Symbol*, std::vector<std::pair<const Reaction*, const Participant*>>> flows_;
  std::map<std::string, std::string> demanded_;
  std::deque<std::function<void()>> postponed_;
};

}  // namespace

Draft from_sbml(std::string_view text, const std::string& file) { return Importer(text, file).translate_all(); }

}  // namespace regimap::foreign
