// One attempt at a Radau step, for a few orbits at once.
#pragma once

#include "engine/integrators/implicit/equations.hpp"
#include "engine/integrators/implicit/pack.hpp"
#include "engine/integrators/implicit/radau.hpp"
#include "engine/orbit/orbit.hpp"

namespace regimap::radau {

/// The stages are found by Newton's method with the Jacobian at the start of the step. In the eigenvectors of the
/// method that takes one real and three complex systems, each of the model's size.
///
/// The error is that of the step's polynomial, not only of its end, since events and statistics are read from it. It is
/// the defect at kTestPoint, passed through the inverse of the real system: that gives the error of a slow component
/// and of a stiff one alike.
class Collocation {
 public:
  /// The stages, then the test point.
  static constexpr int kPoints = kStages + 1;

  Collocation(const System& system, const StiffEquations& equations);

  /// Takes over all that stays the same between events.
  void enter(int lane, const Orbit& orbit, double tolerance);
  /// Sets up an attempt from the orbit's state. `smooth` says that the lane's last attempt ended there, so that its
  /// polynomial can be carried on as a first guess.
  void aim(int lane, const Orbit& orbit, double step, bool smooth);
  /// For the lanes that were aimed since the last call.
  void attempt();

  // The results of the last attempt.
  /// As a multiple of the tolerance; not finite if Newton's method failed.
  double error(int lane) const { return error_[lane]; }
  int iterations(int lane) const { return static_cast<int>(iterations_[lane]); }
  /// How much a state has changed at each node. The entries of the tangents follow the states.
  Row changes(int lane, std::size_t entry) const;
  double gauge(int lane, std::size_t which, int point) const { return survey_[(n_ + which) * kPoints + point][lane]; }
  /// As in StiffEquations::opening, from the gauges on.
  double at_start(int lane, std::size_t which) const { return opening_[equations_.entries.size() + which][lane]; }

 private:
  /// The states, or one tangent. Each entry has a row of kStages in `changes`.
  struct Unknowns {
    explicit Unknowns(std::size_t n) : start(n), scale(n), floor(n), blur(n), changes(n * kStages) {}
    std::vector<Pack> start, scale, floor, blur, changes;
    Pack wanted;  ///< positive in the lanes that have it
    Pack least;   ///< of a tangent: the norm below which it has died out
    Pack damped;  ///< positive where stiff modes need only die out, at whatever rate
    Pack tolerance;
  };

  REGIMAP_ON_PACKS void predict();
  REGIMAP_ON_PACKS void factorise();
  REGIMAP_ON_PACKS void measure_blur(Unknowns& unknowns, const LaneTape& tape, std::size_t first_row);
  REGIMAP_ON_PACKS void place(const Unknowns& unknowns, std::size_t first_row);
  REGIMAP_ON_PACKS void correct(Unknowns& unknowns, const Mask& open, Pack& norm);
  REGIMAP_ON_PACKS void weigh(const Unknowns& unknowns);
  REGIMAP_ON_PACKS void estimate_error(const Unknowns& unknowns, const std::vector<Pack>& rates);
  REGIMAP_ON_PACKS void scale_tangent(Unknowns& tangent) const;
  REGIMAP_ON_PACKS void solve(Unknowns& unknowns, const LaneTape& tape, std::size_t first_row, Pack& iterations);

  const System& system_;
  const StiffEquations& equations_;
  std::size_t n_;
  std::vector<Unknowns> unknowns_;
  Pack time_, step_, last_step_, smooth_, error_, iterations_;
  std::vector<Pack> start_inputs_, opening_;   ///< a pack a row
  std::vector<Pack> inputs_, rates_, survey_;  ///< kPoints packs a row
  std::vector<Pack> nudged_, nudged_rates_;    ///< likewise, for measure_blur()
  std::vector<Pack> transformed_, weights_, real_;
  std::vector<ComplexPack> complex_;
  PackedLu<Pack> real_system_;
  std::vector<PackedLu<ComplexPack>> complex_systems_;
};

}  // namespace regimap::radau
