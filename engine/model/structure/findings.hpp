// What can be known of a cell from its formulas and numbers alone, before any orbit is followed.
#pragma once

#include <limits>
#include <optional>
#include <vector>

#include "engine/states.hpp"

namespace regimap {

/// A weighted sum of the states, as the user wrote them, that no equation or reset changes.
struct ConservedSum {
  std::vector<double> weights;  ///< one per state
  std::size_t state = 0;        ///< has the weight 1 here, and 0 in every other sum but earlier ones if `on_level_only`
  /// Conserved only at the value with which this cell starts, as the total of a replicator equation's shares is.
  /// Elsewhere it may change, so the direction across it is not neutral, but the orbit never takes it.
  bool on_level_only = false;
};

/// How the equations, conditions and resets depend on t. The default is not at all.
struct Forcing {
  /// What is left of the dependence once passing inputs have ended or faded.
  enum class Lasting : std::uint8_t { none, periodic, quasiperiodic, irregular };

  Lasting lasting = Lasting::none;
  std::optional<double> period;  ///< if periodic: the model's own `forcing_period`, or else the one found
  /// Inputs that end, such as `t < 10` or a table, have ended just after this time.
  double last_switch = -std::numeric_limits<double>::infinity();
  /// Some input only tends to its limit, as exp(-t) does, or ends at a time that the formulas do not give away.
  bool fades = false;

  bool autonomous_from(double t) const { return lasting == Lasting::none && !fades && t > last_switch; }
};

struct CellStructure {
  std::vector<ConservedSum> sums;  ///< independent of each other; those that hold on one level only come last
  std::vector<double> periods;     ///< per state, the period of an angle, else 0; empty if there is no angle
  Forcing forcing;
  /// For each species that can stay absent, a minimal set around it whose joint absence is invariant. The smallest
  /// come first, and none comes twice. Any union of them is invariant too.
  std::vector<States> vanishing_sets;
};

}  // namespace regimap
