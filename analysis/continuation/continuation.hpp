// Follows the rest points and cycles of a model as a parameter changes, and finds where they bifurcate.
#pragma once

#include "analysis/continuation/diagram.hpp"
#include "analysis/continuation/portrait.hpp"
#include "analysis/solver.hpp"

namespace regimap {

/// A model's cells as a function of one or two parameters.
struct Family {
  Model model;
  /// The parameters and initial values, as formulas whose inputs 0 and 1 are the free parameters. Their graph must
  /// outlive the call that is given the family.
  std::vector<Expr> cell;
  std::vector<FreeParameter> parameters;
  double second_value = 0;  ///< where the second parameter stays while branches are followed
};

struct ContinuationOptions {
  RunOptions run;                 ///< for the orbit that finds the first attractor
  double max_step = 0.05;         ///< of arclength, in which the parameter's interval and each state's size count as 1
  std::int64_t max_steps = 2000;  ///< along one branch or curve, in each direction
  std::int64_t max_branches = 100;
  std::int64_t doublings = 3;  ///< how many period doublings in a row are followed
  /// How often to start afresh from the attractor at a value of the parameter that has no stable solution yet.
  std::int64_t restarts = 0;
};

struct ContinuationResult {
  Diagram diagram;
  std::string start;  ///< in words, what the branches were started from
  Portrait portrait;  ///< at the first value of the parameter
};

/// The intervals of the parameter in which the diagram has no stable solution.
std::vector<std::pair<double, double>> gaps_in(const Diagram& diagram);

/// Starts from the attractor that the initial values reach at the first value of the parameter or, if that is neither a
/// rest point nor an isolated cycle, from the rest points there. Throws std::runtime_error, with the reason, if there
/// is nothing to start from, and InputError if the family cannot be continued at all.
ContinuationResult continue_family(const Family& family, const ContinuationOptions& options = {});

}  // namespace regimap
