// What each identifier of an SBML model becomes in a model file.
#pragma once

#include <deque>
#include <map>

#include "engine/model/import/draft.hpp"
#include "engine/model/import/sbml_document.hpp"

namespace regimap::foreign::sbml {

struct Symbol {
  enum class Role : std::uint8_t { parameter, state, definition };

  const Quantity* source = nullptr;
  std::string name;
  Role role = Role::parameter;
  const Math *initial = nullptr, *rule = nullptr, *rate = nullptr;  ///< `rule` gives its value at all times
  int line = 0;                                                     ///< of the rule or the rate, if there is one
  bool is_compartment = false;
  const Species* species = nullptr;
  const Symbol* compartment = nullptr;  ///< of a species, if it has a size
  const Reaction* reaction = nullptr;   ///< whose rate this is
  /// For a concentration in a compartment that changes, the name under which its amount is followed.
  std::string amount = {};
  bool set_by_event = false;
  bool moves = false;  ///< between events
  bool jumps = false;  ///< at them

  bool is_concentration() const { return compartment != nullptr && !species->is_amount; }
  /// The name of the parameter or state that carries it.
  const std::string& carrier() const { return amount.empty() ? name : amount; }
};

class Symbols {
 public:
  /// Throws InputError for an identifier that is declared or set twice, or is set but never declared.
  Symbols(const Document& document, const std::string& file, Names& names);

  /// In the file's order.
  const std::deque<Symbol>& all() const { return symbols_; }
  /// What `id` means in the rate of `reaction`, or elsewhere if that is null.
  const Symbol* find(const std::string& id, const Reaction* reaction = nullptr) const;
  /// As find, but throws InputError.
  const Symbol& at(const std::string& id, int line, const Reaction* reaction = nullptr) const;

  /// The parameters and states that `math` reads, through any definitions.
  std::set<const Symbol*> roots_of(const Math& math) const;

 private:
  Symbol& declare(const Quantity& quantity, const std::string& wanted, const Reaction* scope = nullptr);
  Symbol& target(const Assignment& assignment);
  void declare_reactions(const Document& document);
  void attach_formulas(const Document& document);
  void assign_roles(const Document& document);
  void spread_changes();
  void add_reads(const Math& math, const Reaction* reaction, std::vector<const Symbol*>& reads) const;
  std::vector<const Symbol*> reads_of(const Symbol& symbol) const;

  const std::string& file_;
  Names& names_;
  std::deque<Symbol> symbols_;
  std::map<std::pair<const Reaction*, std::string>, Symbol*> by_id_;
};

}  // namespace regimap::foreign::sbml
