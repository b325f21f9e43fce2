// What an SBML file says, as plain data. Only the source behind this header sees libSBML, whose headers are slow.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace regimap::foreign::sbml {

struct Math {
  enum class Kind : std::uint8_t {
    number,
    name,
    call,    ///< of one of the model's functions
    builtin  ///< of MathML, such as "plus" and "pi", or of SBML, such as "time"
  };

  Kind kind = Kind::number;
  std::string name;
  double value = 0;
  std::vector<Math> operands = {};
};

/// A rule, an initial assignment or an event's assignment.
struct Assignment {
  std::string target;
  Math math;
  int line = 0;
};

/// A compartment, a species, a parameter or a stoichiometry.
struct Quantity {
  std::string id, name;
  int line = 0;
  std::optional<double> value = {};
};

struct Compartment : Quantity {
  bool has_size = true;  ///< false if it has neither dimensions nor a size
};

struct Species : Quantity {
  std::string compartment = {}, conversion_factor = {};
  bool value_is_amount = false;
  bool is_amount = false;  ///< in formulas; otherwise it is a concentration
  bool boundary = false;   ///< no reaction changes it
};

struct Participant : Quantity {
  std::string species = {};
  bool produced = false;
  std::optional<Math> math = {};  ///< Level 2's stoichiometry
};

struct Reaction : Quantity {
  std::vector<Participant> participants = {};
  std::vector<Quantity> parameters = {};
  std::optional<Math> rate = {};
};

struct Function : Quantity {
  std::vector<std::string> arguments = {};
  std::optional<Math> body = {};
  bool random = false;   ///< its annotation says that it stands for a distribution
  bool rate_of = false;  ///< its annotation says that it stands for rateOf, which early Levels lack
};

struct Event : Quantity {
  Math trigger = {};
  std::optional<Math> priority = {};
  bool at_start = false, persistent = true, values_from_trigger = true;
  std::vector<Assignment> assignments = {};
};

struct Document {
  std::string title, conversion_factor;
  std::vector<Function> functions;
  std::vector<Compartment> compartments;
  std::vector<Species> species;
  std::vector<Quantity> parameters;
  std::vector<Assignment> initial_assignments, assignment_rules, rate_rules;
  std::vector<Reaction> reactions;
  std::vector<Event> events;
  std::vector<int> constraints;  ///< their lines
};

/// Throws InputError for a file that is not SBML, or has delayed events, algebraic rules, fast reactions or packages.
Document read_document(std::string_view text, const std::string& file);

}  // namespace regimap::foreign::sbml
