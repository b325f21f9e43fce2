// Follows the rest points and cycles of a model as a parameter changes, and finds where they bifurcate.
#pragma once

#include "analysis/continuation/family.hpp"
#include "analysis/continuation/portrait.hpp"
#include "analysis/solver.hpp"

namespace regimap {

/// The solution from which the first branch starts.
struct ContinuationStart {
  enum class From : std::uint8_t {
    attractor,   ///< the one that the initial values reach
    rest_point,  ///< the one that Newton's method reaches from them, stable or not
    cycle,       ///< likewise, the cycle through them with about the given `period`
  };
  From from = From::attractor;
  std::optional<double> value;  ///< of the first parameter; by default where its interval begins
  double period = kNaN;
  std::vector<double> state;        ///< if not empty, it stands for the initial values, but for any NaN
  double time = 0;                  ///< at which a forced cycle passes through them
  std::optional<std::size_t> mode;  ///< by default the one in which the model starts
};

struct ContinuationOptions : PathOptions {
  RunOptions run;  ///< for the orbit that finds the first attractor
  ContinuationStart start;
  /// Also follows the other rest points that are found across the interval, and not only what the start leads to.
  bool all_rest_points = true;
  /// How often to start afresh from the attractor at a value of the parameter that has no stable solution yet.
  std::int64_t restarts = 0;
};

struct ContinuationResult {
  Diagram diagram;
  std::string start;  ///< in words, what the branches were started from
  Portrait portrait;  ///< at the value of the parameter where they start
};

/// The intervals of the parameter in which the diagram has no stable solution.
std::vector<std::pair<double, double>> gaps_in(const Diagram& diagram);

/// Throws std::runtime_error, with the reason, if there is nothing to start from, and InputError if the family cannot
/// be continued at all.
ContinuationResult continue_family(const Family& family, const ContinuationOptions& options = {});

}  // namespace regimap
