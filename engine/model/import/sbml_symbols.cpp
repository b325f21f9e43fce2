#include "engine/model/import/sbml_symbols.hpp"

#include <algorithm>

#include "engine/text/spelling.hpp"

namespace regimap::foreign::sbml {
namespace {

using Role = Symbol::Role;

bool reads_time(const Math& math) {
  return (math.kind == Math::Kind::builtin && math.name == "time") ||
         std::any_of(math.operands.begin(), math.operands.end(), reads_time);
}

}  // namespace

Symbols::Symbols(const Document& document, const std::string& file, Names& names) : file_(file), names_(names) {
  for (const Compartment& compartment : document.compartments)
    declare(compartment, compartment.id).is_compartment = true;
  for (const Species& species : document.species) {
    Symbol& symbol = declare(species, species.id);
    symbol.species = &species;
    const auto home =
        std::find_if(document.compartments.begin(), document.compartments.end(),
                     [&](const Compartment& compartment) { return compartment.id == species.compartment; });
    if (home == document.compartments.end())
      throw InputError({file_, species.line}, "unknown compartment " + in_quotes(species.compartment));
    if (home->has_size) symbol.compartment = find(home->id);
  }
  for (const Quantity& parameter : document.parameters) declare(parameter, parameter.id);
  declare_reactions(document);
  attach_formulas(document);
  assign_roles(document);
}

const Symbol* Symbols::find(const std::string& id, const Reaction* reaction) const {
  auto found = by_id_.find({reaction, id});
  if (found == by_id_.end()) found = by_id_.find({nullptr, id});
  return found == by_id_.end() ? nullptr : found->second;
}

const Symbol& Symbols::at(const std::string& id, int line, const Reaction* reaction) const {
  const Symbol* symbol = find(id, reaction);
  if (symbol == nullptr) throw InputError({file_, line}, "unknown name " + in_quotes(id));
  return *symbol;
}

Symbol& Symbols::declare(const Quantity& quantity, const std::string& wanted, const Reaction* scope) {
  Symbol& symbol = symbols_.emplace_back();
  symbol.source = &quantity;
  symbol.name = names_.claim(wanted);
  symbol.line = quantity.line;
  if (!by_id_.emplace(std::pair(scope, quantity.id), &symbol).second)
    throw InputError({file_, quantity.line}, in_quotes(quantity.id) + " is declared twice");
  return symbol;
}

/// A reaction's own parameter keeps its name if nothing else has it, and otherwise takes the reaction's before it.
void Symbols::declare_reactions(const Document& document) {
  std::map<std::string, int> uses;
  for (const Reaction& reaction : document.reactions) {
    Symbol& symbol = declare(reaction, reaction.id);
    symbol.reaction = &reaction;
    symbol.rule = reaction.rate ? &*reaction.rate : nullptr;
    for (const Participant& participant : reaction.participants)
      if (!participant.id.empty() && !participant.math) declare(participant, participant.id);
    for (const Quantity& parameter : reaction.parameters) ++uses[parameter.id];
  }
  for (const Reaction& reaction : document.reactions) {
    for (const Quantity& parameter : reaction.parameters) {
      const bool unique = uses[parameter.id] == 1 && find(parameter.id) == nullptr;
      declare(parameter, unique ? parameter.id : reaction.id + "_" + parameter.id, &reaction);
    }
  }
}

Symbol& Symbols::target(const Assignment& assignment) {
  at(assignment.target, assignment.line);
  Symbol& symbol = *by_id_.at({nullptr, assignment.target});
  if (symbol.rule != nullptr || symbol.reaction != nullptr)
    throw InputError({file_, assignment.line}, in_quotes(assignment.target) + " has its value from a rule already");
  return symbol;
}

void Symbols::attach_formulas(const Document& document) {
  const auto attach = [&](const std::vector<Assignment>& assignments, const Math* Symbol::*slot) {
    for (const Assignment& assignment : assignments) {
      Symbol& symbol = target(assignment);
      if (symbol.*slot != nullptr)
        throw InputError({file_, assignment.line}, in_quotes(assignment.target) + " is given two formulas");
      symbol.*slot = &assignment.math;
      symbol.line = assignment.line;
    }
  };
  attach(document.initial_assignments, &Symbol::initial);
  attach(document.assignment_rules, &Symbol::rule);
  attach(document.rate_rules, &Symbol::rate);
  for (const Event& event : document.events)
    for (const Assignment& assignment : event.assignments) target(assignment).set_by_event = true;
}

void Symbols::assign_roles(const Document& document) {
  std::set<std::string> reacting;
  for (const Reaction& reaction : document.reactions)
    for (const Participant& participant : reaction.participants) reacting.insert(participant.species);
  for (Symbol& symbol : symbols_) {
    const bool reacts = symbol.species != nullptr && !symbol.species->boundary && reacting.contains(symbol.source->id);
    symbol.role = symbol.rule != nullptr || symbol.reaction != nullptr ? Role::definition
                  : symbol.rate != nullptr || reacts                   ? Role::state
                                                                       : Role::parameter;
    symbol.moves = symbol.role == Role::state || (symbol.rule != nullptr && reads_time(*symbol.rule));
    symbol.jumps = symbol.set_by_event;
  }
  spread_changes();
  for (Symbol& symbol : symbols_) {
    const bool dilutes = symbol.is_concentration() && (symbol.compartment->moves || symbol.compartment->jumps);
    if (dilutes && symbol.rule == nullptr && symbol.rate == nullptr)
      symbol.amount = names_.claim(symbol.name + "_amount");
  }
}

void Symbols::spread_changes() {
  std::map<const Symbol*, std::vector<Symbol*>> readers;
  std::vector<const Symbol*> changed;
  for (Symbol& symbol : symbols_) {
    for (const Symbol* read : reads_of(symbol)) readers[read].push_back(&symbol);
    changed.push_back(&symbol);
  }
  while (!changed.empty()) {
    const Symbol* symbol = changed.back();
    changed.pop_back();
    for (Symbol* reader : readers[symbol]) {
      if ((symbol->moves && !reader->moves) || (symbol->jumps && !reader->jumps)) changed.push_back(reader);
      reader->moves = reader->moves || symbol->moves;
      reader->jumps = reader->jumps || symbol->jumps;
    }
  }
}

void Symbols::add_reads(const Math& math, const Reaction* reaction, std::vector<const Symbol*>& reads) const {
  if (const Symbol* symbol = math.kind == Math::Kind::name ? find(math.name, reaction) : nullptr)
    reads.push_back(symbol);
  for (const Math& operand : math.operands) add_reads(operand, reaction, reads);
}

/// A concentration changes with its compartment, unless a rule gives it.
std::vector<const Symbol*> Symbols::reads_of(const Symbol& symbol) const {
  std::vector<const Symbol*> reads;
  if (symbol.rule != nullptr) add_reads(*symbol.rule, symbol.reaction, reads);
  if (symbol.rule == nullptr && symbol.is_concentration()) reads.push_back(symbol.compartment);
  return reads;
}

std::set<const Symbol*> Symbols::roots_of(const Math& math) const {
  std::vector<const Symbol*> pending;
  add_reads(math, nullptr, pending);
  std::set<const Symbol*> seen;
  while (!pending.empty()) {
    const Symbol* symbol = pending.back();
    pending.pop_back();
    if (!seen.insert(symbol).second) continue;
    for (const Symbol* read : reads_of(*symbol)) pending.push_back(read);
  }
  std::erase_if(seen, [](const Symbol* symbol) { return symbol->role == Role::definition; });
  return seen;
}

}  // namespace regimap::foreign::sbml
