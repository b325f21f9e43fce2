// A model as its file states it: names resolved, definitions expanded, switching functions still in place.
#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>

#include "engine/error.hpp"
#include "engine/formula/graph.hpp"

namespace regimap {

inline constexpr std::size_t kMaxStates = 64;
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
};

/// Formulas read the inputs [parameters..., states..., t]. A *cell* is the first two groups, with the states at their
/// initial values: all that one orbit needs.
struct Model {
  std::string file;  ///< the path or built-in name, for messages
  std::string text;  ///< the whole file, as UTF-8
  std::string title;
  std::shared_ptr<Graph> graph = std::make_shared<Graph>();
  std::vector<Parameter> parameters;
  std::vector<State> states;
  std::map<std::string, Expr> definitions;
  std::vector<Mode> modes;  ///< at least one
  std::size_t start_mode = 0;
  std::vector<Transition> transitions;
  std::vector<Expr> requirements;  ///< conditions on a cell
  std::optional<Expr> preserve;
  std::optional<Expr> forcing_period;  ///< of parameters only

  std::size_t state_input(std::size_t state) const { return parameters.size() + state; }
  std::size_t cell_size() const { return parameters.size() + states.size(); }
  std::size_t time_input() const { return cell_size(); }
};

}  // namespace regimap
