// A model in the hands of the engine.
#pragma once

#include "engine/integrators/driver.hpp"

namespace regimap::continuation {

/// Of one step, relative to the size of each state. Points come out about a thousand times less accurate at worst.
inline constexpr double kTolerance = 1e-12;
/// An orbit that needs more steps than this between two nodes has run away, or is too stiff to be worth following.
inline constexpr std::int64_t kMostSteps = 20000;

/// The driver only interprets: these models are many and small, and hold the values of the parameters as numbers.
struct Integration {
  explicit Integration(const Model& model) : system(model, 0), driver(make_interpreting_driver(system, kTolerance)) {}

  System system;
  std::unique_ptr<Driver> driver;
};

}  // namespace regimap::continuation
