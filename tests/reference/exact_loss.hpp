// When five_mode loses its patch, from the closed form for n along a Lotka-Volterra orbit. Shares no code with the
// engine.
#pragma once

#include <string>

namespace regimap::test {

/// A cell of five_mode with h = Lambda = 1 and n >= 1.
struct Patch {
  double a = 1, b = 1, k = 0.5, m = 0.5, lambda = 1.2, epsilon = 0.2, u1 = 0, u2 = 0, x1 = 3, x2 = 1.5, n = 1;

  /// The mean of n' over a lap.
  double drift() const { return (m + u2) / (k * b) - lambda * (a - u1) / b; }
  std::string text() const;
};

struct Loss {
  double t = 0;       ///< NaN if the patch is preserved
  double margin = 0;  ///< the change in the drift, or in a minimum of n, that would change the answer by a jump
};

Loss exact_loss(Patch patch);

}  // namespace regimap::test
