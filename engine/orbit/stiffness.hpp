// Which method is stepping an orbit, and what the choice rests on. engine/integrators/implicit has the rule.
#pragma once

#include <cstdint>

namespace regimap {

/// It is part of the orbit, so the choice depends on no other cell, and a copy makes the same one.
struct Stiffness {
  /// Most orbits that are not stiff have ended before they are first reviewed.
  static constexpr std::int32_t kFirstReview = 256;

  std::int64_t next_review = kFirstReview;  ///< in Orbit::steps
  std::int32_t interval = kFirstReview;     ///< between reviews of Taylor steps
  bool implicit = false;

  // While it is implicit:
  std::int64_t since = 0;                ///< in Orbit::steps
  double step = 0, reviewed_step = 0;    ///< the next one to try, and what that was at the last review
  double fastest = 0, longest_step = 0;  ///< the Jacobian's spectral radius, and what resolves its growing modes
};

}  // namespace regimap
