// SBML's events as transitions.
//
// Transitions that are due together fire in the file's order, and each sees the one before. Events may instead use
// values from before the instant, be called off by another, or go by priority. Where that can matter, parameters that
// are reset keep the values and the queue; elsewhere an event is one transition.
#pragma once

#include <optional>

#include "engine/model/import/draft.hpp"

namespace regimap::foreign::sbml {

/// An event, translated.
struct Jump {
  DraftTransition transition;
  std::optional<Text> priority;
  bool persistent = true, values_from_trigger = true;
  std::optional<double> time;  ///< when it fires, if that is a plain number
  /// The parameters and states that its trigger reads, and that the right-hand side of each reset does.
  std::set<std::string> trigger_reads;
  std::vector<std::set<std::string>> value_reads;
};

void add_events(std::vector<Jump> jumps, Names& names, Draft& draft);

}  // namespace regimap::foreign::sbml
