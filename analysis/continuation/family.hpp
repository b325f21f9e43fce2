// What is to be continued, and how.
#pragma once

#include <atomic>
#include <functional>
#include <optional>

#include "analysis/continuation/diagram.hpp"
#include "engine/model/model.hpp"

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

/// One that has the family's names, and nothing else yet.
inline Diagram empty_diagram(const Family& family) {
  Diagram diagram;
  diagram.title = family.model.title;
  diagram.parameters = family.parameters;
  for (const State& state : family.model.states) diagram.states.push_back(state.name);
  return diagram;
}

/// How far branches and curves are followed, and who is told about it.
struct PathOptions {
  double max_step = 0.05;         ///< of arclength, in which the parameter's interval and each state's size count as 1
  std::int64_t max_steps = 2000;  ///< along one branch or curve, in each direction
  std::int64_t max_branches = 100;
  std::int64_t doublings = 3;  ///< how many period doublings in a row are followed
  /// Keeps the profile of each cycle at a bifurcation, at the end of a branch, and at the values in `profile_at`.
  bool profiles = false;
  std::vector<double> profile_at;
  /// Once this is true, the work ends within a step, and what was found is returned as an incomplete diagram.
  const std::atomic<bool>* stop = nullptr;
  /// Told after every step what is being followed and where it has got to.
  std::function<void(const std::string&)> on_progress;
};

}  // namespace regimap
