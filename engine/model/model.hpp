// A model as its file states it: names resolved, definitions expanded, switching functions still in place.
#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>

#include "engine/error.hpp"
#include "engine/formula/data_table.hpp"
#include "engine/formula/defined_function.hpp"
#include "engine/formula/graph.hpp"

namespace regimap {

inline constexpr std::size_t kMaxStates = 256;
inline constexpr std::size_t kMaxTransitions = 64;
inline constexpr std::size_t kMaxSurfaces = 120;

struct Parameter {
  std::string name;
  Expr value;  ///< the default; it may use other parameters
};

struct State {
  std::string name;
  Expr initial;  ///< the default; it may use parameters and other initial values
  bool species = false;
  bool angle = false;  ///< declared to have the period 2 pi
  /// Set if this is the present value of a parameter that a reset changes. Such a state has the parameter's name,
  /// starts at its value and has the rate 0. These states come after the file's own.
  std::optional<std::size_t> parameter = {};
};

/// A formula of the state and time, to be summarised over the attractor.
struct Observable {
  std::string name;
  Expr value;
};

struct Mode {
  std::string name;
  std::vector<Expr> rates;  ///< one per state
};

struct Reset {
  std::size_t state = 0;
  Expr value;
};

struct Transition {
  std::string name;
  std::optional<std::size_t> from, to;  ///< modes; empty means any, and the same
  Expr when;
  std::vector<Reset> resets;
  bool at_start = true;  ///< whether it fires if `when` holds in the initial state
};

/// Formulas read the inputs [parameters..., states..., t]. A *cell* is the first two groups, with the states at their
/// initial values: all that one orbit needs.
struct Model {
  std::string file;  ///< the path or built-in name, for messages
  std::string text;  ///< the whole file, as UTF-8
  std::string title;
  std::map<std::string, std::string> files;  ///< the text of each data file, by the name that the model gives it
  std::shared_ptr<Graph> graph = std::make_shared<Graph>();
  std::vector<Parameter> parameters;
  std::vector<State> states;
  std::map<std::string, Expr> definitions;
  std::map<std::string, DefinedFunction> functions;  ///< those with arguments in [definitions], and the data tables
  std::vector<std::shared_ptr<const DataTable>> tables;
  std::vector<Mode> modes;  ///< at least one
  std::size_t start_mode = 0;
  std::vector<Transition> transitions;
  std::vector<Expr> requirements;  ///< conditions on a cell
  std::optional<Expr> preserve;
  std::optional<Expr> forcing_period;  ///< of parameters only
  std::vector<Observable> observables;
  std::map<std::string, std::string> labels;  ///< the words that pictures show for a name
  /// Parameters that are zero in every cell that this copy of the model serves, so that their terms can be left out.
  std::vector<std::size_t> zeros;

  std::size_t state_input(std::size_t state) const { return parameters.size() + state; }
  std::size_t cell_size() const { return parameters.size() + states.size(); }
  std::size_t time_input() const { return cell_size(); }
};

}  // namespace regimap
