// The rest point that Newton's method finds from an orbit, with the species that it lacks.
#pragma once

#include "analysis/classify/local_field.hpp"

namespace regimap {

struct RestCandidate {
  explicit RestCandidate(const Orbit& from);

  /// Chooses the species that are heading for zero, and makes them negligible. False if no rest point is near.
  bool remove_vanishing();
  /// Newton's method for an isolated point. `field` is then evaluated there.
  bool converge();
  /// Relaxes onto a point that may be one of a family, as where a total is conserved.
  bool relax();
  /// From the point to the orbit, in units.
  Numbers offset() const;
  bool rates_within(double share) const;
  /// Species so rare at the point that they affect no rate, and that neither grow nor decline there.
  States marginal_species() const;

  const Orbit& orbit;
  const LocalField at_orbit;
  LocalField without;  ///< at the orbit, but without the vanishing species
  LocalField field;
  States passive = 0;  ///< accumulators
  States free = 0, vanishing = 0;
  States dwindling = 0;  ///< vanishing species whose decline slows down as they go
  double slowest_decline = kInfinity;

 private:
  Numbers newton_step(double damping, bool natural) const;
  void move(const Numbers& step);
  bool has_immigration() const;
  bool drop_idle_states();
};

}  // namespace regimap
