// What an orbit does at the edge of a region.
#pragma once

#include "analysis/continuation/system.hpp"

namespace regimap::continuation {

/// A clearance below this puts a point on the surface.
inline constexpr double kOnSurface = 1e-9;

/// The upper side of every surface.
Regime any_regime(const System& system, Charts charts, std::size_t mode);

/// `regime` with the side of every surface that `point` is clear of.
Regime by_position(const System& system, const Vector& point, Regime regime, double tolerance = kOnSurface);

/// The regime in which an orbit leaves `point`; `regime` settles what the fields leave open. Nothing if it would slide
/// on two surfaces.
std::optional<Regime> settle(const System& system, const Vector& point, Regime regime);

/// The regime on the other side of a boundary, and the one that slides along it.
Regime beyond(const System& system, Regime regime, const Boundary& boundary);
Regime sliding_along(const System& system, Regime regime, const Boundary& boundary);

/// The cosine between the field and the gradient of formula `row`, in scaled coordinates.
double approach(const System& system, const Region& region, const Smooth& formulas, Index row, const Vector& point);

/// Whether crossing the boundary makes a transition due; and whether it changes nothing at all, as on a surface that
/// only matters elsewhere.
bool triggers_transition(const System& system, const Region& region, const Boundary& boundary, const Vector& point);
bool is_silent(const System& system, const Region& region, const Boundary& boundary, const Vector& point);

/// Whether a transition would take an orbit at `point` out of its mode at once.
bool leaves_mode(const System& system, const Regime& regime, const Vector& point);

/// The point of a surface next to `point`, which is near it already.
Vector onto_surface(const System& system, const Regime& regime, Index surface, Vector point);

struct Passage {
  Regime regime;
  Vector point;
  std::vector<Index> transitions;
};

/// Takes an orbit across a boundary, and through all the transitions that follow at that instant.
std::optional<Passage> pass(const System& system, const Region& region, const Boundary& boundary, const Vector& point);

}  // namespace regimap::continuation
