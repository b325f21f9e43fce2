// Observables and peaks on an attractor, and the point of it from which a next cell can start.
//
// Each observable becomes the rate of one more state, its integral. The engine then treats it as it does any equation:
// it locates the switches in it, controls its error, and mixes its two sides by Filippov's rule while the orbit slides.
// That larger system only follows attractors that are already known, so observables cannot change a verdict.
#pragma once

#include "analysis/solver.hpp"
#include "engine/integrators/driver.hpp"

namespace regimap {

/// `model` with the integral of each of `formulas` as a state, after its own. One more parameter for each, likewise
/// after the model's own, turns that formula on if it is 1 and off if it is 0.
Model with_integrals(const Model& model, std::span<const Expr> formulas);

/// What the classifier leaves of one cell to be observed.
struct Stretch {
  std::size_t last_mode = 0;   ///< where integration stopped
  std::optional<Orbit> orbit;  ///< on the attractor; empty if none was found
  double duration = 0;         ///< that shows all of it: 0 at rest, one period of a cycle, a long time otherwise
  Attractor attractor = Attractor::unknown;
  double forcing_period = 0;  ///< 0 if there is none
};

class Observatory {
 public:
  using MakeDriver = std::function<std::unique_ptr<Driver>(System&)>;

  /// Whether `options` ask for anything that needs one.
  static bool is_wanted(const Model& model, const RunOptions& options);

  /// `assume` is as for the solver's System. `driver` is the solver's, and must outlive this. `make_driver` is only
  /// called here, and only for observables.
  Observatory(const Model& model, const RunOptions& options, bool assume, const Driver& driver,
              const MakeDriver& make_driver);
  ~Observatory();

  /// One observation for each stretch. As Driver::run, it serves any number of threads and can be cancelled.
  bool observe(std::span<const Stretch> stretches, std::vector<Observation>& observations,
               const std::atomic<bool>* cancel) const;

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace regimap
