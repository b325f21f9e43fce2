// How one cell stood up to its test.
#pragma once

#include <string>
#include <vector>

namespace regimap {

struct Difference {
  std::string field;
  double stored = 0, recomputed = 0;
  std::string_view objection = {};  ///< in place of `recomputed`, where there is no number to give
};

/// A cell disagrees if it has a difference. Otherwise it agrees, unless there is a doubt.
struct Comparison {
  std::vector<Difference> differences;
  std::string_view doubt;
  bool stiff = false;  ///< some orbit was too stiff for Odeint, so only the classifier was tested
};

inline constexpr std::string_view kNoClaim = "the file holds no answer for the cell";
inline constexpr std::string_view kSensitive = "Odeint's own answer changes with its tolerance or its start";

}  // namespace regimap
